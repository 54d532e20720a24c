"""A free boundary just beside a low Σ.

It lowers γ as a patchwork of that coincidence boundary, with a period that grows as the angle closes in. No estimate
foresees that from a grid which is too small to hold the period. But γ cannot fall much below that of the Σ itself.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pgb import tuning
from pgb.case import schema
from pgb.errors import InputError
from pgb.parallel.ranks import Ranks
from pgb.physics.bicrystal import Bicrystal, in_plane_generators
from pgb.physics.cells import has_cells
from pgb.physics.geometry import geometry
from pgb.physics.lattice import TOLERANCE, relation_candidates
from pgb.physics.scales import healing_length, typical_gamma
from pgb.planning.plan import Plan, make_plan
from pgb.search.run import Observer, Run, Stopped
from pgb.search.state import Bar, State
from pgb.space import modes


class Patchwork(NamedTuple):
    sigma: int
    beat: float  # the wave number of its period
    wave: list[int]  # its index
    gamma: float = 0.0  # of the Σ, less its error


class _Aside(Observer):
    """A search within a search is stopped with it, but is never the one that is saved."""

    def __init__(self, outer: Run) -> None:
        self._outer = outer

    def step(self, run: Run) -> None:
        if run.outcome:  # its groups are brief, and cannot speak for all ranks
            self._outer.observer.step(self._outer)


def patchwork_of(run: Run, search: Callable[[Plan, Ranks, Observer], Any]) -> Patchwork | None:
    """If there may be one; with the γ of its Σ, from a search of its own."""
    plan = run.plan
    if not run.kind.sheds or not (nearby := run.ranks.on_root(lambda: _nearby_sigma(plan.bicrystal))):
        return None
    patchwork, exact = nearby
    run.begin(f"Σ{patchwork.sigma} nearby")
    grid = schema.Grid(accuracy=tuning.RANKING[0] * typical_gamma(exact))
    solver = schema.Solver(free=True, method="lbfgs", stability=False, max_iterations=10**6, memory=run.options.memory)
    try:
        own = make_plan(replace(plan.case, grid=grid, solver=solver), *exact.grains, run.ranks)
        found = search(own, run.ranks, _Aside(run))
    except InputError:  # that boundary decays, or does not fit
        return None
    run.log.work += found.log.work
    if found.stop_reason != "converged":
        raise Stopped(found.stop_reason)
    run.observer.note(f"Σ{patchwork.sigma}, which is just beside, has γ = {found.state.gamma:.7f}")
    return patchwork._replace(gamma=found.state.gamma - found.state.error)


def _nearby_sigma(bicrystal: Bicrystal) -> tuple[Patchwork, Bicrystal] | None:
    """The patchwork, if there may be one, and the boundary that its patches are of."""
    from pgb.physics.snapping import snapped_to_sigma

    slowest = tuning.PATCHY_BEAT / healing_length(bicrystal)
    if has_cells(bicrystal) and len(modes.ball(bicrystal.projection, slowest)) == 1:  # its cell has no such slow wave
        return None
    if not (grains := snapped_to_sigma(*bicrystal.grains, slowest / (3 * bicrystal.wave_number))):
        return None
    # Waves of the two grains that coincide at the Σ beat slowly beside it.
    exact, count = Bicrystal(*grains, bicrystal.L), bicrystal.left.coordinates.shape[1]
    relations = relation_candidates(in_plane_generators(*grains), TOLERANCE)[: 2 * count - exact.dimension]
    indices = relations.astype(np.int64) @ np.hstack([side.coordinates for side in bicrystal.sides]).T
    beats = np.sqrt(bicrystal.squares(indices))
    lengths = np.linalg.norm(relations[:, :count].astype(float) @ bicrystal.left.bulk.projection.T, axis=1)
    slow = np.flatnonzero(
        indices.any(axis=1) & (beats < slowest) & (lengths < tuning.PATCHY_WAVE * bicrystal.wave_number)
    )
    if not len(slow):
        return None
    first = slow[(lengths[slow] / bicrystal.wave_number).round(9).argmin()]
    return Patchwork(geometry(*grains)["sigma"], float(beats[first]), indices[first].tolist()), exact


def doubt(patchwork: Patchwork | None, state: State) -> float:
    """How far γ may still fall; 0 once the slab reaches as deep as the period strains it, and has its waves."""
    if not patchwork:
        return 0.0
    leading, wave = state.field.bicrystal.leading, state.field.bicrystal.cell @ patchwork.wave
    beside = modes.mode_set(leading + wave, leading - wave)[1:]
    resolved = patchwork.beat * state.grid.L >= 1 and (modes.find(state.grid.modes, beside) >= 0).mean() > 0.5
    return 0.0 if resolved else max(state.gamma - patchwork.gamma, 0.0)


def attainable(run: Run, patchwork: Patchwork | None, state: State) -> float:
    """The error below which a run with an open accuracy does not refine, since the doubt would drown it."""
    hopeless = patchwork and patchwork.beat * healing_length(run.plan.bicrystal) < tuning.HOPELESS_BEAT
    return tuning.DROWNED * doubt(patchwork, state) if hopeless and run.plan.case.grid.accuracy is None else 0.0


def with_doubt(patchwork: Patchwork | None, state: State) -> State:
    bar, excess = state.trail.bar, doubt(patchwork, state) - state.error
    if not patchwork or not bar or excess <= 0:
        return state
    limit = (
        f"the grains are just beside Σ{patchwork.sigma}, so the boundary may be a patchwork of that one, with a period "
        f"of {2 * np.pi / patchwork.beat:.0f} that this grid does not hold. The bar reaches down to the γ of "
        f"Σ{patchwork.sigma} itself, which --snap 0.5deg solves"
    )
    return replace(
        state, trail=replace(state.trail, bar=Bar(bar.gamma, bar.parts | {"patchwork": excess})), limit=limit
    )
