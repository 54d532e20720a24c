"""What a finished result should warn of."""

import math
from collections.abc import Iterator

import numpy as np

from pgb import tuning
from pgb.arrays import Integers, Reals
from pgb.parallel.ranks import Ranks
from pgb.physics import oscillation
from pgb.physics.bicrystal import Bicrystal
from pgb.physics.scales import typical_gamma
from pgb.search.decay import decay
from pgb.search.entry import STRAYED
from pgb.search.race import Race
from pgb.search.state import State
from pgb.space import legendre, modes


def lost_grains(race: Race) -> list[str]:
    """The cause, for each start in which a grain lost its phase."""
    return [entry.fault for entry in race.entries.values() if entry.fault and entry.fault != STRAYED]


def final_warnings(race: Race, state: State, ranks: Ranks) -> Iterator[str]:
    plan, decays = race.plan, lost_grains(race)
    bicrystal, L, sheds, allowed = plan.bicrystal, state.grid.L, plan.kind.sheds, plan.allowed(state.gamma)
    left, right = (side.bulk for side in bicrystal.sides)
    if state.error > allowed:
        cause = state.limit or "the last descent was cut short; with --accuracy it would go on"
        yield f"gamma_error = {state.error:.1e} is above the accuracy of {allowed:.3g}: {cause}"
    if not state.trail.lengths:  # which would measure what the walls do
        reach = max(ranks.gather(_interface_reach(state, ranks)))
        if reach > L - max(tuning.CLEARANCE * L, 2 * math.pi / bicrystal.wave_number):
            yield f"the interface region reaches |x| = {reach:.3g}, close to the walls at L = {L:.4g}: try a larger L"
    if bicrystal.coexist and not sheds and (fate := decay(state, ranks)):
        yield f"γ means nothing here: {fate}"
    elif bicrystal.coexist and state.gamma < -state.error - tuning.ROUNDING * typical_gamma(bicrystal):
        relief = ", or the boundary relieves the cell's stress, which bulk.relax_cell = true removes"
        faults = f"{left.phase.name} is only metastable in this model, and gains by making such faults"
        yield f"γ is negative: {faults}{relief * (left.stressed or right.stressed)}"
    elif sheds and abs(state.gamma) <= tuning.NO_GAMMA * typical_gamma(bicrystal):
        yield "the grains have become one crystal: there is no boundary left, and γ is 0 within its error"
    if plan.case.solver.stability and not state.stable:
        yield f"the stability test {'found no minimum' if state.stable is False else 'did not converge'}"
    if len(race.listed()) < plan.keep:
        yield f"solver.keep is {plan.keep}, but the search saw only {len(race.listed())} distinct state(s)"
    if decays:
        yield f"{len(decays)} of the {len(race.entries)} starts are left out, since {decays[0]}"


def _interface_reach(state: State, ranks: Ranks) -> float:
    """The farthest oscillation edge among this rank's leading modes."""
    bicrystal, grid = state.field.bicrystal, state.grid
    positions, mine = modes.find(grid.modes, modes.mode_set(bicrystal.leading)[1:]), ranks.share(len(grid.modes))
    local = [p for p in positions.tolist() if mine.start <= p < mine.stop and not _beats(bicrystal, grid.modes[p])]
    x = grid.L * legendre.gauss(grid.N)[0]
    leading = state.field.shared(state.field.coefficients[..., np.array(local, int) - mine.start], mine)
    return max((_reach(x, each, 2 * math.pi / bicrystal.wave_number) for each in abs(leading.at(x)[0]).T), default=0.0)


def _reach(x: Reals, intensity: Reals, wavelength: float) -> float:
    if np.ptp(intensity) <= 0.02 * intensity.max():
        return 0.0
    extrema = oscillation.sampled_extrema(intensity)
    edges = oscillation.edges(*oscillation.oscillation(x[extrema], intensity[extrema]))
    at_wall = np.where(x < 0, intensity[0], intensity[-1])
    disturbed = abs(intensity - at_wall) > oscillation.DEFAULT_RHO * np.ptp(intensity)
    extents = (float(abs(x[disturbed & (sign * x > 0)]).max(initial=0)) for sign in (-1, 1))
    # A mode that fades without oscillating has no edge, or one at some far and faint ripple.
    return max(far if edge is None else min(abs(edge), far + wavelength) for far, edge in zip(extents, edges))


def _beats(bicrystal: Bicrystal, mode: Integers) -> bool:
    """Whether two waves of one grain share this mode, so that its intensity oscillates in the bulk as well."""
    for side in bicrystal.sides:
        amplitudes = np.sort(side.sizes[(side.indices == mode).all(axis=1)])
        if amplitudes[:-1].sum() > 0.01 * side.sizes.max():
            return True
    return False
