"""The stationary points of a series' modulus: the roots of (|f|²)′/2 = Re(f̄ f′)."""

import numpy as np

from pgb.arrays import Complexes, Reals
from pgb.space import legendre

_SAMPLES_A_DEGREE = 16
_TOLERANCE = 1e-11
# The anchoring makes each wall a multiple root, which rounding scatters into several.
_WALL_LAYER = 2e-3


def stationary_points(series: Complexes) -> list[Reals]:
    """For each column, the points inside (−1, 1), ascending."""
    slopes = legendre.derivative(series)
    bends = legendre.derivative(slopes)
    # Spaced like a polynomial's roots. An even count keeps x = 0, a root by symmetry, off the grid.
    limit = np.arcsin(1 - _WALL_LAYER)
    grid = np.sin(np.linspace(-limit, limit, _SAMPLES_A_DEGREE * len(series)))
    value, slope = np.hsplit(legendre.evaluate(np.hstack([series, slopes]), grid), 2)
    points = []
    for column, rising in enumerate(((value.conj() * slope).real > 0).T):
        before = np.flatnonzero(rising[1:] != rising[:-1])
        derivatives = np.stack([series[:, column], slopes[:, column], bends[:, column]], axis=1)
        points.append(_refined(derivatives, grid[before], grid[before + 1], rising[before]))
    return points


def _refined(derivatives: Complexes, low: Reals, high: Reals, rising: np.ndarray) -> Reals:
    """Newton's method in all brackets at once, with bisection wherever a step would leave its bracket."""
    points = (low + high) / 2
    for _ in range(40):
        value, slope, bend = legendre.evaluate(derivatives, points).T
        residual = (value.conj() * slope).real
        before_root = (residual > 0) == rising
        low, high = np.where(before_root, points, low), np.where(before_root, high, points)
        with np.errstate(all="ignore"):
            newton = points - residual / (abs(slope) ** 2 + (value.conj() * bend).real)
        previous, points = points, np.where((low <= newton) & (newton <= high), newton, (low + high) / 2)
        if abs(points - previous).max(initial=0) < _TOLERANCE:
            break
    return points
