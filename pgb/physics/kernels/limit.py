"""A kernel that is 0/0 at k = 0, as the transform of a step is. Nearby, its terms cancel past a float's digits."""

from collections.abc import Callable

import flint
import numpy as np
from numpy.polynomial import Chebyshev

from pgb.arrays import Reals
from pgb.physics.kernels.shape import WAVE_NUMBERS

_BITS = 2000  # enough for terms of k⁻¹² to cancel at the least k
_TINY = 1e-30, 1e-40  # times the least k of a minimum: a kernel that has a limit is the same at both
_SAMPLES_A_DECADE = 8
_SOUND = 1e-12  # the relative error of floats that will do
_DEGREE = 24  # the terms cancel within a wavelength or so of the step, which far fewer would fit


def near_zero(rounded: Callable[[Reals], Reals], exact: Callable[[flint.arb], flint.arb]) -> Chebyshev | None:
    """The kernel up to the k from which floats will do, given both ways to work it out. None if it has no limit."""

    def true(k: Reals) -> Reals:
        before, flint.ctx.prec = flint.ctx.prec, _BITS
        try:
            return np.array([float(exact(flint.arb(each)).mid()) for each in k.tolist()])
        finally:
            flint.ctx.prec = before

    k = np.geomspace(*WAVE_NUMBERS, round(np.log10(WAVE_NUMBERS[1] / WAVE_NUMBERS[0])) * _SAMPLES_A_DECADE)
    (nearby, limit), values = true(WAVE_NUMBERS[0] * np.array(_TINY)), true(k)
    sizes = np.maximum(abs(values), abs(limit))
    if not abs(nearby - limit) <= _SOUND * sizes[0]:
        return None
    sound = np.convolve(abs(rounded(k) - values) <= _SOUND * sizes, np.ones(4), "valid") == 4
    return Chebyshev.interpolate(true, _DEGREE, domain=[0, k[sound.argmax()]])
