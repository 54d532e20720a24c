"""Two grains on their common in-plane lattice, and the boundary energy γ = 2L(E − e) − [W₊(L) − W₋(−L)] − μ·Γ.

From here to the result file, the fields are the mixtures ψ of stiffness.py.
"""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pgb.arrays import Complexes, Integers, Reals
from pgb.errors import InputError
from pgb.physics import matrices
from pgb.physics.density import Series
from pgb.physics.grain import Bulk, Grain
from pgb.physics.lattice import Lattice, canonical, generated_lattice, lattice_with
from pgb.physics.stiffness import Stiffness
from pgb.physics.translation import is_periodic

MAX_DIMENSION = 6
_NOISE = 1e-13  # of the strongest amplitude: a weaker one is extinct, or below what the bulk solve has converged to


@dataclass(frozen=True, eq=False)
class Waves:
    """A grain as the slab sees it: Σ amplitude · exp(i normal x) · exp(i(P̃ index)·(y, z)), for each field."""

    grain: Grain
    coordinates: Integers  # from the phase's indices to those of the plane
    own: Series  # the waves in the phase's indices, before the translation; the mean comes first
    forces: Complexes  # the same waves of the potential's force on each channel
    indices: Integers
    normal: Reals
    squares: Reals  # of the whole wave vectors
    amplitudes: Complexes
    costs: Reals  # the energy density that leaving out each wave would add, roughly
    field_layers: Series  # the terms that the average over the plane leaves, but for the constant;
    density_layers: Series  # and those of the energy density

    @classmethod
    def of(cls, grain: Grain, coordinates: Integers, stiffness: Stiffness) -> "Waves":
        bulk, mixed = grain.bulk, stiffness.mixed(grain.bulk.amplitudes)
        kept = (abs(mixed).max(axis=0) > _NOISE * abs(mixed).max()) | ~bulk.indices.any(axis=1)
        own, forces = Series(bulk.indices[kept], mixed[:, kept]), stiffness.mixed_forces(bulk.forces[:, kept])
        normal, amplitudes = _placed(grain, own)
        squares = np.sum((own.indices @ bulk.projection.T) ** 2, axis=1)
        costs = matrices.form(amplitudes, stiffness.above(squares, stiffness.curvature), amplitudes) / 2
        indices, layers = own.indices @ coordinates.T, (_layers(series, coordinates) for series in (own, bulk.density))
        return cls(grain, coordinates, own, forces, indices, normal, squares, amplitudes, costs, *layers)

    def on(self, coordinates: Integers) -> "Waves":
        return replace(self, coordinates=coordinates, indices=self.own.indices @ coordinates.T)

    def at_phases(self, phases: Reals) -> "Waves":
        grain = self.grain.at_phases(phases)
        return replace(self, grain=grain, amplitudes=_placed(grain, self.own)[1])

    def strongest(self, share: float) -> "Waves":
        """The mean, and the waves of at least this share of the strongest one's amplitude."""
        kept = np.flatnonzero((self.sizes >= share * self.sizes[1:].max(initial=0)) | (self.squares == 0))
        arrays = {name: getattr(self, name)[kept] for name in ("indices", "normal", "squares", "costs")}
        arrays |= {name: getattr(self, name)[:, kept] for name in ("amplitudes", "forces")}
        return replace(self, own=Series(self.own.indices[kept], self.own.coefficients[:, kept]), **arrays)

    @property
    def sizes(self) -> Reals:
        """Of each wave, in all the fields together."""
        return np.linalg.norm(self.amplitudes, axis=0)

    @property
    def means(self) -> Reals:
        return self.amplitudes[:, 0].real

    @property
    def bulk(self) -> Bulk:
        return self.grain.bulk

    @property
    def leading(self) -> Integers:
        return self.bulk.seeds @ self.coordinates.T

    def mean_energy(self, x: Reals) -> Reals:
        """The energy density, averaged over the plane."""
        normal, coefficients = _placed(self.grain, self.density_layers)
        return self.bulk.energy + (np.exp(1j * np.outer(x, normal)) @ coefficients).real

    def antiderivative(self, layers: Series, x: float) -> Reals:
        """That of zero mean."""
        normal, coefficients = _placed(self.grain, layers)
        return (coefficients @ (np.exp(1j * normal * x) / (1j * normal))).real


