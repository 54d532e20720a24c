"""A set of modes as orbits of a point group, with one unknown an orbit.

A lattice has none of a phase's symmetry. Solving for orbits keeps it exactly, and averages the aliasing over the group.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pgb.arrays import Complexes, Integers, Reals
from pgb.space import modes
from pgb.space.rank1 import LatticePlane, Rank1

_ROWS_AT_ONCE = 10_000
_SMALLEST_PRODUCT, _MOST_PRODUCTS = 1e-10, 1_000_000  # of the two series' root mean squares; a second's work


def index_group(
    operations: Reals, projection: Reals, seeds: Integers, kept: Integers, amplitudes: Complexes
) -> Integers:
    """Those operations that leave the amplitudes as they are without a translation, as matrices on rows of indices."""
    star = np.concatenate([seeds, -seeds])
    vectors, strongest = star @ projection.T / abs(projection).max(), np.argsort(-abs(amplitudes))[:200]
    group = [np.eye(seeds.shape[1], dtype=np.int64)]
    for operation in operations:
        distances = np.linalg.norm((vectors @ operation.T)[:, None] - vectors, axis=2)
        matrix = np.rint(np.linalg.lstsq(star, star[distances.argmin(axis=1)], rcond=None)[0]).astype(np.int64)
        images = kept[strongest] @ matrix
        signs = modes.signs(images)
        moved = amplitudes[modes.find(kept, images * signs[:, None])]
        changes = np.where(signs < 0, moved.conj(), moved) - amplitudes[strongest]
        if distances.min(axis=1).max() < 1e-6 and abs(changes).max() < 1e-6 * abs(amplitudes).max():
            group.append(matrix)
    return np.unique(group, axis=0)


class Orbits:
    """`modes` is the set of all images of the given rows, and `leaders` has one mode of each orbit."""

    def __init__(self, rows: Integers, group: Integers) -> None:
        self.group, self.leaders = group, modes.mode_set(leaders_of(rows, group)[0])
        images = (self.leaders @ group).reshape(-1, rows.shape[1])
        signs = modes.signs(images)
        self.modes = modes.mode_set(images)
        places = modes.find(self.modes, images * signs[:, None])
        self.orbit = np.empty(len(self.modes), np.intp)
        self.orbit[places] = np.tile(np.arange(len(self.leaders)), len(group))
        self.sizes = np.bincount(self.orbit)
        self.waves = np.append(1, 2 * self.sizes[1:])  # counting both signs
        # A mode stored as its opposite is conjugated, and one that is reached both ways is real.
        self._imaginary = np.sign(np.bincount(places, signs))

    def spread(self, values: Complexes) -> Complexes:
        """From the leaders to all modes."""
        return values.real[self.orbit] + 1j * (values.imag[self.orbit] * self._imaginary)

    def mean(self, values: Complexes) -> Complexes:
        parts = np.bincount(self.orbit, values.real), np.bincount(self.orbit, values.imag * self._imaginary)
        return np.asarray(parts[0] + 1j * parts[1], complex) / self.sizes


@dataclass(frozen=True, eq=False)
class Symmetric:
    """A real series, by the coefficients of its leaders. A polynomial can be worked out on it."""

    orbits: Orbits
    values: Complexes

    def on(self, orbits: Orbits) -> "Symmetric":
        places = modes.find(self.orbits.leaders, orbits.leaders)
        return Symmetric(orbits, np.where(places >= 0, self.values[places], 0))

    def __add__(self, other: "Symmetric | float") -> "Symmetric":
        if not isinstance(other, Symmetric):
            return Symmetric(self.orbits, self.values + other * (np.arange(len(self.values)) == 0))
        both = Orbits(np.concatenate([self.orbits.leaders, other.orbits.leaders]), self.orbits.group)
        return Symmetric(both, self.on(both).values + other.on(both).values)

    def __mul__(self, other: "Symmetric | float") -> "Symmetric":
        if not isinstance(other, Symmetric):
            return Symmetric(self.orbits, self.values * other)
        size = math.prod(math.sqrt(abs(each.values) ** 2 @ each.orbits.waves) for each in (self, other))
        return product(self, other, _SMALLEST_PRODUCT * size or 1, _MOST_PRODUCTS)


def leaders_of(rows: Integers, group: Integers) -> tuple[Integers, Integers]:
    """For each row, the last in lexicographic order among its images and their opposites; and −1 for an opposite."""
    limit = abs(group).sum(axis=1).max() * abs(rows).max(initial=0)
    keys = (group @ (2.0 * limit + 1) ** np.arange(rows.shape[1])[::-1]).T
    leaders = np.empty_like(rows)
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        leaders[part] = np.einsum("ki,kij->kj", rows[part], group[abs(rows[part] @ keys).argmax(axis=1)])
    signs = modes.signs(leaders)
    return leaders * signs[:, None], signs


def product(first: Symmetric, second: Symmetric, smallest: float, most: int) -> Symmetric:
    """Of two series, from the products of their terms that are above `smallest`, but from at most so many."""
    orbits, half = first.orbits, second.orbits.spread(second.values)
    rows, values = np.concatenate([second.orbits.modes, -second.orbits.modes[1:]]), np.append(half, half[1:].conj())
    order = np.argsort(-abs(values), kind="stable")
    while (counts := np.searchsorted(-abs(values[order]), -smallest / (abs(first.values) + 1e-300))).sum() > most:
        smallest *= 2
    ours = np.repeat(np.arange(len(counts)), counts)
    theirs = order[np.arange(len(ours)) - np.repeat(np.cumsum(counts) - counts, counts)]
    leaders, signs = leaders_of(orbits.leaders[ours] + rows[theirs], orbits.group)
    reached = Orbits(modes.mode_set(leaders), orbits.group)
    # A leader stands for its whole orbit, whose products are shared out over the orbit that they reach.
    terms, places = (first.values * orbits.waves)[ours] * values[theirs], modes.find(reached.leaders, leaders)
    real, imaginary = (np.bincount(places, part, len(reached.leaders)) for part in (terms.real, terms.imag * signs))
    return Symmetric(reached, (real + 1j * imaginary) / reached.waves)


class OrbitPlane(LatticePlane):
    """The transform of one slice, whose coefficients are those of the leaders times the root of their orbits' sizes."""

    def __init__(self, orbits: Orbits, lattice: Rank1) -> None:
        super().__init__(orbits.modes, lattice, 1)
        self._orbits, self.roots = orbits, np.sqrt(orbits.sizes)

    def to_grid(self, values: Complexes, grid: Reals, labels: Sequence[int] = ()) -> None:
        super().to_grid(self._orbits.spread(values[0] / self.roots)[None], grid)

    def to_modes(self, grid: Reals, values: Complexes, labels: Sequence[int] = ()) -> None:
        every = np.empty((1, len(self._orbits.modes)), complex)
        super().to_modes(grid, every)
        values[0] = self._orbits.mean(every[0]) * self.roots
