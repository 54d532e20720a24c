"""The aliasing of a field's lattice: how much γ changes when the same field is integrated on a second, larger one."""

from typing import NamedTuple

import numpy as np

from pgb.slab import samples
from pgb.slab.field import Field
from pgb.slab.planes import Planes
from pgb.space import legendre
from pgb.space.grids import mean_potential, plane_on
from pgb.space.rank1 import Rank1


class Aliasing(NamedTuple):
    bound: float = 0.0
    correction: float = 0.0  # the best guess at the exact minimum less γ
    second: Rank1 | None = None


def measure_aliasing(planes: Planes, field: Field) -> Aliasing:
    own, ranks, N = planes.grid(field.modes, field), planes.ranks, field.N
    if not isinstance(own, Rank1):
        return Aliasing()
    second = planes.roomy(field, 1.5 * own.points, seed=1)
    slices = slice(N if field.symmetric else 0, None)
    points, weights = (array[slices] for array in legendre.gauss(N))
    labels = np.append(np.arange(N)[::-1], np.arange(N))[slices][ranks.share(len(points))].tolist()
    values = samples.by_slices(field, points, ranks)
    ours, theirs = (
        mean_potential(planes.bicrystal.model, plane_on(grid, field.modes), values, labels) for grid in (own, second)
    )
    ranks.clock.lap("FFT")
    changes = np.concatenate(ranks.gather(theirs - ours)) * weights * (2 * field.L / weights.sum())
    # The running integral, since changes of both signs may cancel by chance.
    running = np.cumsum(np.append(0, changes))
    # A descent that has gained on false products has lost as much again on the true ones.
    return Aliasing(float(np.ptp(running)), float(running[-1]) / 2, second)
