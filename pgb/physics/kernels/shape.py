"""All that the solvers know of a kernel."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pgb.arrays import Reals

WAVE_NUMBERS = 1e-12, 1e12  # that a crystal may have, in any unit down to the metre
_SOFT = 0.5  # of the way from the lowest minimum to the barrier: a higher one hardly shapes the field


@dataclass(frozen=True)
class Shape:
    values: Callable[[Reals], Reals]  # of |k|
    minima: tuple[float, ...]  # ascending: the wave numbers that a crystal may take
    lowest: float  # over all k


def soft(minima: Reals, depths: Reals, barrier: float) -> tuple[float, ...]:
    """Those of a kernel's minima that are deep enough to matter."""
    return tuple(np.unique(minima[depths - depths.min() <= _SOFT * (barrier - depths.min())]).tolist())
