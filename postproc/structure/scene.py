"""A block of a 3D boundary, as balls or as a surface, with the right grain on top and partly cut away."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from pgb.arrays import Integers, Reals
from pgb.errors import InputError
from postproc.result import Result
from postproc.structure.atoms import atoms_with_order, contrast, polarity, why_no_atoms
from postproc.structure.grains import crystals, dividing_plane, wavelength
from postproc.structure.surface import isosurface

LEVEL = 0.3  # of the bulk's contrast
_KEPT = 0.7  # the upper grain stays where y is beyond this share of the side


@dataclass(frozen=True, eq=False)
class Balls:
    points: Reals
    grains: Integers
    order: Reals
    radii: Reals
    wavelength: float
    upside_down: bool = False  # turned about z, so that a melt on the left is on top

    @property
    def lowest_order(self) -> float:
        """The end of the colour scale, which must not make much of rounding."""
        return min(float(np.quantile(self.order, 0.002)), 0.95)


@dataclass(frozen=True, eq=False)
class Surface:
    points: Reals
    triangles: Integers
    depths: Reals  # of each point, in wavelengths from the boundary
    wavelength: float


def scene(result: Result, side: float) -> Balls | Surface:
    grains = crystals(result)
    sign = polarity(result.case, grains[0])
    return _surface(result, sign) if why_no_atoms(grains, sign, result.planar) else _balls(result, sign, side)


def _balls(result: Result, sign: int, side: float) -> Balls:
    middle, length = dividing_plane(result), wavelength(result)
    melt = [grain.liquid for grain in result.grains]
    # A melt's interface is wide, and has nothing above it to cut away.
    below, above = (7 * length, 7 * length) if any(melt) else (max(3.3 * length, side / 9), side / 6 + length)
    box = [(middle - below, middle + above), (0, side), (0, side)]
    atoms, order = atoms_with_order(result, sign, box, weakest=2e-3)
    if len(atoms) < 2:
        raise InputError("the field has no peaks around the boundary")
    x, y, _ = atoms.positions.T
    nearest = float(np.median(KDTree(atoms.positions).query(atoms.positions, 2)[0][:, 1]))
    balls = Balls(atoms.positions, atoms.grains, order, np.full(len(atoms), 0.5 * nearest), length)
    if any(melt):
        shares = np.minimum(atoms.shares, 1)
        points = atoms.positions * ([-1, -1, 1] if melt[0] else 1)
        return Balls(points, atoms.grains, order * shares, balls.radii * np.sqrt(shares), length, melt[0])
    core = (1 - order > 0.45 * (1 - balls.lowest_order)) & (abs(x - middle) < 2.5 * length)
    kept = core | (atoms.grains == 1) | (y > _KEPT * side)
    return Balls(balls.points[kept], balls.grains[kept], order[kept], balls.radii[kept], length)


def _surface(result: Result, sign: int) -> Surface:
    middle, length = dividing_plane(result), wavelength(result)
    step = length / 8
    x, plane = middle + step * np.arange(-22, 23), step * np.arange(66)
    levels = [sign * grain.mean + LEVEL * contrast(grain, sign) for grain in crystals(result)]
    values = sign * result.sheets(1e-3).on_grid(x, plane, plane) - np.mean(levels)
    values[np.ix_(x > middle + 0.3 * length, plane < 0.55 * plane[-1])] = -1e3 * abs(values).max()
    vertices, triangles = isosurface(values)
    points = step * vertices + [x[0], 0, 0]
    return Surface(points, triangles, (points[:, 0] - middle) / length, length)
