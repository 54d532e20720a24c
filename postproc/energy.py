"""The energy density and the potential's force, from spectra that have a row for each x."""

import math

import numpy as np

from pgb.arrays import Complexes, Integers, Reals
from pgb.parallel.ranks import Ranks
from pgb.physics.functional import Functional
from pgb.space import modes
from pgb.space.grids import AnyPlane, exact_box, mean_potential, plane_on, potential_force
from pgb.space.rank1 import best_lattice
from pgb.space.slices import scaling

_POINTS_A_MODE, _SMALL_BOX = 128, 2**18


def plane_averaged_energy(functional: Functional, channels: Complexes, factored: Complexes, indices: Integers) -> Reals:
    interaction = np.sum((factored[0].conj() * factored[1]).real, axis=0) @ scaling(indices) ** 2 / 2
    plane = _plane(functional, channels, indices)
    return interaction + mean_potential(functional.potential, plane, channels * scaling(indices), ())


def forces(functional: Functional, channels: Complexes, indices: Integers) -> Complexes:
    """On each channel."""
    plane, factors = _plane(functional, channels, indices), scaling(indices)
    return potential_force(functional.potential, plane, plane, channels * factors, len(indices)) / factors


def exact_grid(indices: Integers) -> list[int]:
    """The points along each direction that make the mean of a quartic exact."""
    return [4 * int(extent) + 1 for extent in modes.extents(indices)]


def _plane(functional: Functional, channels: Complexes, indices: Integers) -> AnyPlane:
    """The mean over the plane is that over the lattice's torus: on the exact box, unless that is far too large."""
    points = _POINTS_A_MODE * len(indices)
    if functional.exact_on_a_box and math.prod(exact_box(indices)) <= max(4 * points, _SMALL_BOX):
        return plane_on("matrix", indices)
    sizes = abs(channels[0]).max(axis=0)
    sizes[0] = max(sizes)
    return plane_on(best_lattice(indices, sizes, points, Ranks(), 0, functional.potential.degree), indices)
