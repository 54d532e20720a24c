"""The one notion of a resolution, for both slabs."""

import itertools
import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from pgb.arrays import Integers, Reals
from pgb.space.grids import Rule


@dataclass(frozen=True, eq=False)
class Grid:
    """Waves along x are resolved up to the wave number N/L.

    For that an anchored slab takes polynomials of degree N on 2N Gauss slices, and a free one `even_slices`.
    """

    L: float
    N: int
    modes: Integers
    symmetric: bool = False  # whether an anchored field is held mirror-symmetric, on half of its slices
    rule: Rule | None = None  # by which the plane is integrated over, once that is chosen

    def without_symmetry(self) -> "Grid":
        return replace(self, symmetric=False) if self.symmetric else self

    @property
    def even_slices(self) -> Reals:
        """Their x. The wall at +L is the one at −L over again."""
        count = even_count(self.N)
        return self.L * (2 * np.arange(count) / count - 1)

    @property
    def even_wave_numbers(self) -> Reals:
        """Of the Fourier series on those slices, in the FFT's order."""
        count = even_count(self.N)
        return np.fft.fftfreq(count, 1 / count) * math.pi / self.L


@cache
def even_count(N: int) -> int:
    """The least that resolves the wave number N/L and has only small factors, for which an FFT is quick."""
    return next(count for count in itertools.count(2 * math.ceil(N / math.pi), 2) if 210**30 % count == 0)
