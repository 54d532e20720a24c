"""Real FFTs of long rows: through mpi4py-fft's FFTW plans where they load, and otherwise through SciPy."""

import importlib
import math
import os
import sys
from functools import cache, lru_cache
from typing import Any

import numpy as np

from pgb.arrays import Complexes, Integers, Reals

_ODD_FACTORS = (1, 3, 5, 7)  # times a power of two: the lengths at which FFTs are fastest


def fast_length(least: float) -> int:
    return min(odd * 2 ** max(2, math.ceil(math.log2(least / odd))) for odd in _ODD_FACTORS)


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
def _fftw_plans(slices: int, points: int) -> tuple[Any, Any]:
    from mpi4py_fft import fftw

    # Measuring a long transform takes seconds, and would make the rounding depend on the timings.
    real, flags = fftw.aligned((slices, points), dtype=float), (fftw.FFTW_ESTIMATE, fftw.FFTW_DESTROY_INPUT)
    forward = fftw.rfftn(real, axes=(1,), flags=flags)
    return forward, fftw.irfftn(forward.output_array, s=(points,), axes=(1,), flags=flags, output_array=real)


def synthesise(terms: Complexes, places: Integers, rows: Reals) -> None:
    """Fill aligned rows with the series that have these terms at these frequencies, and their conjugates."""
    backward = _fftw_plans(*rows.shape)[1] if has_fftw() else None
    spectrum = backward.input_array if backward else np.empty((len(rows), rows.shape[1] // 2 + 1), complex)
    spectrum.view(np.uint8).fill(0)
    for row, source in zip(spectrum, terms):
        row[places] = source
    if backward:
        backward(spectrum, rows)
    else:
        from scipy.fft import irfft

        rows[:] = irfft(spectrum, rows.shape[1], norm="forward", overwrite_x=True)


def analyse(rows: Reals, places: Integers, terms: Complexes) -> None:
    """The rows' discrete Fourier sums at these frequencies. It may overwrite the rows."""
    if has_fftw():
        forward = _fftw_plans(*rows.shape)[0]
        spectrum = forward(rows, forward.output_array)
    else:
        from scipy.fft import rfft

        spectrum = rfft(rows)
    spectrum.take(places, axis=1, out=terms, mode="clip")
