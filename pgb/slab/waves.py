"""The grains' waves on a slab's modes."""

from collections.abc import Callable, Sequence

import numpy as np

from pgb.arrays import Complexes, Integers, Reals
from pgb.physics.bicrystal import Waves
from pgb.space import modes

_WAVES_AT_ONCE = 512  # which bounds the memory, however many a grain has


def on_modes(side: Waves, kept: Integers, x: Reals) -> Complexes:
    """One grain's fields, each with a row for each x."""
    return summed_by_mode(side, kept, len(x), lambda some: np.exp(1j * np.outer(x, side.normal[some])))


def tanh_blend(sides: Sequence[Waves], kept: Integers, x: Reals, steepness: float, centre: float = 0.0) -> Complexes:
    """The grains weighted by (1 ∓ tanh steepness·(x − centre))/2."""
    left, right = (on_modes(side, kept, x) for side in sides)
    slope = np.tanh(steepness * (x - centre))[:, None]
    return np.asarray((1 - slope) / 2 * left + (1 + slope) / 2 * right)


def summed_by_mode(side: Waves, kept: Integers, rows: int, factors: Callable[[Integers], Complexes]) -> Complexes:
    """In each kept mode's column, the sum of the grain's waves that lie on that mode, each times its factors."""
    total = np.zeros((len(side.amplitudes), rows, len(kept)), complex)
    columns = modes.find(kept, side.indices)
    present = np.flatnonzero(columns >= 0)
    present = present[np.argsort(columns[present], kind="stable")]
    for start in range(0, len(present), _WAVES_AT_ONCE):
        chosen = present[start : start + _WAVES_AT_ONCE]
        targets, firsts = np.unique(columns[chosen], return_index=True)
        total[..., targets] += np.add.reduceat(side.amplitudes[:, None, chosen] * factors(chosen), firsts, axis=2)
    total.imag[..., ~kept.any(axis=1)] = 0
    return total
