"""Right-handed turns as 3 × 3 matrices."""

import math
from collections.abc import Sequence

import numpy as np

from pgb.arrays import Reals


def _unit(vector: Sequence[float]) -> Reals:
    return np.array(vector, float) / math.hypot(*vector)


def turn_about(axis: Sequence[float], angle: float) -> Reals:
    unit = _unit(axis)
    along = np.outer(unit, unit)
    return along + math.cos(angle) * (np.eye(3) - along) + math.sin(angle) * np.cross(np.eye(3), unit)


def turn_aligning(normal: Sequence[float], up: Sequence[float]) -> Reals:
    """The turn that brings the direction `normal` onto x and `up` onto z."""
    x = _unit(normal)
    y = _unit(np.cross(_unit(up), x).tolist())
    return np.array([x, y, np.cross(x, y)])