def _layers(series: Series, coordinates: Integers) -> Series:
    kept = ~(series.indices @ coordinates.T).any(axis=1) & series.indices.any(axis=1)
    return Series(series.indices[kept], series.coefficients[..., kept])


def _placed(grain: Grain, series: Series) -> tuple[Reals, Complexes]:
    """The wave numbers along x and the coefficients of a series of the bulk phase, once it is turned and moved."""
    normal = series.indices @ (grain.turn[0] @ grain.bulk.projection)
    return normal, series.coefficients * np.exp(1j * (series.indices @ grain.phases))


def _wave_unit(*grains: Grain) -> float:
    """A power of two, which changes no rounding, near their wave number."""
    return float(2 ** np.rint(np.log2(max(grain.bulk.wave_number for grain in grains))))


def in_plane_generators(left: Grain, right: Grain) -> Reals:
    """In a unit near their own length, for which the tolerances of integer relations are meant."""
    return np.hstack([(grain.turn @ grain.bulk.projection)[1:] for grain in (left, right)]) / _wave_unit(left, right)


def plane_lattice(left: Grain, right: Grain) -> Lattice:
    waves = in_plane_generators(left, right)
    if left.snap and right.snap:  # the relations of a large cell are too long to be told from rounding
        lattice = lattice_with(waves, np.hstack([left.snap.periods, right.snap.periods]))
    else:
        lattice = generated_lattice(waves)
    if lattice.dimension > MAX_DIMENSION:
        raise InputError(
            f"these grains need d = {lattice.dimension} in-plane indices, and the limit is {MAX_DIMENSION}; "
            "a symmetric or commensurate orientation needs fewer"
        )
    return Lattice(lattice.projection * _wave_unit(left, right), lattice.coordinates)


def _common_lattice(left: Grain, right: Grain) -> Lattice:
    lattice = plane_lattice(left, right)
    on_left, on_right = np.hsplit(lattice.coordinates, [left.bulk.projection.shape[1]])
    return canonical(lattice, np.concatenate([right.bulk.seeds @ on_right.T, left.bulk.seeds @ on_left.T]))


def _singular_rows(matrix: Reals) -> tuple[Reals, Reals]:
    """Orthonormal rows that span this matrix's, and those that span the rest."""
    _, sizes, rows = np.linalg.svd(matrix)
    rank = np.count_nonzero(sizes > 1e-9)
    return rows[:rank], rows[rank:]


