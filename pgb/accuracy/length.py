"""How far γ is from its limit in L, given its values in slabs that each are about 1.4 times longer than the last.

γ need not approach the limit steadily, since it depends on where the walls cut the grains. So one small step
proves nothing, and the last two are used.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

_SAFETY = 1.5
_SLOWEST = 0.85  # the ratio of successive steps if the error falls like L^−½
_STEEPEST = 0.03  # a step that shrinks faster than this is taken for luck
# Near a coincidence angle the grains relax over a long period, and until L passes that, each step gains more.
_STEPS_TO_COME = 20


def length_errors(gammas: Sequence[float], noise: float, earlier: float | None = None) -> list[float]:
    """For each slab. Steps below `noise` come from the grid. `earlier` is the first slab's error on a coarser grid."""
    steps = [abs(after - before) for before, after in pairwise(gammas)]
    if len(steps) < 2:
        doubts = (max(2 * step, _STEPS_TO_COME * (step - noise)) for step in steps)
        return [math.inf if earlier is None else max([earlier, *doubts]), math.inf][: len(gammas)]
    *_, before, last = steps
    ratio = min(last / (before or math.inf), _SLOWEST)
    to_come = _STEPS_TO_COME if last > before else _SAFETY * ratio / (1 - ratio)
    beyond = max(_STEEPEST * before, _SAFETY * last, to_come * (last - noise))
    return [
        beyond + _SAFETY * max(abs(later - gamma) for later in gammas[place:]) for place, gamma in enumerate(gammas)
    ]
