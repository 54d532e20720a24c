"""The two grains faded into each other, φ_b = w₋φ₋ + w₊φ₊, with w± = (1 ± erf(x/√2ℓ))/2.

A kernel, a filter or any function f of k² acts on a faded wave w±·exp(iκx) as f(κ² + k²) does, but for a remainder
near x = 0. With s = p − κ, the remainder's Fourier transform is ±[f(p² + k²) − f(κ² + k²)] exp(−s²ℓ²/2)/is.
If f is a polynomial the remainder falls like a Gaussian, but a kink in f gives it a tail like 1/x².
"""

import math
from copy import copy

import numpy as np

from pgb import tuning
from pgb.arrays import Complexes, Integers, Reals
from pgb.physics import matrices
from pgb.physics.bicrystal import Bicrystal, Waves
from pgb.physics.density import Series
from pgb.physics.scales import healing_length
from pgb.physics.terms.term import Multiplier
from pgb.slab.grid import Grid
from pgb.space import modes
from pgb.space.slices import scaling

_GAUSSIAN_REACH = 9  # in widths: beyond it a Gaussian is below rounding
_TAIL_REACH = 4  # in L: the remainder's images, twice as far apart, then add a fiftieth of its tail at the walls


class Faded:
    """One grain's share of the blend, on a rank's modes.

    Arrays have a row for each of the `columns` on which the grain has waves, and these waves along it, padded with
    zeros. Amplitudes are those of the untranslated grain, for each field, and scaled like the solver's coefficients.
    A multiplier gives a matrix from the fields to any rows. Further columns act on the grain's forces on the filters.
    """

    def __init__(self, bicrystal: Bicrystal, sign: int, grid: Grid, share: slice) -> None:
        side, self.sign = bicrystal.sides[sign > 0], sign
        self.width = tuning.BLEND_WIDTH * min(healing_length(bicrystal), grid.L / tuning.FIRST_LENGTH)
        self._reach = _GAUSSIAN_REACH * self.width if bicrystal.functional.local else _TAIL_REACH * grid.L
        places = modes.find(grid.modes, side.indices)
        mine = np.flatnonzero((places >= share.start) & (places < share.stop))
        blended = _worth_blending(side, grid)
        self.columns, waves = _by_column(places[mine] - share.start, mine, blended[mine])
        own_modes = grid.modes[share][self.columns]
        self._all = side.own.indices[waves], side.normal[waves], (waves >= 0) & blended[waves]
        scales = (waves >= 0) * scaling(own_modes)[:, None]
        self._all_amplitudes, self._all_forces = (
            side.own.coefficients[:, waves] * scales,
            side.forces[:, waves] * scales,
        )
        self._has_mean = share.start == 0 < share.stop
        count = self._all[2].sum(axis=1).max(initial=0)
        self.indices, self.normal, kept = (array[:, :count] for array in self._all)
        fields = len(self._all_amplitudes)
        self._sources = kept * np.concatenate([self._all_amplitudes, self._all_forces[fields:]])[..., :count]
        self.amplitudes = self._sources[:fields]
        self._squares = bicrystal.squares(own_modes)[:, None]

    def weight(self, x: Reals) -> Reals:
        return np.array([math.erfc(each) / 2 for each in (-self.sign * x / (math.sqrt(2) * self.width)).tolist()])

    @property
    def sizes(self) -> Reals:
        return np.linalg.norm(self.amplitudes, axis=0)

    def turned(self, phases: Reals) -> Complexes:
        """What these phases multiply each wave by."""
        return np.exp(1j * (self.indices @ phases))

    def shapes(self, x: Reals, multiplier: Multiplier | None = None) -> Complexes:
        """Each field of each faded wave at x, along a last axis; or the multiplier applied to them."""
        if not multiplier:
            return self.amplitudes[..., None] * (self.weight(x) * plane_waves(self.normal, x))
        own, near = multiplier(self.normal**2 + self._squares), abs(x) < self._reach
        envelopes = matrices.times(own, self._sources[: own.shape[1]])[..., None] * self.weight(x)
        envelopes[..., near] += self._remainders(x[near], multiplier)
        envelopes *= plane_waves(self.normal, x)
        return envelopes

    def strongest(self, size: float) -> "Faded":
        """With only the waves of at least this amplitude, each in a row of its own."""
        rows, places = np.nonzero((self.sizes >= size) | ((self._squares == 0) & self._sources.any(axis=0)))
        other = copy(self)
        other.columns, other._squares = self.columns[rows], self._squares[rows]
        other.indices, other.normal = self.indices[rows, places, None], self.normal[rows, places, None]
        other.amplitudes, other._sources = self.amplitudes[:, rows, places, None], self._sources[:, rows, places, None]
        return other

    def with_remainders(self, x: Reals, multiplier: Multiplier) -> Complexes:
        """The faded fields and forces, and what a square matrix leaves of them beyond acting on each wave."""
        faded = self._sources[..., None] * self.weight(x)
        return np.array([faded, self._remainders(x, multiplier)]) * plane_waves(self.normal, x)

    def _remainders(self, x: Reals, multiplier: Multiplier) -> Complexes:
        """Without their factors exp(iκx), by the midpoint rule in s."""
        step = math.pi / self._reach
        count = math.ceil(_GAUSSIAN_REACH / self.width / step)
        s = (np.arange(-count, count) + 0.5) * step
        normal, squares = self.normal[..., None], self._squares[..., None]
        detuned = multiplier((normal + s) ** 2 + squares) - multiplier(normal**2 + squares)
        weights = self.sign * np.exp(-((s * self.width) ** 2) / 2) / (1j * s) * step / (2 * math.pi)
        waves = weights[:, None] * plane_waves(s, x)
        sums = np.zeros((len(detuned), *self.normal.shape, len(x)), complex)
        for row, column in np.argwhere(detuned.any(axis=(2, 3, 4))):
            own = (detuned[row, column].reshape(-1, len(s)) @ waves.view(float)).view(complex).reshape(sums.shape[1:])
            own *= self._sources[column, ..., None]
            sums[row] += own
        return sums

    def add_to(self, values: Complexes, x: Reals, phases: Reals, multiplier: Multiplier | None = None) -> None:
        """Add this share to values that have a row for each x."""
        summed = np.matmul(self.turned(phases)[:, None], self.shapes(x, multiplier))
        values[:, :, self.columns] += summed[:, :, 0].swapaxes(1, 2)

    def mass_ripple(self, phases: Reals) -> Reals:
        """What the fading adds to the mass of the layers that lie along the boundary."""
        layers = (self._squares == 0) & self.indices.any(axis=2) & self.amplitudes.any(axis=0)  # padding lies anywhere
        return (
            (self.amplitudes * self.turned(phases))[:, layers] @ self._faded_antiderivative(self.normal[layers])
        ).real

    def _faded_antiderivative(self, normal: Reals) -> Complexes:
        return -self.sign * np.exp(-((normal * self.width) ** 2) / 2) / (1j * normal)

    def wall_term(self, x: Reals, length: float, bicrystal: Bicrystal) -> Series:
        """What takes out of γ the ripple of this grain's energy density, which the wall cuts short.

        The blend lacks the weakest waves δ, so its density is the whole grain's less F′·δ, with μ, and with the
        interactions as terms.py has them. Those changes are all pairs of waves on one column.
        """
        (indices, normal, kept), functional, whole = self._all, bicrystal.functional, self._all_amplitudes
        squares, own, mean = normal**2 + self._squares, kept * whole, kept & ~indices.any(axis=2)
        one, other = (matrices.times(factor, whole) for factor in functional.factors(squares))
        lacking = matrices.times(functional.channels(squares), whole - own)
        sources = np.concatenate([own, kept * self._all_forces[len(own) :]])
        applied = matrices.times(functional.paired(squares, functional.kernel(squares)), sources)
        sources[len(own) :] *= -1
        firsts = np.concatenate([sources / 2, -one / 2, -self._all_forces, -bicrystal.mu[:, None, None] * mean])
        seconds = np.concatenate([applied, other, lacking, own])
        pairs = firsts.conj().transpose(1, 2, 0) @ seconds.swapaxes(0, 1)
        column, first, second = np.nonzero(abs(pairs) > 1e-17 * abs(pairs).max(initial=0))
        side = bicrystal.sides[self.sign > 0]
        mine = slice(None if self._has_mean else 0)
        layers, values = side.density_layers.indices[mine], side.density_layers.coefficients[mine]
        differences = np.concatenate([indices[column, second] - indices[column, first], layers])
        keys = modes.keys_of(differences, abs(differences).max(axis=0, initial=0))
        distinct, chosen, places = np.unique(keys, return_index=True, return_inverse=True)
        terms = np.zeros(len(distinct), complex)
        np.add.at(terms, places, np.append(pairs[column, first, second], values))
        chosen, terms = chosen[distinct != 0], terms[distinct != 0]
        ripple = differences[chosen] @ (side.grain.turn[0] @ side.bulk.projection)
        on_slices = plane_waves(ripple, x) @ self.weight(x) * (length / len(x))
        return Series(differences[chosen], terms * (self._faded_antiderivative(ripple) - on_slices))


def faded_sides(bicrystal: Bicrystal, grid: Grid, share: slice) -> tuple[Faded, Faded]:
    return Faded(bicrystal, -1, grid, share), Faded(bicrystal, 1, grid, share)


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
