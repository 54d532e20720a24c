"""Choosing the rule by which a grid's potential is integrated over the plane."""

from dataclasses import replace

import numpy as np

from pgb import tuning
from pgb.arrays import Integers, Reals
from pgb.parallel.ranks import Ranks
from pgb.physics.bicrystal import Bicrystal
from pgb.physics.uniform import softness
from pgb.slab.field import Field
from pgb.slab.grid import Grid
from pgb.space import modes
from pgb.space.grids import POINTS_A_MODE, exact_box, takes_lattice, usual_points_a_mode
from pgb.space.rank1 import Rank1, best_lattice


def with_rule(grid: Grid, origin: Field | Bicrystal, transform: str, ranks: Ranks, density: float = 0) -> Grid:
    """For a slab that starts from a field or from the blend. A lattice gets about `density` points a mode."""
    # A blend says little of the amplitudes to come, unless the modes fill a ball.
    unknown = isinstance(origin, Bicrystal) and not origin.periodic
    points = len(grid.modes) * (density or usual_points_a_mode(grid.modes.shape[1]) * (1 + unknown))
    functional = (origin if isinstance(origin, Bicrystal) else origin.bicrystal).functional
    if functional.exact_on_a_box and not takes_lattice(transform, exact_box(grid.modes), points):
        return replace(grid, rule=transform)
    sizes = amplitudes(grid.modes, origin, ranks)
    return replace(grid, rule=best_lattice(grid.modes, sizes, points, ranks, 0, functional.potential.degree))


def roomy_lattice(field: Field, least: float, ranks: Ranks, seed: int) -> Rank1:
    """Another lattice for this field, for checks."""
    kept, degree = field.grid.modes, field.bicrystal.functional.potential.degree
    points = max(least, 2 * POINTS_A_MODE * len(kept))
    return best_lattice(kept, amplitudes(kept, field, ranks), points, ranks, seed, degree)


def amplitudes(kept: Integers, origin: Field | Bicrystal, ranks: Ranks) -> Reals:
    """The largest size over x to expect of each mode. The mean counts for the products of three waves."""
    if isinstance(origin, Bicrystal):
        bicrystal, sizes = origin, np.zeros(len(kept))
        for side in origin.sides:
            positions, own = modes.find(kept, side.indices), np.append(abs(side.means[0]), side.sizes[1:])
            np.add.at(sizes, positions[positions >= 0], own[positions >= 0])
        sizes = np.maximum(sizes, tuning.MIXED_AMPLITUDE * sizes.max())
    else:
        bicrystal, peaks = (
            origin.bicrystal,
            np.concatenate(ranks.gather(abs(origin.samples.values).max(axis=1)), axis=1),
        )
        known, positions = np.append(peaks[0, 0], peaks[:, 1:].max(axis=0)), modes.find(origin.grid.modes, kept)
        sizes = np.where(positions >= 0, known[positions], np.sort(known)[len(known) // 4])
    sizes[0] += abs(softness(bicrystal.left.bulk.functional).centre)
    return sizes
