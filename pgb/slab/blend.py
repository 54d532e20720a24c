"""The two grains faded into each other, φ_b = w₋φ₋ + w₊φ₊, with w± = (1 ± erf(x/√2ℓ))/2.

The kernel, or any other function f of k², acts on a faded wave w±·exp(iκx) as f(κ² + k²) does, but for a remainder
near x = 0. With s = p − κ, the remainder's Fourier transform is ±[f(p² + k²) − f(κ² + k²)] exp(−s²ℓ²/2)/is.
If f is a polynomial the remainder falls like a Gaussian, but a kink in f gives it a tail like 1/x².
"""

import math
from copy import copy

import numpy as np

from pgb import tuning
from pgb.arrays import Complexes, Integers, Reals
from pgb.physics.bicrystal import Bicrystal, Waves
from pgb.physics.density import Series
from pgb.physics.model import Multiplier
from pgb.physics.scales import healing_length
from pgb.slab.grid import Grid
from pgb.space import modes
from pgb.space.slices import scaling

_GAUSSIAN_REACH = 9  # in widths: beyond it a Gaussian is below rounding
_TAIL_REACH = 4  # in L: the remainder's images, twice as far apart, then add a fiftieth of its tail at the walls


class Faded:
    """One grain's share of the blend, on a rank's modes.

    Arrays have a row for each of the `columns` on which the grain has waves, and these waves along it, padded with
    zeros. Amplitudes are those of the untranslated grain, and scaled like the solver's coefficients.
    """

    def __init__(self, bicrystal: Bicrystal, sign: int, grid: Grid, share: slice) -> None:
        side, self.sign = bicrystal.sides[sign > 0], sign
        self.width = tuning.BLEND_WIDTH * min(healing_length(bicrystal), grid.L / tuning.FIRST_LENGTH)
        self._reach = _GAUSSIAN_REACH * self.width if not bicrystal.model.shape else _TAIL_REACH * grid.L
        places = modes.find(grid.modes, side.indices)
        mine = np.flatnonzero((places >= share.start) & (places < share.stop))
        blended = _worth_blending(side, grid)
        self.columns, waves = _by_column(places[mine] - share.start, mine, blended[mine])
        own_modes = grid.modes[share][self.columns]
        self._all = side.own.indices[waves], side.normal[waves], (waves >= 0) & blended[waves]
        self._all_amplitudes = (waves >= 0) * side.own.coefficients[waves] * scaling(own_modes)[:, None]
        count = self._all[2].sum(axis=1).max(initial=0)
        self.indices, self.normal, kept = (array[:, :count] for array in self._all)
        self.amplitudes = kept * self._all_amplitudes[:, :count]
        self._squares = bicrystal.squares(own_modes)[:, None]

    def weight(self, x: Reals) -> Reals:
        return np.array([math.erfc(each) / 2 for each in (-self.sign * x / (math.sqrt(2) * self.width)).tolist()])

    def turned(self, phases: Reals) -> Complexes:
        """The amplitudes of the grain at these phases."""
        return self.amplitudes * np.exp(1j * (self.indices @ phases))

    def shapes(self, x: Reals, multiplier: Multiplier | None = None) -> Complexes:
        """Each faded wave at x, along a last axis; or the multiplier applied to it."""
        envelopes: np.ndarray = self.weight(x)
        if multiplier:
            own = multiplier(self.normal**2 + self._squares)[..., None]
            near = abs(x) < self._reach
            envelopes = (own * envelopes).astype(complex)
            envelopes[..., near] += self._remainders(x[near], multiplier, own)
        return envelopes * plane_waves(self.normal, x)

    def strongest(self, size: float) -> "Faded":
        """With only the waves of at least this amplitude, each in a row of its own."""
        rows, places = np.nonzero((abs(self.amplitudes) >= size) | ((self._squares == 0) & (self.amplitudes != 0)))
        other = copy(self)
        other.columns, other._squares = self.columns[rows], self._squares[rows]
        other.indices, other.normal, other.amplitudes = (
            array[rows, places, None] for array in (self.indices, self.normal, self.amplitudes)
        )
        return other

    def remainders(self, x: Reals, multiplier: Multiplier) -> Complexes:
        own = multiplier(self.normal**2 + self._squares)[..., None]
        return np.multiply(self._remainders(x, multiplier, own), plane_waves(self.normal, x))

    def _remainders(self, x: Reals, multiplier: Multiplier, own: Reals) -> Complexes:
        """Without their factors exp(iκx), by the midpoint rule in s."""
        step = math.pi / self._reach
        count = math.ceil(_GAUSSIAN_REACH / self.width / step)
        s = (np.arange(-count, count) + 0.5) * step
        detuned = multiplier((self.normal[..., None] + s) ** 2 + self._squares[..., None]) - own
        weights = self.sign * np.exp(-((s * self.width) ** 2) / 2) / (1j * s) * step / (2 * math.pi)
        waves = weights[:, None] * plane_waves(s, x)
        return (detuned.reshape(-1, len(s)) @ waves.view(float)).view(complex).reshape(*self.normal.shape, len(x))

    def add_to(self, values: Complexes, x: Reals, phases: Reals, multiplier: Multiplier | None = None) -> None:
        """Add this share to values that have a row for each x."""
        values[:, self.columns] += summed(self.turned(phases), self.shapes(x, multiplier))

    def mass_ripple(self, phases: Reals) -> float:
        """What the fading adds to the mass of the layers that lie along the boundary."""
        layers = (self._squares == 0) & self.indices.any(axis=2) & (self.amplitudes != 0)  # padding may lie anywhere
        return float((self.turned(phases)[layers] @ self._faded_antiderivative(self.normal[layers])).real)

    def _faded_antiderivative(self, normal: Reals) -> Complexes:
        return -self.sign * np.exp(-((normal * self.width) ** 2) / 2) / (1j * normal)

    def wall_term(self, x: Reals, length: float, shift: float, quadratic: Multiplier, linear: float) -> Series:
        """What takes out of γ the ripple of this grain's energy density, which the wall cuts short.

        For ψ = φ − shift the density is ψQψ/2 + linear·ψ + βψ⁴/4. The whole grain is stationary, so that
        βψ³ = −g with g = Qψ + linear, and the quartic of a grain that lacks the weak waves δ is g(δ − ψ/4). That leaves
        only pairs of waves.
        """
        indices, normal, kept = self._all
        mean = ~indices.any(axis=2) & kept
        amplitudes, constant = self._all_amplitudes - shift * mean, linear * mean
        forces = quadratic(normal**2 + self._squares) * amplitudes + constant
        firsts = np.stack([kept * (forces + constant) / 2, forces], axis=2).conj()
        pairs = firsts @ np.stack([kept * amplitudes, (0.75 - kept) * amplitudes], axis=1)
        column, first, second = np.nonzero(abs(pairs) > 1e-17 * abs(forces * amplitudes).max(initial=0))
        differences = indices[column, second] - indices[column, first]
        keys = modes.keys_of(differences, abs(differences).max(axis=0, initial=0))
        distinct, chosen, places = np.unique(keys, return_index=True, return_inverse=True)
        terms = np.zeros(len(distinct), complex)
        np.add.at(terms, places, pairs[column, first, second])
        chosen, terms = chosen[distinct != 0], terms[distinct != 0]
        ripple = (normal[column, second] - normal[column, first])[chosen]
        on_slices = np.exp(1j * np.outer(ripple, x)) @ self.weight(x) * (length / len(x))
        return Series(differences[chosen], terms * (self._faded_antiderivative(ripple) - on_slices))


