"""The letters that tell a cube's coincidences of one Σ apart, as in Σ13a and Σ13b. They ascend with the least angle.

Each is a quaternion of coprime integers (m, u, v, w), which turns about [uvw] by 2 atan(√(u² + v² + w²)/m).
Its Σ is the odd part of m² + u² + v² + w².
"""

import itertools
import math
from functools import cache
from typing import NamedTuple

import numpy as np

from pgb.arrays import Reals
from pgb.physics.rotations import axis_and_angle


class Kind(NamedTuple):
    """By the least of its equivalent turns."""

    angle: float
    axis: tuple[int, ...]

    def is_among(self, turns: Reals) -> bool:
        """`turns` are all the equivalents of one misorientation, in the cube's frame."""
        axis, angle = axis_and_angle(turns[np.einsum("kaa->k", turns).argmax()])
        own = np.array(self.axis) / math.hypot(*self.axis)
        return abs(angle - self.angle) < 1e-7 and np.allclose(np.sort(abs(axis)), np.sort(own), rtol=0, atol=1e-7)


@cache
def cubic_kinds(sigma: int) -> dict[str, Kind]:
    """By letter. The axis is written with ascending indices, as in [0, 0, 1]."""
    found = []
    for norm in (sigma, 2 * sigma, 4 * sigma) if sigma % 2 else ():
        for axis in itertools.combinations_with_replacement(range(math.isqrt(norm // 6) + 1), 3):
            square = sum(index * index for index in axis)
            m = math.isqrt(norm - square)
            least = m >= sum(axis) and m >= (1 + math.sqrt(2)) * axis[-1]
            if square and m * m + square == norm and least and math.gcd(m, *axis) == 1:
                shortest = tuple(index // math.gcd(*axis) for index in axis)
                found.append(Kind(2 * math.atan2(math.sqrt(square), m), shortest))
    found.sort(key=lambda kind: (round(kind.angle, 9), kind.axis[::-1]))
    return dict(zip("abcdefghijklmnopqrstuvwxyz", found))
