"""Q(u) = ⟨u⁴⟩/4 and its derivatives: the only part of the energy that needs the slices and the grid.

The transforms are linear, so the point u is moved where it is held and is never transformed again. A step then costs
one transform of its direction to the grid, and one of u³ back.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from pgb.arrays import Complexes, Reals
from pgb.parallel.ranks import split_evenly
from pgb.space.plane import alias_free_grid, compacted, transform_named
from pgb.space.space import Space

_BLOCK_POINTS = 24_000  # five arrays of this size fit a 1 MB cache
_KEPT_POINTS_A_MODE = 20
_KEPT_POINTS_ANYWAY = 8_000_000  # on all slices: 128 MB over all ranks


def block_length(grid: Sequence[int]) -> int:
    return max(1, _BLOCK_POINTS // math.prod(grid))


def keeps_grid(grid: Sequence[int], modes: int, slices: int) -> bool:
    """Whether the grid is small enough to keep. If not, only modes are kept, and the grid is made block by block."""
    return math.prod(grid) <= max(_KEPT_POINTS_A_MODE * modes, _KEPT_POINTS_ANYWAY / slices)


def blocks_of(slices: int, grid: Sequence[int]) -> list[slice]:
    return split_evenly(slices, -(-slices // block_length(grid))) if slices else []


class Quartic:
    def __init__(self, space: Space, transform: str) -> None:
        self.space, self._clock = space, space.ranks.clock
        indices = compacted(space.modes)
        grid = alias_free_grid(indices)
        self.plane = transform_named(transform, grid)(indices, grid, block_length(grid))
        self._keep = keeps_grid(grid, len(indices), len(space.root_weights))
        self._blocks = blocks_of(space.layout.by_slices[0], grid)
        points = self.plane.points
        self._direction = np.zeros(space.layout.by_slices, complex)
        self._point = self._direction if self._keep else np.zeros_like(self._direction)
        held = np.zeros((2, points * (len(self._point) if self._keep else self.plane.block)))
        work = np.empty((2, points * self.plane.block))
        self._grids = []
        for block in self._blocks:
            start, size = points * block.start * self._keep, points * (block.stop - block.start)
            self._grids.append((*held[:, start : start + size], *work[:, :size]))

    def _sweep(self, point: Complexes | None, direction: bool) -> Iterator[tuple[slice, Reals, Reals, Reals, Reals]]:
        """Each block, with the point and the direction on its grid, made afresh if asked, and two scratch arrays."""
        self._clock.lap("vectors")
        for block, (u, e, first, second) in zip(self._blocks, self._grids):
            if point is not None:
                self.plane.to_grid(point[block], u)
            if direction:
                self.plane.to_grid(self._direction[block], e)
            self._clock.lap("FFT")
            yield block, u, e, first, second
            self._clock.lap("pointwise")

    def _unless_kept(self) -> Complexes | None:
        return None if self._keep else self._point

    def _store(self, grid: Reals, block: slice) -> None:
        self._clock.lap("pointwise")
        self.plane.to_modes(grid, self._direction[block])
        self._clock.lap("FFT")

    def place(self, point: Reals) -> None:
        self.space.to_slices(point, self._point)
        if self._keep:
            for block, (u, *_) in zip(self._blocks, self._grids):
                self.plane.to_grid(self._point[block], u)
            self._clock.lap("FFT")

    def along(self, direction: Reals) -> Reals:
        """This rank's share of the coefficients of t, t², t³ and t⁴ in Q(u + t·direction)."""
        self.space.to_slices(direction, self._direction)
        sums = np.zeros(4)
        for _, u, e, mixed, square in self._sweep(self._unless_kept(), direction=True):
            np.multiply(u, e, out=mixed)
            first = mixed.dot(np.square(u, out=square))
            np.square(e, out=square)
            sums += first, mixed.dot(mixed), mixed.dot(square), square.dot(square)
        return sums * (1, 1.5, 1, 0.25) * (self.space.multiplicity / self.plane.points)

    def cube(self, step: float = 0, ahead: float = 0) -> Complexes:
        """Move u by `step` times the last direction, which is spent, and give u³ by modes at `ahead` times further."""
        point = self._unless_kept()
        if point is not None and (step or ahead):
            point = _advance(point.view(float), self._direction.view(float), step, ahead).view(complex)
        for block, u, e, cube, _ in self._sweep(point, direction=False):
            there = _advance(u, e, step, ahead) if self._keep and (step or ahead) else u
            np.square(there, out=cube)
            cube *= there
            self._store(cube, block)
        return self.space.to_modes(self._direction)

    def square_times(self, direction: Reals) -> Complexes:
        """u² times a vector, by modes."""
        self.space.to_slices(direction, self._direction)
        for block, u, e, _, _ in self._sweep(self._unless_kept(), direction=True):
            e *= u
            e *= u
            self._store(e, block)
        return self.space.to_modes(self._direction)


def _advance(point: Reals, direction: Reals, step: float, ahead: float) -> Reals:
    """Move the point, and return the position ahead of it, without allocating."""
    if step != 1:
        direction *= step
    point += direction
    if not ahead:
        return point
    direction *= ahead / step
    direction += point
    return direction
