"""Two grains on their common in-plane lattice, and the boundary energy γ = 2L(E − e) − [W₊(L) − W₋(−L)] − μΓ."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pgb.arrays import Complexes, Integers, Reals
from pgb.errors import InputError
from pgb.physics.density import Series
from pgb.physics.grain import Bulk, Grain
from pgb.physics.lattice import Lattice, canonical, generated_lattice

MAX_DIMENSION = 6


@dataclass(frozen=True, eq=False)
class Waves:
    """A grain as the slab sees it: Σ amplitude · exp(i normal x) · exp(i(P̃ index)·(y, z))."""

    grain: Grain
    coordinates: Integers  # from the phase's indices to those of the plane
    indices: Integers
    normal: Reals
    amplitudes: Complexes

    @property
    def bulk(self) -> Bulk:
        return self.grain.bulk

    @property
    def leading(self) -> Integers:
        return self.bulk.seeds @ self.coordinates.T

    def antiderivative(self, series: Series, x: float) -> float:
        """The zero-mean antiderivative of the oscillating part of a series' average over the plane."""
        oscillating = ~(series.indices @ self.coordinates.T).any(axis=1) & series.indices.any(axis=1)
        normal, coefficients = _placed(
            self.grain, Series(series.indices[oscillating], series.coefficients[oscillating])
        )
        return float(np.sum(coefficients * np.exp(1j * normal * x) / (1j * normal)).real)


def _placed(grain: Grain, series: Series) -> tuple[Reals, Complexes]:
    """The wave numbers along x and the coefficients of a series of the bulk phase, once it is turned and moved."""
    vectors = series.indices @ grain.bulk.projection.T
    return vectors @ grain.turn[0], series.coefficients * np.exp(1j * vectors @ grain.translation)


def in_plane_generators(left: Grain, right: Grain) -> Reals:
    return np.hstack([(grain.turn @ grain.bulk.projection)[1:] for grain in (left, right)])


def _common_lattice(left: Grain, right: Grain) -> Lattice:
    lattice = generated_lattice(in_plane_generators(left, right))
    if lattice.dimension > MAX_DIMENSION:
        raise InputError(
            f"these grains need d = {lattice.dimension} in-plane indices, and the limit is {MAX_DIMENSION}; "
            "a symmetric or commensurate orientation needs fewer"
        )
    on_left, on_right = np.hsplit(lattice.coordinates, [left.bulk.projection.shape[1]])
    return canonical(lattice, np.concatenate([right.bulk.seeds @ on_right.T, left.bulk.seeds @ on_left.T]))


def _waves(grain: Grain, coordinates: Integers) -> Waves:
    return Waves(grain, coordinates, grain.bulk.indices @ coordinates.T, *_placed(grain, grain.bulk.field))


class Bicrystal:
    def __init__(self, left: Grain, right: Grain, L: float) -> None:
        self.model = left.bulk.model
        self.grains = left, right
        self.L = L
        lattice = _common_lattice(left, right)
        self.projection, self.dimension = lattice.projection, lattice.dimension
        on_left, on_right = np.hsplit(lattice.coordinates, [left.bulk.projection.shape[1]])
        self.left, self.right = self.sides = _waves(left, on_left), _waves(right, on_right)
        self.leading = np.concatenate([self.left.leading, self.right.leading])
        self.bulk_energy = (left.energy + right.energy) / 2
        self.curvature = max(left.bulk.curvature, right.bulk.curvature)
        self.wave_number = max(left.bulk.wave_number, right.bulk.wave_number)

    def squares(self, indices: Integers) -> Reals:
        """The squared in-plane wave numbers of these modes."""
        return np.sum((indices @ self.projection.T) ** 2, axis=1)

    def _between_walls(self, left: Series, right: Series, L: float) -> float:
        return self.right.antiderivative(right, L) - self.left.antiderivative(left, -L)

    @cached_property
    def _excess_mass(self) -> float:
        return -self._between_walls(self.left.bulk.field, self.right.bulk.field, 0)

    @property
    def mean_density(self) -> float:
        """The slab's mean of φ: that of the left grain on [−L, 0] and the right one on [0, L]."""
        walls = self._between_walls(self.left.bulk.field, self.right.bulk.field, self.L)
        return (walls + self._excess_mass) / (2 * self.L)

    @cached_property
    def _gamma_offset(self) -> float:
        potential = (self.left.bulk.chemical_potential + self.right.bulk.chemical_potential) / 2
        return (
            self._between_walls(self.left.bulk.density, self.right.bulk.density, self.L) + potential * self._excess_mass
        )

    def gamma(self, energy: float) -> float:
        return 2 * self.L * (energy - self.bulk_energy) - self._gamma_offset

    @property
    def coexist(self) -> bool:
        """Whether both e and μ are equal, without which γ has no limit in L."""
        left, right = self.left.bulk, self.right.bulk
        return bool(
            np.isclose(left.energy, right.energy, rtol=1e-8, atol=left.energy_error + right.energy_error)
            and np.isclose(left.chemical_potential, right.chemical_potential, rtol=1e-6, atol=1e-12)
        )

    @cached_property
    def mirror_symmetric(self) -> bool:
        """Whether φ₋(−x, y, z) = φ₊(x, y, z), judged at fixed points in general position on the lattice's torus."""
        primes = np.array([2, 3, 5, 7, 11, 13, 17])
        for point in np.sqrt(np.outer([1, 19, 23, 29], primes)):
            x, angles = point[0], point[1 : self.dimension + 1]
            left, right = (
                np.sum(side.amplitudes * np.exp(1j * (side.indices @ angles + sign * side.normal * x)))
                for sign, side in zip((-1, 1), self.sides)
            )
            if abs(left - right) > 1e-10 * abs(self.right.amplitudes).sum():
                return False
        return True
