"""What a finished result should warn of."""

import math
from collections.abc import Iterator

import numpy as np

from pgb.arrays import Integers, Reals
from pgb.parallel.ranks import Ranks
from pgb.physics import oscillation
from pgb.physics.bicrystal import Bicrystal
from pgb.search.outcome import Outcome
from pgb.slab.field import Field
from pgb.space import legendre, modes

_CLEARANCE = 0.25  # of L, between the interface region and a wall


def final_warnings(outcome: Outcome, ranks: Ranks) -> Iterator[str]:
    plan, field, error = outcome.plan, outcome.state.field, outcome.error
    assert error is not None
    grid = plan.case.grid
    if error.total > grid.accuracy:
        if error.of_bulk > max(error.in_x, error.in_plane):
            cause = "the bulk phase itself is no more accurate"
        else:
            key, given = ("N", grid.N) if error.in_x > error.in_plane else ("NF", grid.NF)
            cause = "memory allows no finer grid" if given is None else f"raise {key}, or leave it open"
        yield f"gamma_error = {error.total:.1e} is above the accuracy of {grid.accuracy:g}: {cause}"
    reach = max(ranks.gather(_interface_reach(plan.bicrystal, field, ranks)))
    if reach > field.L - max(_CLEARANCE * field.L, 2 * math.pi / plan.bicrystal.wave_number):
        yield f"the interface region reaches |x| = {reach:.3g}, close to the walls at L = {field.L:.4g}: try a larger L"
    if plan.case.solver.stability and not outcome.stable:
        yield f"the stability test {'found no minimum' if outcome.stable is False else 'did not converge'}"


def _interface_reach(bicrystal: Bicrystal, field: Field, ranks: Ranks) -> float:
    """The farthest oscillation edge among this rank's leading modes."""
    positions = modes.find(field.modes, modes.mode_set(bicrystal.leading)[1:])
    mine = ranks.share(len(field.modes))
    local = [p for p in positions.tolist() if mine.start <= p < mine.stop and not _beats(bicrystal, field.modes[p])]
    if not local:
        return 0.0
    points = legendre.gauss(field.N)[0]
    intensities = abs(legendre.evaluate(field.series[:, np.array(local) - mine.start], points)).T
    return max(_reach(field.L * points, intensity) for intensity in intensities)


def _reach(x: Reals, intensity: Reals) -> float:
    if np.ptp(intensity) <= 0.02 * intensity.max():
        return 0.0
    extrema = oscillation.sampled_extrema(intensity)
    edges = oscillation.edges(*oscillation.oscillation(x[extrema], intensity[extrema]))
    # Where a mode has no such edge, it reaches as far as it differs from its value at the wall.
    disturbed = abs(intensity - np.where(x < 0, intensity[0], intensity[-1])) > oscillation.DEFAULT_RHO * np.ptp(
        intensity
    )
    return max(
        float(abs(x[disturbed & (sign * x > 0)]).max(initial=0)) if edge is None else abs(edge)
        for sign, edge in zip((-1, 1), edges)
    )


def _beats(bicrystal: Bicrystal, mode: Integers) -> bool:
    """Whether two waves of one grain share this mode, so that its intensity oscillates in the bulk as well."""
    for side in bicrystal.sides:
        amplitudes = np.sort(abs(side.amplitudes[(side.indices == mode).all(axis=1)]))
        if amplitudes[:-1].sum() > 0.01 * abs(side.amplitudes).max():
            return True
    return False
