"""The in-plane transform: between the kept modes of a block of slices and their values on a grid of the d-torus.

A coefficient is √2 φ̂(k), or φ̂(0), so that the plain sum of squares is the field's mean square. The order of the grid's
points is left to each transform, since only pointwise work is done on them.
"""

import importlib.util
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from pgb.arrays import Complexes, Integers, Reals
from pgb.errors import InputError
from pgb.physics.lattice import compacting_change
from pgb.space.fourier import has_fftw
from pgb.space.modes import extents

_FFTW_FROM = 160  # the points along a direction from which FFTW repays its planning


def compacted(modes: Integers) -> Integers:
    """The modes in the lattice basis with the smallest grid, and with at least one direction."""
    return modes @ compacting_change(modes).T if modes.shape[1] else np.zeros((1, 1), np.int64)


def alias_free_grid(indices: Integers) -> tuple[int, ...]:
    """The least number of points a direction that makes the mean of a quartic exact."""
    return tuple((4 * extents(indices) + 1).tolist())


def transform_named(name: str, grid: Sequence[int]) -> type["Plane"]:
    """The transform for an exact grid."""
    wanted = name == "fftw" or (name != "matrix" and max(grid, default=0) >= _FFTW_FROM)
    if wanted and (has_fftw() or (name == "fftw" and importlib.util.find_spec("mpi4py_fft"))):
        return FftwPlane
    if name == "fftw":
        raise InputError('solver.transform = "fftw" needs mpi4py-fft; run `make setup`, or choose "matrix"')
    return MatrixPlane


class Plane(ABC):
    """`indices` starts with k = 0. A block has at most `block` slices, and its grid values are one flat array.

    `labels` number a block's slices, for the grids that differ from slice to slice.
    """

    def __init__(self, indices: Integers, grid: Sequence[int], block: int) -> None:
        self.grid = tuple(grid)
        self.points = self.run = math.prod(grid)  # `run` points of one slice lie side by side
        self.block = block
        self._extents = extents(indices)
        # Only k₁ ≥ 0 is transformed; a mode on the other side enters as the conjugate of its opposite.
        self._signs = np.where(indices[:, 0] < 0, -1, 1)
        self._indices = indices * self._signs[:, None]

    def _connect(self, size: int, places: Integers, into: Reals, out_of: Reals) -> None:
        """Say where each mode sits in a spectrum of this size, and its factors on the way in and out."""
        self._places = places
        self._sources = np.zeros(size, np.intp)
        self._sources[places] = np.arange(len(places))
        self._into = np.zeros((size, 2))
        self._into[places] = np.stack([into, into * self._signs], axis=1)
        self._out_of = np.stack([out_of, out_of * self._signs], axis=1)
        self._into[places[0], 1] = self._out_of[0, 1] = 0

    def _factors(self, zero: float, others: float) -> Reals:
        return np.where(self._indices.any(axis=1), others, zero)

    def _scatter(self, values: Complexes, spectrum: Complexes) -> None:
        parts = values.take(self._sources, axis=1, out=spectrum, mode="clip").view(float)
        parts *= self._into.reshape(-1)

    def _gather(self, spectrum: Complexes, values: Complexes) -> None:
        parts = spectrum.take(self._places, axis=1, out=values, mode="clip").view(float)
        parts *= self._out_of.reshape(-1)

    @abstractmethod
    def to_grid(self, values: Complexes, grid: Reals, labels: Sequence[int] = ()) -> None: ...

    @abstractmethod
    def to_modes(self, grid: Reals, values: Complexes, labels: Sequence[int] = ()) -> None: ...