def faded_sides(bicrystal: Bicrystal, grid: Grid, share: slice) -> tuple[Faded, Faded]:
    return Faded(bicrystal, -1, grid, share), Faded(bicrystal, 1, grid, share)


def summed(amplitudes: Complexes, shapes: Complexes) -> Complexes:
    """The waves of each column added up, with a row for each x."""
    return np.matmul(amplitudes[:, None], shapes)[:, 0].T


def plane_waves(numbers: np.ndarray, x: Reals) -> Complexes:
    """exp(i numbers x), with x along a last axis. On even points, a product of two short tables is far cheaper."""
    if len(x) < 16 or np.ptp(np.diff(x)) > 1e-12 * abs(x).max():
        return np.exp(1j * numbers[..., None] * x)
    block = math.isqrt(len(x))
    coarse, fine = (np.exp(1j * numbers[..., None] * each) for each in (x[::block], x[:block] - x[0]))
    return (coarse[..., None] * fine[..., None, :]).reshape(*numbers.shape, coarse.shape[-1] * block)[..., : len(x)]


def _worth_blending(side: Waves, grid: Grid) -> np.ndarray:
    """All but the waves that are negligible beside those that the grid cannot hold."""
    costs = side.costs
    on_modes = modes.find(grid.modes, side.indices * modes.signs(side.indices)[:, None]) >= 0
    lost = costs[~on_modes | (abs(side.normal) > grid.N / grid.L)].sum()
    blended = np.arange(len(costs)) == 0  # the mean
    blended[modes.strongest(costs, tuning.UNBLENDED * lost)] = True
    return blended


def _by_column(columns: Integers, waves: Integers, blended: np.ndarray) -> tuple[Integers, Integers]:
    """The columns that have a blended wave, and a row of waves for each: the blended ones first, and last −1."""
    order = np.lexsort((~blended, columns))
    order = order[np.isin(columns[order], columns[blended])]
    distinct, firsts, rows, counts = np.unique(
        columns[order], return_index=True, return_inverse=True, return_counts=True
    )
    table = np.full((len(distinct), counts.max(initial=0)), -1)
    table[rows, np.arange(len(order)) - firsts[rows]] = waves[order]
    return distinct, table
