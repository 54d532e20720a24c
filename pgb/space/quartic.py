"""The `Integral` of a lone quartic, by Q(u) = ⟨u⁴⟩/4 for u = φ − centre. Its line is exact.

The transforms are linear, so the point u is moved where it is held and is never transformed again. A step then costs
one transform of its direction to the grid, and one of u³ back.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pgb.arrays import Complexes, Reals
from pgb.physics.terms.quartic import Completed
from pgb.space import pointwise
from pgb.space.fourier import aligned_zeros
from pgb.space.grids import DENSE_BOX, AnyPlane, blocks_of, slice_means
from pgb.space.slices import Slices

_KEPT_ON_A_LATTICE = 32  # points a mode
_KEPT_POINTS_ANYWAY = 8_000_000  # on all slices: 128 MB over all ranks


def keeps_grid(grid: Sequence[int], modes: int, slices: int) -> bool:
    """Whether the grid is small enough to keep. If not, only modes are kept, and the grid is made block by block."""
    a_mode = _KEPT_ON_A_LATTICE if len(grid) == 1 else DENSE_BOX
    return math.prod(grid) <= max(a_mode * modes, _KEPT_POINTS_ANYWAY / slices)


class _Block(NamedTuple):
    """Some slices, and flat arrays on their grid."""

    slices: slice
    point: Reals
    direction: Reals
    scratch: Reals  # three arrays that all blocks share, so that they stay in the cache


class QuarticIntegral:
    reach = math.inf

    def __init__(self, quartic: Completed, space: Slices, plane: AnyPlane, may_keep: bool) -> None:
        self._quartic, self.space, self.plane, self._clock = quartic, space, plane, space.ranks.clock
        self._keep = may_keep and keeps_grid(self.plane.grid, len(space.modes), space.count)
        self._labels = space.slice_labels()
        # By slices. If the grid is kept, the point only passes through on its way there.
        self._direction = np.zeros(space.layout.by_slices, complex)
        self._point = self._direction if self._keep else np.zeros(space.layout.by_slices, complex)
        self._foreseen = np.zeros(space.layout.by_slices, complex)
        self._foreseen_ahead: float | None = None

        points = self.plane.points
        held = aligned_zeros(2, points * (len(self._point) if self._keep else self.plane.block))
        scratch = aligned_zeros(3, points * self.plane.block)
        self._blocks = []
        for part in blocks_of(len(self._point), self.plane.grid):
            start, size = points * part.start * self._keep, points * (part.stop - part.start)
            self._blocks.append(
                _Block(part, held[0, start : start + size], held[1, start : start + size], scratch[:, :size])
            )

    def _sweep(self, point: Complexes | None = None) -> Iterator[_Block]:
        """Each block. Unless the grid is kept, the point, or this one in its place, is put on it first."""
        self._clock.lap("vectors")
        for block in self._blocks:
            if not self._keep:
                self._to_grid(self._point if point is None else point, block, block.point)
            yield block
            self._clock.lap("pointwise")

    def _to_grid(self, values: Complexes, block: _Block, grid: Reals) -> Reals:
        self.plane.to_grid(values[block.slices], grid, self._labels[block.slices])
        self._clock.lap("FFT")
        return grid

    def _to_modes(self, grid: Reals, block: _Block, values: Complexes) -> None:
        self._clock.lap("pointwise")
        self.plane.to_modes(grid, values[block.slices], self._labels[block.slices])
        self._clock.lap("FFT")

    def place(self, point: Reals) -> bool:
        self._foreseen_ahead = None
        self.space.to_slices(point[0], self._point)
        self._point[:, 0] -= self._quartic.centre * self.space.ones()
        for block in self._blocks if self._keep else ():
            self._to_grid(self._point, block, block.point)
        return True

    def along(self, direction: Reals, ahead: float | None = None) -> Reals:
        """Given `ahead`, it bets on that force, and does its work while each block is in the cache."""
        self._take_back()
        self.space.to_slices(direction[0], self._direction)
        sums = np.zeros(4)
        for block in self._sweep():
            passing, first, second = block.scratch
            e = self._to_grid(self._direction, block, block.direction if ahead is None else passing)
            sums += pointwise.line_sums(block.point, e, first, second)
            if ahead is not None:
                pointwise.advance_and_cube(block.point, e, first, 1, ahead)
                self._to_modes(first, block, self._foreseen)
        self._foreseen_ahead = ahead
        return sums * (1, 1.5, 1, 0.25) * (self._quartic.weight * self.space.weight / self.plane.points)

    def _take_back(self) -> None:
        """Undo a lost bet."""
        if self._foreseen_ahead is not None and self._keep:
            for block in self._sweep():
                np.subtract(block.point, self._to_grid(self._direction, block, block.direction), out=block.point)
        self._foreseen_ahead = None

    def _by_modes(self, values: Complexes, factor: float) -> Complexes:
        if factor != 1:
            values.view(float)[...] *= factor
        return self.space.to_modes(values)[None]

    def force(self, step: float = 0, ahead: float = 0) -> Complexes:
        if (step, ahead) == (1, self._foreseen_ahead):
            self._foreseen_ahead = None
            if not self._keep:
                self._point += self._direction
            return self._by_modes(self._foreseen, self._quartic.weight)
        self._take_back()
        there = None
        if not self._keep:
            there = pointwise.advance(self._point.view(float), self._direction.view(float), step, ahead).view(complex)
            step = ahead = 0
        for block in self._sweep(there):
            pointwise.advance_and_cube(block.point, block.direction, block.scratch[0], step, ahead)
            self._to_modes(block.scratch[0], block, self._direction)
        return self._by_modes(self._direction, self._quartic.weight)

    def hessian_times(self, direction: Reals) -> Complexes:
        self._take_back()
        self.space.to_slices(direction[0], self._direction)
        for block in self._sweep():
            product = self._to_grid(self._direction, block, block.scratch[0])
            product *= block.point
            product *= block.point
            self._to_modes(product, block, self._direction)
        return self._by_modes(self._direction, 3 * self._quartic.weight)

    def means(self) -> Reals:
        self._take_back()
        means = np.empty(len(self._point))
        for block in self._sweep():
            squares = np.square(block.point, out=block.scratch[0])
            means[block.slices] = slice_means(self.plane, np.square(squares, out=squares))
        return means * self._quartic.weight / (4 * self.space.ones() ** 4)
