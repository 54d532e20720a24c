"""What the two grains say about a boundary: its scales, where it lies, and whether it is periodic."""

import math

import numpy as np

from pgb.arrays import Reals
from pgb.errors import InputError
from postproc.result import Result
from postproc.waves import Crystal


def crystals(result: Result) -> list[Crystal]:
    """The grains that are not liquid."""
    if len(result.grains) < 2:
        raise InputError(f"{result.path} does not hold its grains")
    if not (found := [grain for grain in result.grains if not grain.liquid]):
        raise InputError(f"both grains of {result.path} are liquid")
    return found


def wavelength(result: Result) -> float:
    return min(grain.wavelength for grain in crystals(result))


def dividing_plane(result: Result) -> float:
    """The x at which a cut from the left grain to the right one fits the field best. It need not stay at 0."""
    indices, weights = result.indices[result.strong_columns(0.1)], result.header.weights

    def traits(source: Result | Crystal) -> Reals:
        # Each mode's intensity and how its phase advances, since a strained grain is out of phase with itself.
        dx = 1e-3 * result.unit
        before, after = (source.spectrum(result.x * (1 - dx / result.L) + step, indices) for step in (-dx, dx))
        product = before.conj() * after
        return np.hstack([product.real, product.imag / 2e-3])

    own = traits(result)
    left, right = (np.sum((own - traits(grain)) ** 2, axis=1) for grain in result.grains)
    cuts = np.cumsum(weights) - result.L
    # Where nothing tells the grains apart, the middle wins.
    misfit = np.cumsum(weights * (left - right)) + 1e-6 * max(grain.strongest for grain in result.grains) ** 4 * abs(
        cuts
    )
    return float(cuts[np.argmin(misfit)])


def periodic_cell(result: Result) -> Reals | None:
    """The shortest periods in (y, z) as right-handed rows: one for a planar field. None if it is incommensurate."""
    projection = result.header.projection
    if result.planar:
        return np.array([[2 * math.pi / abs(projection[0, 0]), 0]]) if projection.shape[1] == 1 else None
    if projection.shape[1] != 2 or abs(np.linalg.det(projection * result.unit)) < 1e-9:
        return None
    short, long = 2 * math.pi * np.linalg.inv(projection)
    while True:  # Lagrange's reduction
        long = long - round(long @ short / (short @ short)) * short
        if long @ long >= short @ short * (1 - 1e-9):
            break
        short, long = long, short
    first, second = sorted((short, long), key=lambda period: -abs(period[0]) / np.linalg.norm(period))
    first = first * np.sign(first[0])
    cell = np.array([first, second * np.sign(np.linalg.det([first, second]))])
    return np.where(abs(cell) < 1e-9 * result.unit, 0.0, cell)


def patch(result: Result) -> float:
    """The side of a square of the plane that shows a few beats between the grains' waves."""
    length, (left, right) = wavelength(result), (grain.leading[:, 1:] for grain in result.grains)
    beats = np.linalg.norm(left[:, None] - right, axis=2)
    beat = beats.min(axis=1).max() if beats.size else 0.0
    # The work grows as the area times the modes.
    longest = np.clip(1500 / math.sqrt(len(result.indices)), 16, 40) * length
    return float(np.clip(6 * 2 * math.pi / beat, 16 * length, longest)) if beat * result.unit > 1e-6 else 16 * length
