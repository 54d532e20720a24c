"""The polynomials in x times the modes, spread over the ranks.

A vector is a real array with a row for each ψⱼ, the even ones first, and two columns, the real and imaginary parts,
for each of this rank's modes. Its plain sum of squares, over all ranks, is the slab's mean square of the field.
"""

from collections.abc import Sequence

import numpy as np

from pgb.arrays import Complexes, Integers, Reals
from pgb.parallel.ranks import Ranks
from pgb.space.slices import Slices
from pgb.space.xbasis import Parity

_FEW_COLUMNS, _BAND = 128, 8


def _product(table: Reals, columns: Reals, out: Reals) -> None:
    """BLAS repacks a large table at every call, which few columns do not repay. Thin bands it takes as they are."""
    banded = len(table) // _BAND * _BAND if 0 < columns.shape[1] <= _FEW_COLUMNS and table.size > 2**17 else 0
    if banded:
        bands = table[:banded].reshape(-1, _BAND, table.shape[1])
        np.matmul(bands, columns, out=out[:banded].reshape(-1, _BAND, out.shape[1]))
    np.matmul(table[banded:], columns, out=out[banded:])


class Space(Slices):
    """Given the even parity alone, it holds mirror-symmetric fields and only the slices with x > 0."""

    def __init__(self, parities: Sequence[Parity], modes: Integers, ranks: Ranks) -> None:
        self.parities, self.symmetric, self._half = parities, len(parities) == 1, len(parities[0].table)
        # The quadrature's weights are in the values already, but a slice may stand for its mirror image too.
        super().__init__(self._half * len(parities), modes, ranks, weight=2 if self.symmetric else 1)
        self.eigenvalues = np.concatenate([parity.eigenvalues for parity in parities])
        evens = len(parities[0].eigenvalues)
        self.rows = [slice(0, evens), slice(evens, None)][: len(parities)]
        self.shape = len(self.eigenvalues), 2 * len(self.local_modes)
        # The constant ψ₀ is 1, so the table's first column holds the weights' fourth roots.
        self.root_weights = np.tile(parities[0].table[:, :1], (len(parities), 1))
        self._odd_part = np.empty((0 if self.symmetric else self._half, self.shape[1]))

    def zeros(self) -> Reals:
        return np.zeros(self.shape)

    def slice_labels(self) -> list[int]:
        """For each of this rank's slices, its place counted from x = 0, which mirror images share."""
        return [place % self._half for place in range(self.layout.slices.start, self.layout.slices.stop)]

    def ones(self) -> Reals:
        return self.root_weights[self.layout.slices, 0]

    def in_slice_order(self, ascending: np.ndarray) -> np.ndarray:
        """Rows given on the 2N ascending slices, in this space's order: x > 0 outwards, then x < 0 outwards."""
        return np.concatenate([ascending[self._half :], ascending[self._half - 1 :: -1]][: len(self.parities)])

    def ascending(self, rows: Reals) -> Reals:
        """The inverse of `in_slice_order`."""
        return np.concatenate([rows[-self._half :][::-1], rows[: self._half]])

    def synthesise(self, vector: Reals, values: Complexes | None = None) -> Complexes:
        """The values w^¼ u on every slice, by modes."""
        values = np.empty(self.layout.by_modes, complex) if values is None else values
        right, left = values.view(float)[: self._half], values.view(float)[self._half :]
        self.ranks.clock.lap("vectors")
        _product(self.parities[0].table, vector[self.rows[0]], out=right)
        if not self.symmetric:
            _product(self.parities[1].table, vector[self.rows[1]], out=self._odd_part)
            np.subtract(right, self._odd_part, out=left)
            right += self._odd_part
        self.ranks.clock.lap("x transform")
        return values

    def transpose(self, values: Complexes, vector: Reals) -> Reals:
        """The transpose of `synthesise`. It overwrites the values."""
        right, left = values.view(float)[: self._half], values.view(float)[self._half :]
        if not self.symmetric:
            np.subtract(right, left, out=self._odd_part)
            right += left
            _product(self.parities[1].table.T, self._odd_part, out=vector[self.rows[1]])
        _product(self.parities[0].table.T, right, out=vector[self.rows[0]])
        self.ranks.clock.lap("x transform")
        return vector

    def to_slices(self, vector: Reals, by_slices: Complexes) -> None:
        by_modes = by_slices if self._by_modes is None else self._by_modes
        self.layout.to_slices(self.synthesise(vector, by_modes), by_slices)

    def project(self, values: Complexes) -> Reals:
        """The vector nearest to φ̂ given on this space's slices. It overwrites the values."""
        values *= self.scaling
        values *= self.weight * self.root_weights**3
        return self.transpose(values, self.zeros())

    def to_legendre(self, vector: Reals) -> Complexes:
        """The Legendre coefficients of φ̂, shape (N + 1, local modes)."""
        series = np.zeros((self._half + 1, self.shape[1]))
        for odd, (parity, rows) in enumerate(zip(self.parities, self.rows)):
            series[odd::2] = parity.to_legendre @ vector[rows]
        series /= np.repeat(self.scaling, 2)
        return series.view(complex)

    def from_legendre(self, series: Complexes) -> Reals:
        """The vector nearest to a Legendre series of any degree."""
        vector = self.zeros()
        for odd, (parity, rows) in enumerate(zip(self.parities, self.rows)):
            terms = np.ascontiguousarray(series[odd : self._half + 1 : 2] * self.scaling).view(float)
            vector[rows] = parity.to_legendre[: len(terms)].T @ terms
        return vector