class MatrixPlane(Plane):
    """One matrix product a direction, which never touches the zeros of the padding. It needs only NumPy."""

    name = "matrix"

    def __init__(self, indices: Integers, grid: Sequence[int], block: int) -> None:
        super().__init__(indices, grid, block)
        self.run = grid[0]
        lowest = np.concatenate([[0], -self._extents[1:]])
        shape = (self._extents - lowest + 1).tolist()
        self._size = math.prod(shape)
        factors = self._factors(1, math.sqrt(2))
        places = np.ravel_multi_index(tuple((self._indices - lowest).T), shape)
        self._connect(self._size, places, factors, factors / self.points)
        first, *others = (
            np.exp(2j * np.pi * (np.outer(np.arange(points), np.arange(low, high + 1)) % points) / points)
            for points, low, high in zip(grid, lowest, self._extents)
        )
        self._real_waves = first.conj().view(float)
        self._real_waves_transposed = self._real_waves.T.copy()
        self._waves = [(waves, waves.conj()) for waves in others]
        self._work = np.empty((2, block * shape[0] * (self.points // grid[0])), complex)
        self._stages: dict[int, list[Complexes]] = {}

    def _buffers(self, slices: int) -> list[Complexes]:
        """Flat views for the data before each direction's product, from the modes towards the grid."""
        if slices not in self._stages:
            sizes = [slices * self._size]
            for waves, _ in reversed(self._waves):
                sizes.append(sizes[-1] // waves.shape[1] * len(waves))
            self._stages[slices] = [self._work[stage % 2, :size] for stage, size in enumerate(sizes)]
        return self._stages[slices]

    def to_grid(self, values: Complexes, grid: Reals, labels: Sequence[int] = ()) -> None:
        stages = self._buffers(len(values))
        self._scatter(values, stages[0].reshape(-1, self._size))
        # Each product consumes the last axis and puts the new one first, so it is a single gemm.
        for (waves, _), source, target in zip(reversed(self._waves), stages, stages[1:]):
            np.matmul(waves, source.reshape(-1, waves.shape[1]).T, out=target.reshape(len(waves), -1))
        real_waves = self._real_waves_transposed
        np.matmul(stages[-1].view(float).reshape(-1, len(real_waves)), real_waves, out=grid.reshape(-1, self.grid[0]))

    def to_modes(self, grid: Reals, values: Complexes, labels: Sequence[int] = ()) -> None:
        stages = self._buffers(len(values))[::-1]
        real_waves = self._real_waves
        np.matmul(
            grid.reshape(-1, self.grid[0]), real_waves, out=stages[0].view(float).reshape(-1, real_waves.shape[1])
        )
        for (_, waves), source, target in zip(self._waves, stages, stages[1:]):
            np.matmul(source.reshape(len(waves), -1).T, waves, out=target.reshape(-1, waves.shape[1]))
        self._gather(stages[-1].reshape(-1, self._size), values)


class FftwPlane(Plane):
    """Measured real-to-complex FFTW plans from mpi4py-fft."""

    name = "fftw"

    def __init__(self, indices: Integers, grid: Sequence[int], block: int) -> None:
        from scipy.fft import next_fast_len

        super().__init__(indices, [next_fast_len(points, real=True) for points in grid], block)
        # FFTW halves the last axis, so the directions run backwards.
        shape = [self.grid[0] // 2 + 1, *self.grid[1:]][::-1]

        def places(indices: Integers) -> Integers:
            return np.asarray(np.ravel_multi_index(tuple(indices.T[::-1]), shape, mode="wrap"))

        into, out_of = self._factors(1, math.sqrt(0.5)), self._factors(1, math.sqrt(2)) / self.points
        self._connect(math.prod(shape), places(self._indices), into, out_of)
        # On the plane k₁ = 0 it wants both members of each pair.
        paired = np.flatnonzero(self._indices[:, 0] == 0)[1:]
        opposites = places(-self._indices[paired])
        self._sources[opposites] = paired
        self._into[opposites] = self._into[self._places[paired]] * (1, -1)
        self._plans: dict[int, tuple[Any, Any]] = {}

    def _plan(self, slices: int) -> tuple[Any, Any]:
        if slices not in self._plans:
            from mpi4py_fft import fftw

            shape, axes = self.grid[::-1], tuple(range(1, len(self.grid) + 1))
            real, flags = fftw.aligned((slices, *shape), dtype=float), (fftw.FFTW_MEASURE, fftw.FFTW_DESTROY_INPUT)
            forward = fftw.rfftn(real, axes=axes, flags=flags)
            backward = fftw.irfftn(forward.output_array, s=shape, axes=axes, flags=flags, output_array=real)
            self._plans[slices] = forward, backward
        return self._plans[slices]

    def to_grid(self, values: Complexes, grid: Reals, labels: Sequence[int] = ()) -> None:
        backward = self._plan(len(values))[1]
        self._scatter(values, backward.input_array.reshape(len(values), -1))
        grid[:] = backward().reshape(-1)

    def to_modes(self, grid: Reals, values: Complexes, labels: Sequence[int] = ()) -> None:
        forward = self._plan(len(values))[0]
        forward.input_array.reshape(-1)[:] = grid
        self._gather(forward().reshape(len(values), -1), values)
