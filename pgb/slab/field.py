"""A field on its own, as it passes between grids and into files. Each rank holds its share of the modes.

Its arrays have the axes (field, x or its waves, mode).
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pgb import tuning
from pgb.arrays import Complexes, Reals
from pgb.parallel.layout import by_slices, pieces
from pgb.parallel.ranks import Ranks
from pgb.physics import matrices
from pgb.physics.bicrystal import Bicrystal
from pgb.physics.terms.term import Multiplier
from pgb.slab.blend import Faded, faded_sides, plane_waves
from pgb.slab.grid import Grid
from pgb.space import legendre
from pgb.space.grids import fastest, mean_potential, plane_on
from pgb.space.slices import scaling


class Samples(NamedTuple):
    """Each field on some slices, by modes. The weights sum to 1."""

    x: Reals
    weights: Reals
    values: Complexes
    labels: list[int]  # which shift of a lattice each slice takes


@dataclass(frozen=True, eq=False)
class Polynomial:
    """An anchored slab's field, or any that was read from a file."""

    bicrystal: Bicrystal
    grid: Grid
    coefficients: Complexes  # of Legendre polynomials in x/L

    def at(self, x: Reals) -> Complexes:
        return legendre.evaluate(self.coefficients, x / self.grid.L)

    def channels(self) -> Samples:
        """On the slab's own slices. Only a free slab has filters, and it descends before it asks."""
        N = self.grid.N
        kept = slice(N if self.grid.symmetric else 0, None)
        points, weights = (array[kept] for array in legendre.gauss(N))
        x, labels = self.grid.L * points, [*range(N)[::-1], *range(N)][kept]
        return Samples(x, weights / weights.sum(), self.at(x), labels)

    @cached_property
    def samples(self) -> Samples:
        """On evenly spaced slices; of a symmetric field, on x > 0 alone."""
        grid, fastest = self.grid, max(self.bicrystal.wave_number, *self.bicrystal.functional.scales)
        count = max(8, math.ceil(grid.L * fastest / tuning.SAMPLE_SPACING)) * (1 if grid.symmetric else 2)
        points = (np.arange(count) + 0.5) / count
        x = grid.L * (points if grid.symmetric else 2 * points - 1)
        return Samples(x, np.full(count, 1 / count), self.at(x), [])

    def even_channels(self) -> Complexes:
        return self.samples.values

    def shared(self, coefficients: Complexes, share: slice) -> "Polynomial":
        return replace(self, coefficients=coefficients)


@dataclass(frozen=True, eq=False)
class Blended:
    """A free slab's field: the blend of the grains, plus a correction u."""

    bicrystal: Bicrystal
    grid: Grid
    coefficients: Complexes  # of u's Fourier series in x + L
    share: slice  # of the modes
    known_sides: tuple[Faded, Faded] | None = None

    @cached_property
    def sides(self) -> tuple[Faded, Faded]:
        return self.known_sides or faded_sides(self.bicrystal, self.grid, self.share)

    def _with_blend(self, correction: Complexes, x: Reals, multiplier: Multiplier | None = None) -> Complexes:
        blend, local = np.zeros_like(correction), self.grid.modes[self.share]
        for side, grain in zip(self.sides, self.bicrystal.grains):
            side.add_to(blend, x, grain.phases, multiplier)
        correction += blend / scaling(local)
        correction.imag[..., ~local.any(axis=1)] = 0
        return correction

    def _correction(self, multiplier: Multiplier | None) -> Complexes:
        if not multiplier:
            return self.coefficients
        squares = self.grid.even_wave_numbers[:, None] ** 2 + self.bicrystal.squares(self.grid.modes[self.share])
        return matrices.times(multiplier(squares), self.coefficients)

    def at(self, x: Reals, multiplier: Multiplier | None = None) -> Complexes:
        """The fields with a row for each x, or a matrix of functions of k² applied to them."""
        numbers = np.fft.fftshift(self.grid.even_wave_numbers)
        coefficients = np.fft.fftshift(self._correction(multiplier), axes=1)
        values = np.empty((len(coefficients), len(x), coefficients.shape[2]), complex)
        terms = len(numbers) + len(values) * sum(side.amplitudes.size for side in self.sides)
        for part in pieces(len(x), 256 * terms):
            correction = plane_waves(x[part] + self.grid.L, numbers) @ coefficients
            values[:, part] = self._with_blend(correction, x[part], multiplier)
        return values

    def _on_slices(self, multiplier: Multiplier | None = None) -> Complexes:
        correction = np.fft.ifft(self._correction(multiplier), axis=1, norm="forward")
        return np.ascontiguousarray(self._with_blend(correction, self.grid.even_slices, multiplier))

    @cached_property
    def samples(self) -> Samples:
        x = self.grid.even_slices
        return Samples(x, np.full(len(x), 1 / len(x)), self._on_slices(), list(range(len(x))))

    def even_channels(self) -> Complexes:
        """The potential's arguments, on the slices of `samples`."""
        functional, values = self.bicrystal.functional, self.samples.values
        return np.concatenate([values, self._on_slices(functional.filtered)]) if functional.filters else values

    def channels(self) -> Samples:
        return self.samples._replace(values=self.even_channels())

    def profile(self, ranks: Ranks) -> Reals:
        """The energy density on the 2N Gauss slices, averaged over the plane."""
        grid, functional = self.grid, self.bicrystal.functional
        x = grid.L * legendre.gauss(grid.N)[0]
        one, other = np.split(self.at(x, lambda squares: np.concatenate(functional.factors(squares))), 2)
        interaction = np.sum((one.conj() * other).real, axis=0) @ scaling(grid.modes[self.share]) ** 2 / 2
        values = np.concatenate([self.at(x), *[self.at(x, functional.filtered) for _ in functional.filters[:1]]])
        plane, labels = plane_on(fastest(grid.rule, grid.modes), grid.modes), range(len(x))[ranks.share(len(x))]
        potential = mean_potential(functional.potential, plane, in_planes(values, grid, ranks), labels)
        return ranks.sum(interaction) + np.concatenate(ranks.gather(potential))

    def shared(self, coefficients: Complexes, share: slice) -> "Blended":
        return Blended(self.bicrystal, self.grid, coefficients, share)


Field = Polynomial | Blended


def in_planes(values: Complexes, grid: Grid, ranks: Ranks) -> Complexes:
    """Values by modes as the in-plane transforms take them: scaled, and by slices."""
    return by_slices(ranks, values * scaling(grid.modes[ranks.share(len(grid.modes))]), len(grid.modes))


def gathered(field: Field, ranks: Ranks) -> Field:
    """With all of its modes on every rank."""
    return field.shared(np.concatenate(ranks.gather(field.coefficients), axis=2), slice(0, len(field.grid.modes)))


def scattered(field: Field, ranks: Ranks) -> Field:
    """The inverse of `gathered`, for any ranks."""
    share = ranks.share(len(field.grid.modes))
    return field.shared(np.ascontiguousarray(field.coefficients[..., share]), share)
