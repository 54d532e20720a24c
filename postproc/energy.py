"""The energy density averaged over the plane, ⟨(Aφ)²⟩/2 + ⟨F(φ)⟩, from the series alone."""

import math

import numpy as np

from pgb.arrays import Complexes, Integers, Reals
from pgb.errors import InputError
from pgb.physics.model import Model, potential, symbol_powers
from pgb.space import legendre, modes
from postproc.waves import blocks

_LARGEST_GRID = 2**24


def plane_averaged_energy(
    model: Model, series: Complexes, indices: Integers, vectors: Reals, L: float, points: Reals
) -> Reals:
    """At points of [−1, 1]."""
    multiplicity = np.where(indices.any(axis=1), 2, 1)
    powers = symbol_powers(model, np.sum(vectors**2, axis=1))
    applied = powers[0] * series
    for power in range(1, len(powers)):
        applied += powers[power] * legendre.derivative(series, 2 * power) / L ** (2 * power)
    interaction = abs(legendre.evaluate(applied, points)) ** 2 @ multiplicity / 2
    return interaction + _mean_potential(model, legendre.evaluate(series, points) * multiplicity, indices)


def exact_grid(indices: Integers) -> list[int]:
    """The points along each direction that make the mean of a quartic exact."""
    return [4 * int(extent) + 1 for extent in modes.extents(indices)]


def _mean_potential(model: Model, terms: Complexes, indices: Integers) -> Reals:
    """The mean over the plane is that over the lattice's torus."""
    if not indices.shape[1]:
        return potential(model)(terms[:, 0].real)
    grid = exact_grid(indices)
    if math.prod(grid) > _LARGEST_GRID:
        raise InputError(f"the energy density would need a grid of {math.prod(grid):,} points on each slice")
    axes, means = tuple(range(1, len(grid) + 1)), np.empty(len(terms))
    for part in blocks(len(terms), math.prod(grid)):
        torus = np.zeros((len(terms[part]), *grid), complex)
        torus[(slice(None), *indices.T)] = terms[part]
        means[part] = potential(model)(np.fft.ifftn(torus, axes=axes, norm="forward").real).mean(axis=axes)
    return means
