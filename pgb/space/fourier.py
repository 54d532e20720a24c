"""Real FFTs of long rows: through mpi4py-fft's FFTW plans where they load, and otherwise through SciPy.

A row of n = n₁n₂n₃ points, with coprime factors, is transformed as an array of that shape, in which frequency f sits at
(f mod n₁, f mod n₂, f mod n₃). This is the prime-factor algorithm of Good and Thomas. It only reorders the points, and
its short axes stay in the cache, which halves the time of a row of 100,000 points.
"""

import importlib
import math
import os
import sys
from functools import cache, lru_cache
from typing import Any

import numpy as np

from pgb.arrays import Complexes, Integers, Reals

_ONE_AXIS_UP_TO = 10_240
_ODD_FACTORS = sorted(3**a * 5**b * 7**c for a in range(4) for b in range(3) for c in range(3))


def fast_length(least: float) -> int:
    """The next length that is transformed quickly: a power of two, which is not too large, times an odd factor."""
    if least <= _ONE_AXIS_UP_TO:
        return min(odd * 2 ** max(2, math.ceil(math.log2(least / odd))) for odd in (1, 3, 5, 7))
    powers = 1024, 2048, 2 ** max(11, math.ceil(math.log2(least / _ODD_FACTORS[-1])))
    return min(odd * power for odd in _ODD_FACTORS for power in powers if odd * power >= least)


def _shape(points: int) -> tuple[int, ...]:
    if points <= _ONE_AXIS_UP_TO:
        return (points,)
    first, second, third = sorted(math.gcd(points, prime**3) for prime in (3, 5, 7))
    odd = sorted(factor for factor in (first * second, third) if factor > 1)
    return *odd, points // math.prod(odd)


def aligned_zeros(*shape: int) -> Reals:
    """An array that FFTW can work on where it lies."""
    size = math.prod(shape)
    room = np.zeros(size + 8)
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
def _fftw_plans(rows: int, shape: tuple[int, ...]) -> tuple[Any, Any]:
    from mpi4py_fft import fftw

    # Measuring a long transform takes seconds, and would make the rounding depend on the timings.
    real, flags = fftw.aligned((rows, *shape), dtype=float), (fftw.FFTW_ESTIMATE, fftw.FFTW_DESTROY_INPUT)
    axes = tuple(range(1, real.ndim))
    forward = fftw.rfftn(real, axes=axes, flags=flags)
    return forward, fftw.irfftn(forward.output_array, s=shape, axes=axes, flags=flags, output_array=real)


class SparseFft:
    """Between real rows and their terms at some frequencies, or where `signs` is −1 at the opposite ones."""

    def __init__(self, frequencies: Integers, points: int) -> None:
        self._shape = shape = _shape(points)
        self._axes, self._halved = tuple(range(1, len(shape) + 1)), (*shape[:-1], shape[-1] // 2 + 1)
        last = frequencies % shape[-1]
        self.signs = np.where(2 * last > shape[-1], -1, 1)
        self._places = self._place_of(frequencies * self.signs)
        # At both ends of the halved axis, a frequency and its opposite are both stored.
        self._paired = np.flatnonzero(2 * last % shape[-1] == 0)
        self._opposites = self._place_of(-frequencies[self._paired])

    def _place_of(self, frequencies: Integers) -> Integers:
        return np.asarray(np.ravel_multi_index([frequencies % length for length in self._shape], self._halved))

    def synthesise(self, terms: Complexes, grid: Reals) -> None:
        """Fill an aligned grid with the rows that have these terms and their conjugates."""
        rows = grid.reshape(len(terms), *self._shape)
        backward = _fftw_plans(len(rows), self._shape)[1] if has_fftw() else None
        spectrum = backward.input_array if backward else np.empty((len(rows), *self._halved), complex)
        spectrum.view(np.uint8).fill(0)
        flat = spectrum.reshape(len(rows), -1)
        flat[:, self._opposites] = terms[:, self._paired].conj()
        for row, source in zip(flat, terms):
            row[self._places] = source
        if backward:
            backward(spectrum, rows)
        else:
            from scipy.fft import ifftn, irfft

            # In two steps, since irfftn would copy the spectrum, which takes longer than the transform.
            spectrum = ifftn(spectrum, axes=self._axes[:-1], norm="forward", overwrite_x=True)
            rows[...] = irfft(spectrum, self._shape[-1], norm="forward", overwrite_x=True)

    def analyse(self, grid: Reals, terms: Complexes) -> None:
        """The rows' discrete Fourier sums. It may overwrite the grid."""
        rows = grid.reshape(len(terms), *self._shape)
        if has_fftw():
            forward = _fftw_plans(len(rows), self._shape)[0]
            spectrum = forward(rows, forward.output_array)
        else:
            from scipy.fft import rfftn

            spectrum = rfftn(rows, axes=self._axes)
        spectrum.reshape(len(rows), -1).take(self._places, axis=1, out=terms, mode="clip")
