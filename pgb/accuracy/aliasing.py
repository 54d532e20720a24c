"""The aliasing of a field's lattice: how much γ changes when the same field is integrated on a second, larger one."""

from typing import NamedTuple

import numpy as np

from pgb.parallel.ranks import Ranks
from pgb.slab import planes
from pgb.slab.field import Field, in_planes
from pgb.space.grids import mean_potential, plane_on
from pgb.space.rank1 import Rank1


class Aliasing(NamedTuple):
    bound: float = 0.0
    correction: float = 0.0  # the best guess at the exact minimum less γ
    second: Rank1 | None = None


def measure_aliasing(field: Field, ranks: Ranks) -> Aliasing:
    grid = field.grid
    if not isinstance(grid.rule, Rank1):
        return Aliasing()
    second = planes.roomy_lattice(field, 1.5 * grid.rule.points, ranks, seed=1)
    x, weights, values, labels = field.channels()
    values, labels = in_planes(values, grid, ranks), labels[ranks.share(len(x))]
    ours, theirs = (
        mean_potential(field.bicrystal.functional.potential, plane_on(rule, grid.modes), values, labels)
        for rule in (grid.rule, second)
    )
    ranks.clock.lap("FFT")
    changes = np.concatenate(ranks.gather(theirs - ours)) * weights * 2 * grid.L
    # The running integral, since changes of both signs may cancel by chance.
    running = np.cumsum(np.append(0, changes))
    # A descent that has gained on false products has lost as much again on the true ones.
    return Aliasing(float(np.ptp(running)), float(running[-1]) / 2, second)
