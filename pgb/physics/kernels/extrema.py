"""Finding the minima of any kernel, and refusing one that no crystal could have."""

import math
from collections.abc import Callable

import numpy as np

from pgb.arrays import Integers, Reals
from pgb.physics.kernels.shape import WAVE_NUMBERS, Shape, soft

_STEP = 1e-3  # between samples, as a share of k
# Times the deepest minimum's k: where others are sought, beyond which a ripple is too fast for the samples;
# where K shows whether it is bounded below; and where no grid goes, so that an overflow does no harm.
_AROUND, _FAR, _REACH = 100, 1e6, 30
_MOST_MINIMA = 8


def shape_of(kernel: Callable[[Reals], Reals]) -> Shape:
    """Or a ValueError with the cause."""
    k = np.append(0, np.exp(np.arange(math.log(WAVE_NUMBERS[0] / _AROUND), math.log(WAVE_NUMBERS[1] * _FAR), _STEP)))
    sampled = kernel(k)
    count = np.append(np.isfinite(sampled), False).argmin()
    scale = _deepest(k[:count], sampled[:count])
    near = np.flatnonzero((k[:count] > scale / _AROUND) & (k[:count] < scale * _AROUND))
    places, values, lowest = _extrema(kernel, k[near], sampled[near])
    minima, depths = places[lowest], values[lowest]
    end = np.searchsorted(k, _FAR * scale)
    if count < end and sampled[count] == -np.inf:
        raise ValueError(f"it is not bounded below: it is −∞ at k = {k[count]:.3g}")
    if count < end and (not len(minima) or k[count] < _REACH * scale):
        raise ValueError(f"it is not finite at k = {k[count]:.3g}")
    tail = sampled[: min(count, end)][-round(2 / _STEP) :]
    if tail[-1] < min(tail[0] - 0.01 * abs(tail[0]), 0) and (np.diff(tail) <= 0).all():
        raise ValueError("it is not bounded below: it falls without end as k grows")
    if not len(minima) or tail.min() < depths.min():
        raise ValueError(
            "it has no minimum at a finite k, to give a crystal its spacing"
            + ": it is lowest as k grows" * bool(tail[-1] < sampled[0])
        )
    # A liquid's kernel is far higher at k = 0 than the level about which it ripples.
    kept = soft(minima, depths, min(sampled[k <= minima[depths.argmin()]].max(), float(np.median(tail))))
    if len(kept) > _MOST_MINIMA:
        raise ValueError(f"it has more than {_MOST_MINIMA} deep minima; it must rise at large k, or its ripple fade")
    return Shape(kernel, tuple(float(f"{each:.7g}") for each in kept), float(min(depths.min(), sampled[0])))


def _turns(sampled: Reals) -> tuple[Integers, Integers]:
    """The last step before each extremum, and the first after it, but for steps that are only rounding."""
    steps = np.diff(sampled)
    moving = np.flatnonzero(abs(steps) > 1e-13 * abs(sampled[1:]))
    turning = np.flatnonzero((steps[moving[1:]] > 0) != (steps[moving[:-1]] > 0))
    return moving[turning], moving[turning + 1]


def _deepest(k: Reals, sampled: Reals) -> float:
    """Roughly the k of the deepest minimum, or of the first that is about as deep; 1 if there is none."""
    after = _turns(sampled)[1]
    dips = after[(sampled[after + 1] > sampled[after]) & (WAVE_NUMBERS[0] <= k[after]) & (k[after] <= WAVE_NUMBERS[1])]
    if not len(dips):
        return 1.0
    depths = sampled[dips] - sampled[dips].min()
    return float(k[dips[(depths <= 0.01 * (np.maximum.accumulate(sampled)[dips] - sampled[dips])).argmax()]])


def _extrema(kernel: Callable[[Reals], Reals], k: Reals, sampled: Reals) -> tuple[Reals, Reals, np.ndarray]:
    """Their places and values, and which are minima."""
    steps, (before, after) = np.diff(sampled), _turns(sampled)
    signs, low, high, rows = np.sign(steps[after]), k[before], k[after + 1], np.arange(len(before))
    for _ in range(11):  # each narrows the bracket eightfold, in all to 1e-13
        points = np.linspace(low, high, 17, axis=1)
        values = kernel(points)
        best = np.argmin(signs[:, None] * values, axis=1)
        low, high = points[rows, np.maximum(best - 1, 0)], points[rows, np.minimum(best + 1, 16)]
    places, values = points[rows, best], values[rows, best]
    # Between samples a bounded kernel goes about as far as from one to the next, and a pole much farther.
    poles = ~(abs(values - sampled[after]) <= 4 * np.maximum(abs(steps[before]), abs(steps[after])))
    if poles.any():
        cause = "not finite, and not bounded below," if (signs[poles] > 0).any() else "not finite"
        raise ValueError(f"it is {cause} at k = {places[poles][0]:.4g}")
    return places, values, signs > 0
