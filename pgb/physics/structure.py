"""A crystal structure in 2D or 3D: its sites, its waves, and whether a field has its peaks there."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pgb.arrays import Complexes, Integers, Reals
from pgb.physics import lattice

Rows = Sequence[Sequence[float]]
_REACH = 14.0  # the longest wave vector that is looked at, times the nearest neighbours' distance
_POINTS_A_NEIGHBOUR = 10


@dataclass(frozen=True, eq=False)
class Structure:
    """`cell` has two or three vectors as rows, each of three components. `sites` are fractions of them."""

    cell: Reals
    sites: Reals
    species: tuple[str, ...] = ()  # of each site, if they are told apart

    @classmethod
    def of(cls, cell: Rows, sites: Rows | Mapping[str, Rows]) -> "Structure":
        """From the keys of a phase."""
        groups = sites if isinstance(sites, Mapping) else {"": sites}
        species = tuple(name for name, rows in groups.items() for _ in rows if name)
        vectors = np.pad(np.array(cell, float), ((0, 0), (0, 3 - len(cell[0]))))
        return cls(vectors, np.array([site for rows in groups.values() for site in rows], float), species)

    @property
    def kinds(self) -> Integers:
        """A number for each site's species."""
        return np.unique(self.species or [""] * len(self.sites), return_inverse=True)[1]

    def of_species(self, name: str) -> "Structure":
        return Structure(self.cell, self.sites[np.array(self.species) == name])

    @property
    def reciprocal(self) -> Reals:
        return 2 * math.pi * np.linalg.pinv(self.cell)

    @property
    def spacing(self) -> float:
        """The edge of a cube, or a square, that holds one site."""
        return float((math.sqrt(np.linalg.det(self.cell @ self.cell.T)) / len(self.sites)) ** (1 / len(self.cell)))

    @cached_property
    def reduced(self) -> "Structure":
        """The same in the least skewed cell."""
        change = lattice.reducing_change(self.cell)
        return replace(self, cell=change @ self.cell, sites=self.sites @ lattice.unimodular_inverse(change) % 1)

    def distances(self, fractions: Reals) -> Reals:
        """From each of these points to the nearest image of each site. The cell must be reduced."""
        apart = (fractions[:, None] - self.sites + 0.5) % 1 - 0.5
        shifts = itertools.product((-1, 0, 1), repeat=len(self.cell))
        nearest = np.full(apart.shape[:2], np.inf)
        for shift in shifts:
            np.minimum(nearest, np.linalg.norm((apart + shift) @ self.cell, axis=2), out=nearest)
        return nearest

    @cached_property
    def neighbour_distance(self) -> float:
        reduced = self.reduced
        others = reduced.distances(reduced.sites)[~np.eye(len(self.sites), dtype=bool)]
        return float(min(others.min(initial=np.inf), np.linalg.norm(reduced.cell, axis=1).min()))

    def factors(self, indices: Integers) -> Complexes:
        """The structure factor a site, with a row for each of the `kinds`."""
        factors = np.zeros((self.kinds.max() + 1, len(indices)), complex)
        for kind, site in zip(self.kinds, self.sites):
            factors[kind] += np.exp(-2j * math.pi * (indices @ site))
        return np.asarray(factors / len(self.sites), complex)

    @cached_property
    def reflections(self) -> Integers:
        """The shortest waves whose structure factor is not 0, one of each pair."""
        longest = _REACH / self.neighbour_distance
        change = lattice.reducing_change(self.cell)
        limits = np.floor(longest * np.linalg.norm(change @ self.cell, axis=1) / (2 * math.pi)).astype(int)
        box = np.array(list(itertools.product(*(range(-limit, limit + 1) for limit in limits))))
        indices = box[len(box) // 2 + 1 :] @ lattice.unimodular_inverse(change).T
        indices = indices[np.linalg.norm(indices @ self.reciprocal.T, axis=1) <= longest]
        return indices[abs(self.factors(indices)).max(axis=0) > 1e-7]

    @cached_property
    def primitive(self) -> "Structure":
        """The same in its smallest cell, reduced."""
        basis = lattice.spanned_basis(self.reflections)
        sites = self.sites @ basis.T
        repeats = (abs((sites[:, None] - sites + 0.5) % 1 - 0.5) < 1e-7).all(axis=2)
        first = ~np.tril(repeats, -1).any(axis=1)
        species = tuple(itertools.compress(self.species, np.ravel(first)))
        return Structure(np.linalg.inv(basis).T @ self.cell, sites[first], species).reduced

    def peaks(self, indices: Integers, amplitudes: Complexes) -> Reals:
        """The marked maxima of Σ amplitudes · exp(2πi indices·fractions), as fractions on a grid over the cell."""
        step = self.neighbour_distance / _POINTS_A_NEIGHBOUR
        shape = 12 * np.ceil(np.linalg.norm(self.cell, axis=1) / step / 12).astype(int)
        spectrum = np.zeros(shape, complex)
        np.add.at(spectrum, tuple((indices % shape).T), amplitudes * indices.any(axis=1))
        field = np.fft.ifftn(spectrum).real
        highest = field
        for axis in range(field.ndim):
            highest = np.maximum.reduce([np.roll(highest, shift, axis) for shift in (-1, 0, 1)])
        points = np.argwhere((field == highest) & (field > 0.15 * field.max())) / shape
        # On a ridge that runs askew to the grid, a saddle is higher than all its neighbours too.
        strong = abs(amplitudes) > 1e-5 * abs(amplitudes).max()
        vectors, waves = indices[strong] @ self.reciprocal.T, indices[strong]
        bends = [(vectors.T * (amplitudes[strong] * np.exp(2j * math.pi * waves @ at)).real) @ vectors for at in points]
        return points[np.linalg.eigvalsh(np.reshape(bends, (-1, 3, 3)))[:, 0] > -1e-9 * abs(np.array(bends)).max()]

    def has_the_peaks_of(self, indices: Integers, amplitudes: Complexes) -> bool:
        """Whether each site has a peak and each peak a site, in a field that varies in every direction."""
        sizes = abs(amplitudes) * indices.any(axis=1)
        if np.linalg.matrix_rank(indices[sizes > 0.02 * sizes.max()]) < len(self.cell):
            return False
        peaks = self.peaks(indices, amplitudes)
        if len(peaks) > 8 * len(self.sites):  # a peak between grid points may show at several
            return False
        near = self.distances(peaks) < 0.3 * self.neighbour_distance
        return bool(near.any(axis=0).all() and near.any(axis=1).all())
