"""Real FFTs of long rows with few terms: through mpi4py-fft's FFTW plans where they load, and otherwise through SciPy.

A real row of 2h points is read as h complex ones, since FFTW vectorises only complex transforms well. Its even and odd
points are then told apart at the wanted frequencies alone.

With h = h₁h₂…, in coprime factors, the row is transformed as an array of that shape, in which frequency f sits at
(f mod h₁, f mod h₂, …). This is the prime-factor algorithm of Good and Thomas. It only reorders the points, and its
short axes stay in the cache.
"""

import importlib
import itertools
import math
import os
import sys
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

import numpy as np

from pgb.arrays import Complexes, Integers, Reals
from pgb.space.pointwise import gather_pairs, scatter_pairs

_ODD_AXES = (1, 3, 9), (1, 5), (1, 7), (1, 11), (1, 13)  # FFTW has one routine for each
_ODD_FACTORS = sorted(map(math.prod, itertools.product(*_ODD_AXES)))
_EVEN_AXIS = 32  # or twice or four times that; longer ones give strides that collide in the cache
_CACHED = 2**18  # coefficients; beyond the cache FFTW is no quicker than NumPy, and its plans hold copies
_DENSE_UP_TO = 3003  # the odd factors beyond it are far apart


def fast_length(least: float) -> int:
    """The next length that is transformed quickly."""
    shortest = max(min(_EVEN_AXIS, least / 32), least / (8 * _DENSE_UP_TO), 2)
    evens = [2 ** (math.ceil(math.log2(shortest)) + more) for more in range(3)]
    return min(2 * odd * even for odd in _ODD_FACTORS for even in evens if 2 * odd * even >= least)


def _shape(length: int) -> tuple[int, ...]:
    odd = sorted(factor for axes in _ODD_AXES if (factor := math.gcd(length, axes[-1])) > 1)
    return *odd, length // math.prod(odd)


def aligned_zeros(*shape: int, make: Callable[[int], Reals] = np.zeros) -> Reals:
    """An array that FFTW can work on where it lies."""
    size = math.prod(shape)
    room = make(size + 8)
    start = -room.ctypes.data % 64 // 8
    return room[start : start + size].reshape(shape)


@cache
def has_fftw() -> bool:
    """Whether mpi4py-fft loads, and does so without starting MPI behind a lone script's back."""
    if "mpi4py.MPI" not in sys.modules and os.environ.get("MPI4PY_RC_INITIALIZE") != "false":
        return False
    try:
        importlib.import_module("mpi4py_fft.fftw")
    except (ImportError, RuntimeError):
        return False
    return True


@lru_cache(maxsize=4)
def _fftw_plans(shape: tuple[int, ...]) -> tuple[Any, Any]:
    from mpi4py_fft import fftw

    # Measuring a long transform takes seconds, and would make the rounding depend on the timings.
    rows, flags = fftw.aligned(shape, dtype=complex), (fftw.FFTW_ESTIMATE, fftw.FFTW_DESTROY_INPUT)
    axes = tuple(range(1, len(shape)))
    forward = fftw.fftn(rows, axes=axes, flags=flags)
    return forward, fftw.ifftn(forward.output_array, axes=axes, flags=flags, output_array=rows)


@lru_cache(maxsize=4)
def _column_plan(shape: tuple[int, ...], forward: bool) -> Any:
    from mpi4py_fft import fftw

    return (fftw.fftn if forward else fftw.ifftn)(
        fftw.aligned(shape, dtype=complex), axes=(1,), flags=(fftw.FFTW_ESTIMATE,)
    )


def along_columns(values: Complexes, forward: bool) -> Complexes:
    """From values along the second of three axes to their Fourier coefficients, or back."""
    if not (0 < values.size <= _CACHED and has_fftw()):
        return np.ascontiguousarray((np.fft.fft if forward else np.fft.ifft)(values, axis=1, norm="forward"))
    out = aligned_zeros(*values.shape[:2], 2 * values.shape[2], make=np.empty)
    _column_plan(values.shape, forward)(values, out.view(complex))
    if forward:
        out *= 1 / values.shape[1]
    return out.view(complex)


class SparseFft:
    """Between the real rows Σ scale · term · exp(2πi·frequency·j/points) + c.c. and their terms."""

    def __init__(self, frequencies: Integers, points: int, scales: Reals | float = 0.5) -> None:
        self._points, self._shape = points, _shape(points // 2)
        self._axes = tuple(range(1, len(self._shape) + 1))
        both = np.stack([frequencies, -frequencies])
        self._places = np.asarray(np.ravel_multi_index([both % axis for axis in self._shape], self._shape), np.int64)
        # The odd points are the imaginary parts, and lie one step further on.
        self._weights = scales * (1 + 1j * np.exp(2j * np.pi / points * both))

    def synthesise(self, terms: Complexes, grid: Reals) -> None:
        """Fill an aligned grid with the rows that have these terms."""
        rows = grid.view(complex).reshape(len(terms), *self._shape)
        backward = _fftw_plans(rows.shape)[1] if has_fftw() else None
        spectrum = backward.input_array if backward else rows
        scatter_pairs(terms, self._weights, self._places, spectrum.reshape(len(rows), -1))
        if backward:
            backward(spectrum, rows)
        else:
            from scipy.fft import ifftn

            if not np.shares_memory(done := ifftn(rows, axes=self._axes, norm="forward", overwrite_x=True), rows):
                rows[...] = done

    def analyse(self, grid: Reals, terms: Complexes) -> None:
        """The rows' discrete Fourier coefficients, times twice the scales. It may overwrite the grid."""
        rows = grid.view(complex).reshape(len(terms), *self._shape)
        if has_fftw():
            forward = _fftw_plans(rows.shape)[0]
            spectrum = forward(rows, forward.output_array)
        else:
            from scipy.fft import fftn

            spectrum = fftn(rows, axes=self._axes, overwrite_x=True)
        gather_pairs(spectrum.reshape(len(rows), -1), self._weights, self._places, 1 / self._points, terms)
