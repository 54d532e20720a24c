"""The paper's interface width: where the oscillation H of a mode's intensity |φ̂(x, k)| has calmed down."""

from typing import NamedTuple

import numpy as np

from pgb.arrays import Integers, Reals

DEFAULT_RHO = 0.1


class Edges(NamedTuple):
    """None on a side where the mode never calms down."""

    left: float | None
    right: float | None


def sampled_extrema(intensity: Reals) -> Integers:
    """The positions of the local extrema among samples; a flat top counts once."""
    slopes = np.sign(np.diff(intensity))
    moving = np.flatnonzero(slopes)
    return moving[1:][slopes[moving[1:]] != slopes[moving[:-1]]]


def oscillation(points: Reals, intensity: Reals) -> tuple[Reals, Reals]:
    """H between neighbouring stationary points, and the midpoints at which it is placed."""
    return (points[1:] + points[:-1]) / 2, abs(np.diff(intensity))


def edges(midpoints: Reals, heights: Reals, rho: float = DEFAULT_RHO) -> Edges:
    """The midpoints nearest to x = 0, on either side, at which H is below rho times its maximum."""
    calm = midpoints[heights < rho * heights.max(initial=0)]
    return Edges(max(calm[calm < 0].tolist(), default=None), min(calm[calm > 0].tolist(), default=None))
