"""From the gain that screening sees to the error of the modes, by how γ and that gain fell when modes were last added.

Screening sees one shell of modes and lets nothing else move. Where the spectrum has a long tail, each shell opens
another and the gain falls only like a power of the modes. But the error stays in proportion to it.
"""

import math
from dataclasses import dataclass

SAFETY = 3.0  # on what one more shell takes off γ
_DRIFT = 1.5  # on the proportion, which creeps up from level to level
_RESPONSES = 0.5, 6.0  # γ's fall over the gain that was taken; anything else had another cause
_SLOWEST = 0.4


@dataclass(frozen=True)
class Level:
    """What is remembered of one grid. It is saved with a checkpoint."""

    L: float
    N: int
    modes: int
    gamma: float  # without aliasing
    gain: float
    fall_in_x: float  # at the next degree
    factor: float | None = None  # from the gain to the error, if that may serve again
    taken: float = 0.0  # the gain of the modes that the next level added


def tail_factor(fall: float, taken: float, before: float, after: float) -> float:
    """γ fell so far when modes of gain `taken` were added, and the gain of all others went from `before` to `after`."""
    return max(SAFETY * max(fall / taken, 1), _DRIFT * fall / max(before - after, taken / 4))


def is_plausible(fall: float, taken: float) -> bool:
    return _RESPONSES[0] * taken < fall < _RESPONSES[1] * taken


def factor_after(last: Level, level: Level) -> float | None:
    """None unless the same state has only gained modes, or has stayed on them."""
    if last.L != level.L:
        return None
    if last.modes == level.modes:
        return last.factor
    in_x = last.fall_in_x * (level.N > last.N)
    fall = last.gamma - level.gamma - in_x
    if last.modes < level.modes and in_x < fall and is_plausible(fall, last.taken):
        return tail_factor(fall, last.taken, last.gain, level.gain)
    return None


def modes_needed(levels: list[Level], reduction: float) -> float | None:
    """For the error to fall by this factor, if it goes on falling like a power of the modes."""
    level = levels[-1]
    last = next((last for last in reversed(levels) if last.L == level.L and last.modes < level.modes), None)
    if last is None or not last.gain > 0 < level.gain:
        return None
    power = math.log(last.gain / level.gain) / math.log(level.modes / last.modes)
    return level.modes * reduction ** (1 / max(power, _SLOWEST))