class Bicrystal:
    def __init__(self, left: Grain, right: Grain, L: float) -> None:
        stiffer = max(left.bulk, right.bulk, key=lambda bulk: (not bulk.liquid, bulk.stiffness.curvature))
        self.stiffness = stiffness = stiffer.stiffness
        self.functional, self.curvature = stiffness.functional, stiffness.curvature
        self.L = L
        lattice = _common_lattice(left, right)
        self.projection, self.dimension = lattice.projection, lattice.dimension
        self.cell: Integers = np.eye(self.dimension, dtype=np.int64)  # to which the indices refer: see cells.py
        on_left, on_right = np.hsplit(lattice.coordinates, [left.bulk.projection.shape[1]])
        self.left, self.right = Waves.of(left, on_left, stiffness), Waves.of(right, on_right, stiffness)
        self.bulk_energy = (left.energy + right.energy) / 2
        self.mu = stiffness.mixed_forces(left.bulk.mu + right.bulk.mu) / 2
        self.wave_number = max(left.bulk.wave_number, right.bulk.wave_number)

    def at(self, L: float | None = None, phases: Reals | None = None) -> "Bicrystal":
        """The same grains with their walls at another L, or with the right one at other phases."""
        other = copy(self)
        other.L = L or self.L
        if phases is not None:
            other.right = self.right.at_phases(phases)
        return other

    def with_cell(self, cell: Integers) -> "Bicrystal":
        """The same grains, with the indices of a cell of several periods."""
        other, change = copy(self), cell @ np.linalg.inv(self.cell)
        other.cell, other.projection = cell, self.projection @ np.linalg.inv(change)
        other.left, other.right = (side.on(np.rint(change @ side.coordinates).astype(np.int64)) for side in self.sides)
        return other

    @property
    def edges(self) -> Reals:
        """Of a periodic boundary's cell, as rows (y, z)."""
        return 2 * np.pi * np.linalg.pinv(self.projection)

    @property
    def leading(self) -> Integers:
        return np.concatenate([self.left.leading, self.right.leading])

    @property
    def sides(self) -> tuple[Waves, Waves]:
        return self.left, self.right

    @property
    def grains(self) -> tuple[Grain, Grain]:
        return self.left.grain, self.right.grain

    def squares(self, indices: Integers) -> Reals:
        """The squared in-plane wave numbers of these modes."""
        return np.sum((indices @ self.projection.T) ** 2, axis=1)

    def _between_walls(self, left: Series, right: Series, L: float) -> Reals:
        return self.right.antiderivative(right, L) - self.left.antiderivative(left, -L)

    def _grains_mass(self) -> Reals:
        """What the grains put between the walls, apart from what depends on where one gives way to the other."""
        left, right = self.sides
        return self.L * (left.means + right.means) + self._between_walls(left.field_layers, right.field_layers, self.L)

    @property
    def mean_density(self) -> Reals:
        """The mean of φ that an anchored slab holds: that of the left grain on [−L, 0] and the right one on [0, L]."""
        return (self._grains_mass() - self._between_walls(self.left.field_layers, self.right.field_layers, 0)) / (
            2 * self.L
        )

    def excess(self, means: Reals) -> Reals:
        """Γ, for these means over the slab."""
        return 2 * self.L * means - self._grains_mass()

    def gamma(self, energy: float, means: Reals) -> float:
        walls = self._between_walls(self.left.density_layers, self.right.density_layers, self.L)
        return float(2 * self.L * (energy - self.bulk_energy) - walls - self.mu @ self.excess(means))

    def _harmless_phases(self, along_x: bool) -> Reals:
        """Rows of both grains' phases that shift the whole boundary in its plane or as a phason, and along x."""
        in_plane = np.hstack([side.coordinates for side in self.sides]).astype(float)
        normal = np.hstack([grain.turn[0] @ grain.bulk.projection for grain in self.grains]) / self.wave_number
        return np.vstack([in_plane, normal]) if along_x else in_plane

    def free_phases(self, sliding: bool = False) -> Reals:
        """Columns that span the changes of the right grain's phases which can change γ, square to those which cannot.

        `sliding` admits as well the one that only moves the boundary along x.
        """
        invariants = _singular_rows(self._harmless_phases(not sliding))[1][:, self.left.coordinates.shape[1] :]
        seeds = self.right.bulk.seeds
        return np.linalg.solve(seeds.T @ seeds, _singular_rows(invariants)[0].T)

    @property
    def periodic(self) -> bool:
        """Whether the boundary has a unit cell in its plane."""
        return is_periodic(self.projection)

    @cached_property
    def slides_freely(self) -> bool:
        """Whether the boundary can move along x, at no cost, between grains that stay where they are."""
        return len(_singular_rows(self._harmless_phases(True))[0]) == self.dimension

    @property
    def coexist(self) -> bool:
        """Whether both the grand potential and μ are equal, without which γ has no limit in L."""
        left, right = self.left.bulk, self.right.bulk
        blur = left.energy_error + right.energy_error
        return bool(
            np.isclose(left.grand_potential, right.grand_potential, rtol=1e-8, atol=blur)
            and np.allclose(left.mu, right.mu, rtol=1e-6, atol=1e-12)
        )

    @property
    def mirror_symmetric(self) -> bool:
        """Whether φ₋(−x, y, z) = φ₊(x, y, z), judged at fixed points in general position on the lattice's torus."""
        primes = np.array([2, 3, 5, 7, 11, 13, 17])
        for point in np.sqrt(np.outer([1, 19, 23, 29], primes)):
            x, angles = point[0], point[1 : self.dimension + 1]
            left, right = (
                side.amplitudes @ np.exp(1j * (side.indices @ angles + sign * side.normal * x))
                for sign, side in zip((-1, 1), self.sides)
            )
            if abs(left - right).max() > 1e-10 * abs(self.right.amplitudes).sum():
                return False
        return True
