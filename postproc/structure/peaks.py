"""The peaks of a field: found on a grid, and then moved to where its gradient vanishes."""

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.spatial import KDTree

from pgb.arrays import Reals
from postproc.waves import Sheets, blocks

_STEP = 1e-3  # of the differences in x, in grid spacings
_SETTLED = 1e-3  # Newton's step, in grid spacings; what is left after it is about its square


def on_grid(field: Sheets, sign: int, axes: list[Reals], lowest: float) -> Reals:
    """The inner points of the grid at which sign × field is above `lowest` and its neighbours. z may be one point."""
    x, y, z = axes
    found = []
    for part in blocks(len(x) - 2, len(y) * len(z) // 4):
        layers = x[part.start : part.stop + 2]
        values = sign * field.on_grid(layers, y, z)
        peaks = (values > lowest) & (values == maximum_filter(values, size=3, mode="nearest"))
        peaks[[0, -1]] = peaks[:, [0, -1]] = False
        if len(z) > 1:
            peaks[:, :, [0, -1]] = False
        found.append(np.stack([axis[place] for axis, place in zip((layers, y, z), np.nonzero(peaks))], axis=1))
    return np.concatenate(found)


def refined(field: Sheets, sign: int, points: Reals, spacing: float, dimension: int) -> tuple[Reals, Reals]:
    """The distinct maxima of sign × field that Newton's method reaches from these points, and the field there."""
    points, heights = points.copy(), np.zeros(len(points))
    moving, peaked = np.arange(len(points)), np.zeros(len(points), bool)
    for _ in range(12):
        value, gradient, hessian = _derivatives(field, points[moving], _STEP * spacing)
        gradient, hessian = gradient[:, :dimension], hessian[:, :dimension, :dimension]
        bends, directions = np.linalg.eigh(-sign * hessian)
        # Uphill along each direction, also where the field does not yet curve down.
        along = (
            sign
            * np.einsum("pij,pi->pj", directions, gradient)
            / np.maximum(abs(bends), 1e-12 * abs(bends).max(initial=0))
        )
        step = np.einsum("pij,pj->pi", directions, along)
        size = np.linalg.norm(step, axis=1) / spacing
        points[moving, :dimension] += step / np.maximum(size, 1)[:, None]
        heights[moving] = value + np.sum(gradient * step, axis=1) / 2
        peaked[moving] = (bends[:, 0] > 0) & (size < _SETTLED)
        if not len(moving := moving[size >= _SETTLED]):
            break
    points, heights = points[peaked], heights[peaked]
    twins = KDTree(points).query_pairs(spacing / 2, output_type="ndarray")[:, 1]
    return np.delete(points, twins, axis=0), np.delete(heights, twins)


def _derivatives(field: Sheets, points: Reals, dx: float) -> tuple[Reals, Reals, Reals]:
    value, gradient, hessian = np.empty(len(points)), np.empty((len(points), 3)), np.empty((len(points), 3, 3))
    vectors = field.vectors
    squares = (vectors[:, :, None] * vectors[:, None]).reshape(-1, 4)
    for part in blocks(len(points), 4 * len(vectors)):
        waves = np.exp(1j * (points[part, 1:] @ vectors.T))
        before, here, after = (field.terms(points[part, 0] + step) * waves for step in (-dx, 0, dx))
        slope = (after - before) / (2 * dx)
        value[part] = here.real.sum(axis=1)
        gradient[part, 0], gradient[part, 1:] = slope.real.sum(axis=1), -here.imag @ vectors
        hessian[part, 0, 0] = (before + after - 2 * here).real.sum(axis=1) / dx**2
        hessian[part, 0, 1:] = hessian[part, 1:, 0] = -slope.imag @ vectors
        hessian[part, 1:, 1:] = -(here.real @ squares).reshape(-1, 2, 2)
    return value, gradient, hessian
