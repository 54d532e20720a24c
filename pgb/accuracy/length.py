"""How far a free slab's γ is from its limit in L.

The force on the clamps gives the pull −dγ/dL. If that falls like L⁻ᵖ from here on, γ has pull·L/(p − 1) still to lose.
An exponential tail falls faster than the power that it has shown so far. A kernel that acts from afar also leaves
energy beyond the walls, which no clamp feels. That shows only in a γ that rises with L.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from pgb import tuning


class Length(NamedTuple):
    L: float
    gamma: float
    pull: float


def with_length(lengths: Sequence[Length], new: Length) -> tuple[Length, ...]:
    """The shorter slabs follow any change of γ at one L, so that all stay comparable."""
    change = new.gamma - lengths[-1].gamma if lengths and new.L == lengths[-1].L else 0.0
    return (*(each._replace(gamma=each.gamma + change) for each in lengths if new.L > each.L), new)


def _power(lengths: Sequence[Length]) -> float:
    """p − 1, by the last two slabs; that of a spring if there is only one."""
    if len(lengths) < 2 or not lengths[-1].pull * lengths[-2].pull:
        return 1.0
    before, last = lengths[-2:]
    return max(math.log(before.pull / last.pull) / math.log(last.L / before.L) - 1, tuning.SLOWEST_TAIL)


def length_error(lengths: Sequence[Length], noise: float) -> float:
    """The grid's own error, `noise`, pulls too and never fades. So only what exceeds it may be a slow tail."""
    reach, power = lengths[-1].pull * lengths[-1].L, min(_power(lengths), tuning.FASTEST_TAIL)
    pulled = max(reach / tuning.FASTEST_TAIL, (reach - noise) / power)
    before, last = lengths[-2:] if len(lengths) > 1 else (lengths[0], lengths[0])
    rise = last.gamma - before.gamma - noise
    return tuning.LENGTH_SAFETY * max(pulled, rise > 0 and rise / ((last.L / before.L) ** tuning.RISING_TAIL - 1))


def longer(lengths: Sequence[Length], reduction: float) -> float:
    """The L at which the error should have fallen by this factor."""
    least, most = tuning.LENGTHENING
    return lengths[-1].L * min(max(reduction ** (1 / max(_power(lengths), tuning.USUAL_TAIL)), least), most)
