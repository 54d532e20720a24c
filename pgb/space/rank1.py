"""Rank-1 lattices: the n points j·z/n (mod 1) of the d-torus, on which mode k is the frequency k·z mod n.

A slice's transform is then one real FFT, whatever d is. No two kept modes share a frequency, so quadratic terms are
exact. The quartic aliases, and z is chosen so that only weak products do.

Among many modes, some false product will still join two soft families of waves, which can make a grain unstable. So
neighbouring slices take the lattice shifted by different amounts, which scrambles every false product's phase along x.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pgb.arrays import Complexes, Integers, Reals
from pgb.parallel.ranks import Ranks
from pgb.physics.lattice import compacting_change
from pgb.space import fourier
from pgb.space.modes import sums
from pgb.space.plane import alias_free_grid

_SHIFTS, _SHIFTED_FROM = 16, 600  # modes
_DRAWN_AT_ONCE, _DRAWS, _RANKED = 128, 8, 24
_SEARCHED_UP_TO = 100  # modes


@dataclass(frozen=True, eq=False)
class Rank1:
    points: int
    generator: Integers
    shifted: bool = False

    def frequencies(self, indices: Integers) -> Integers:
        """Between −n/2 and n/2."""
        half = self.points // 2
        return (indices @ self.generator + half) % self.points - half

    def separates(self, modes: Integers) -> bool:
        """Whether every ±k of this set has a frequency of its own."""
        taken = np.zeros(self.points // 2 + 1, bool)
        taken[abs(self.frequencies(modes))] = True
        return np.count_nonzero(taken[:-1]) == len(modes)


def on_ladder(sizes: Reals) -> Reals:
    """Rounded to powers of 2^¼, and raised above the noise, so that rounding errors cannot change a choice."""
    return np.exp2(np.rint(4 * np.log2(np.maximum(sizes, 1e-8 * sizes.max() + 1e-30))) / 4)


def exact_lattice(modes: Integers) -> Rank1:
    """One without aliasing, which is one that separates the sums of two modes.

    The rows of the exact box, laid end to end, always do. A small set in two indices seldom fills its box's corners,
    so its rows are slid into each other.
    """
    change = compacting_change(modes)
    box = alias_free_grid(modes @ change.T)
    whole = Rank1(fourier.fast_length(math.prod(box)), np.cumprod([1, *box[:-1]]) @ change)
    if len(box) == 2 and len(modes) <= _SEARCHED_UP_TO:
        pairs = sums(modes, 2)
        points = fourier.fast_length(2 * len(pairs))
        while points < whole.points:
            slid = (Rank1(points, change[0] + step * change[1]) for step in range(points // 2))
            if found := next((lattice for lattice in slid if lattice.separates(pairs)), None):
                return found
            points = fourier.fast_length(1.05 * points)
    return whole


def best_lattice(
    modes: Integers, amplitudes: Reals, least: float, ranks: Ranks, seed: int = 0, degree: float = 4
) -> Rank1:
    """Among seeded lattices of at least so many points that separate the modes, the one that aliases least.

    With the amplitudes as positive coefficients, aliasing can only add to the mean of the fourth power, or of the
    eighth for a potential of higher degree.
    """
    points = fourier.fast_length(least)
    while len(candidates := _separating(modes, points, ranks, seed)) < _RANKED // 4:
        points = fourier.fast_length(1.1 * points)
    coefficients = on_ladder(amplitudes)[None].astype(complex)
    grid, means = fourier.aligned_zeros(points), []
    for lattice in candidates[ranks.share(len(candidates))]:
        LatticePlane(modes, lattice, 1).to_grid(coefficients, grid)
        for _ in range(1 + (degree > 4)):
            grid *= grid
        means.append(grid.dot(grid))
    return candidates[int(np.argmin(np.concatenate(ranks.gather(np.array(means)))))]


def _separating(modes: Integers, points: int, ranks: Ranks, seed: int) -> list[Rank1]:
    random, found = np.random.default_rng([seed, points]), []
    # A collision recurs all over the set, so a small dense part of it rejects most candidates.
    core = modes[: len(modes) // 8 + 1]
    for _ in range(_DRAWS):
        drawn = random.integers(1, points, (_DRAWN_AT_ONCE, modes.shape[1]))
        mine = (Rank1(points, z, len(modes) >= _SHIFTED_FROM) for z in drawn[ranks.share(_DRAWN_AT_ONCE)])
        passed = [lattice for lattice in mine if lattice.separates(core) and lattice.separates(modes)]
        found += [lattice for theirs in ranks.gather(passed) for lattice in theirs]
        if len(found) >= _RANKED:
            break
    return found[:_RANKED]


class LatticePlane:
    """The transform of plane.py, for aligned grids. On the way in, the lattice must separate the modes."""

    name = "lattice"

    def __init__(self, indices: Integers, lattice: Rank1, block: int) -> None:
        self.points, self.grid, self.block = lattice.points, (lattice.points,), block
        self._lattice, self._indices, self.run = lattice, indices, lattice.points
        scales = np.where(np.arange(len(indices)), math.sqrt(0.5), 0.5)  # k = 0 is its own opposite
        self._fft = fourier.SparseFft(lattice.frequencies(indices), self.points, scales)

    @cached_property
    def _turns(self) -> Complexes:
        """What each shift of the lattice multiplies the modes by."""
        random = np.random.default_rng([self.points, *self._lattice.generator.tolist()])
        shifts = random.uniform(0, 2 * np.pi, (_SHIFTS, self._indices.shape[1]))
        return np.exp(1j * (shifts @ self._indices.T))

    def to_grid(self, values: Complexes, grid: Reals, labels: Sequence[int] = ()) -> None:
        terms = values
        if self._lattice.shifted and labels:
            terms = np.empty_like(values)
            for row, source, label in zip(terms, values, labels):
                np.multiply(source, self._turns[label % _SHIFTS], out=row)
        self._fft.synthesise(terms, grid)

    def to_modes(self, grid: Reals, values: Complexes, labels: Sequence[int] = ()) -> None:
        self._fft.analyse(grid, values)
        for row, label in zip(values, labels if self._lattice.shifted else ()):
            row *= self._turns[label % _SHIFTS].conj()
