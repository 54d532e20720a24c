"""Which unknowns a stage may change: the field, the right grain's translation, and the boundary's position."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pgb.arrays import Reals
from pgb.minimise.pinned import Pinned
from pgb.minimise.problem import Problem
from pgb.search.run import Run
from pgb.slab.slab import Slab
from pgb.slab.sliding import Sliding


class Released(NamedTuple):
    problem: Problem
    noise: Callable[..., Reals]  # from a seed to a smooth admissible vector with a part along every direction


class Freedom(NamedTuple):
    translating: bool = True  # if the case sets the right grain free
    yielding: bool = False  # whether it may also make the move that otherwise only takes the boundary along x
    pinned: bool = False  # whether the boundary's position is held, where nothing else holds it


USUAL = Freedom()


def released(run: Run, slab: Slab, freedom: Freedom) -> Released:
    sliding = None
    if run.options.free and freedom.translating:
        # Any basis would do, but rounding on another node may choose another.
        directions = run.ranks.on_root(lambda: slab.bicrystal.free_phases(sliding=freedom.yielding))
        sliding = Sliding(slab, directions) if directions.size else None
    problem = sliding or slab
    if freedom.pinned and _drifts(run, slab) and (contrast := _contrast(slab)) is not None:
        held = Pinned(problem, sliding.extended(contrast) if sliding else contrast)
        return Released(held, lambda *seed: held.step(problem.noise(*seed), 1 / slab.curvature, held.zeros()))
    return Released(problem, problem.noise)


def _drifts(run: Run, slab: Slab) -> bool:
    """Whether the grid's own error would push the boundary along x, with next to nothing to resist it."""
    grid, bicrystal = run.plan.case.grid, slab.bicrystal
    if run.options.free:
        return bicrystal.slides_freely or bicrystal.left.bulk.phase != bicrystal.right.bulk.phase
    # In an anchored slab the walls' slight push counts, unless the grid's error is sure to be larger.
    return (
        bicrystal.slides_freely and bicrystal.dimension > 3 and None in (grid.N, grid.NF) and not slab.space.symmetric
    )


def _contrast(slab: Slab) -> Reals | None:
    """The right grain less the left one. The field's product with it measures where the boundary is."""
    contrast = slab.space.project(slab.blend(1, -math.inf) - slab.blend(1, math.inf))
    return contrast if slab.sum([np.vdot(contrast, contrast)])[0] > 1e-12 else None
