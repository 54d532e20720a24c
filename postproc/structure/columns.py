"""A boundary's atoms as they are seen along its axis: one period of them in layers, or a sheet with its bonds."""

import itertools
import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.spatial import Delaunay, KDTree

from pgb.arrays import Integers, Reals
from pgb.case.schema import MAX_PERIODS
from pgb.physics.lattice import points_in_box
from pgb.physics.translation import is_periodic
from postproc.result import Result
from postproc.structure.atoms import find_atoms, polarity, why_no_atoms, with_sites
from postproc.structure.grains import dividing_plane, periodic_cell
from postproc.waves import Crystal

# In distances of nearest neighbours.
_LONGEST_AXIS = 3.0  # a cube's [112]; along a longer one, the layers hide each other
_WIDTH, _HALF_HEIGHT = (16, 36), 4.5  # the range, within which it shows three periods; a core is half as thick
_ONE_LAYER = 0.05  # far more than a sampled peak is off, and less than any two layers are apart
_WEAKEST = 2e-3  # of the strongest wave: weaker ones move no atom visibly


@dataclass(frozen=True, eq=False)
class Columns:
    axis: Reals  # a unit vector in the slab's frame
    window: Reals  # its ends along the boundary, and along x
    points: Reals  # in those two directions; some lie beyond the window
    layers: Integers  # 0 is the nearest; each grain counts its own
    spacing: float  # of nearest neighbours in the bulk
    period: float | None  # along the boundary
    bonds: Integers  # pairs of atoms, in a sheet
    coordination: int  # of the bulk
    species: np.ndarray | None = None  # of each point, in a compound


def columns(result: Result) -> Columns | None:
    """None unless both grains are crystals of atoms with a short period in common."""
    grains, sign = result.grains, polarity(result.case, result.grains[0])
    if any(grain.liquid or not is_periodic(grain.record.projection) for grain in grains):
        return None
    if why_no_atoms(grains, sign, result.planar):
        return None
    bulks = [_bulk_atoms(grain, sign) for grain in grains]
    distances = KDTree(bulks[0]).query(bulks[0][np.linalg.norm(bulks[0], axis=1).argmin()], 14)[0][1:]
    spacing = float(distances[0])
    if (step := np.eye(3)[2] if result.planar else _common_period(result, _LONGEST_AXIS * spacing)) is None:
        return None
    depth = 0.0 if result.planar else float(np.linalg.norm(step))
    axis = step / np.linalg.norm(step)
    frame = np.array([np.cross(axis, [1, 0, 0]), [1, 0, 0], axis])
    cell = periodic_cell(result)
    # A reconstruction may take several of the grains' periods along the axis, and all of them are shown.
    turns = np.zeros(1) if cell is None or result.planar else np.linalg.solve(cell.T, step[1:])
    repeats = math.lcm(*(Fraction(turn).limit_denominator(MAX_PERIODS).denominator for turn in turns))
    across = np.abs(cell @ frame[0, 1:]).max() if result.planar and cell is not None else 0
    period = None if cell is None else float(across or abs(np.linalg.det(cell)) / (repeats * depth))
    width = np.clip(3 * (period or math.inf), *np.multiply(_WIDTH, spacing))
    window = np.array([[0, width], dividing_plane(result) + np.array([-1, 1]) * max(_HALF_HEIGHT * spacing, width / 6)])

    around = [*(window + np.array([-3, 3]) * spacing), (-depth, (repeats + 1) * depth)]
    corners = np.array(list(itertools.product(*around))) @ frame
    atoms = find_atoms(result, sign, np.stack([corners.min(axis=0), corners.max(axis=0)], 1).tolist(), weakest=_WEAKEST)
    points, layers = atoms.positions @ frame.T, np.zeros(len(atoms), np.int64)
    bonds: Integers = np.zeros((0, 2), np.int64)
    coordination = int(np.count_nonzero(distances < (1 + _ONE_LAYER) * spacing))
    species = np.array(result.names)[atoms.species] if len(with_sites(grains[0])) > 1 else None
    if result.planar:
        bonds = _bonds(points[:, :2], coordination, spacing, distances[coordination])
        return Columns(axis, window, points[:, :2], layers, spacing, period, bonds, coordination, species)

    kept, first = np.zeros(len(atoms), bool), bulks[0][0] @ axis % depth
    for number, bulk in enumerate(bulks, 1):
        levels = _levels(bulk @ axis, first, depth, _ONE_LAYER * spacing)
        own, periodic = atoms.grains == number, (levels + depth * np.arange(-1, repeats + 1)[:, None]).ravel()
        nearest = abs(points[own, 2:] - periodic).argmin(axis=1) - len(levels)
        layers[own], kept[own] = nearest % len(levels), (nearest >= 0) & (nearest < repeats * len(levels))
    species = None if species is None else species[kept]
    return Columns(axis, window, points[kept, :2], layers[kept], spacing, period, bonds, coordination, species)


def _bonds(points: Reals, coordination: int, nearest: float, second: float) -> Integers:
    """Delaunay's edges in a triangular lattice, whose dislocations stretch a bond nearly to the second neighbours."""
    if coordination != 6:
        return np.asarray(KDTree(points).query_pairs((nearest + second) / 2, output_type="ndarray"))
    edges = np.unique(np.sort(Delaunay(points).simplices[:, [[0, 1], [1, 2], [2, 0]]]).reshape(-1, 2), axis=0)
    return edges[np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1) < second]


def _bulk_atoms(grain: Crystal, sign: int) -> Reals:
    side = -3 * grain.wavelength, 3 * grain.wavelength
    return find_atoms(grain, sign, [side, side, (0, 0) if grain.planar else side], weakest=_WEAKEST).positions


def _common_period(result: Result, longest: float) -> Reals | None:
    """That along z, if the user has put a tilt's axis there, or else the shortest in the plane."""
    case, twist = result.case, result.summary.get("geometry", {}).get("kind") == "twist"
    named = bool(case and (case.boundary.axis or case.left.axis or case.left.up)) and not twist
    left, right = (grain.record.turn @ grain.record.projection / (2 * math.pi) for grain in result.grains)
    if left.shape != (3, 3):
        return None
    vectors = points_in_box(np.linalg.inv(left) / longest) @ np.linalg.inv(left)
    lengths, turns = np.linalg.norm(vectors, axis=1) / longest, vectors @ right
    shared = (abs(turns - np.rint(turns)).max(axis=1) < 1e-6) & (abs(vectors[:, 0]) < 1e-6 * longest)
    found = vectors[shared & (lengths > 0) & (lengths <= 1)]

    def preference(vector: Reals) -> tuple[float, ...]:
        _, y, z = (vector / longest).round(6)
        return named and y != 0, round(math.hypot(y, z), 5), -z, -y

    return min(found, key=preference, default=None)


def _levels(heights: Reals, first: float, period: float, apart: float) -> Reals:
    """The distinct ones within a period, ascending from that which is nearest to `first`."""
    offsets = (heights - first + period / 2) % period - period / 2
    start = first + offsets[abs(offsets).argmin()]
    ordered = np.sort((heights - start + apart) % period - apart)
    return start + ordered[np.diff(ordered, prepend=-np.inf) > apart]


def rings(sheet: Columns, largest: int = 9) -> list[list[int]]:
    """The faces of a sheet, each by its atoms: from any bond, one keeps turning left."""
    around: dict[int, list[int]] = {}
    for one, other in (*sheet.bonds.tolist(), *sheet.bonds[:, ::-1].tolist()):
        around.setdefault(one, []).append(other)
    for atom, others in around.items():
        others.sort(key=lambda other: math.atan2(*(sheet.points[other] - sheet.points[atom])[::-1]))
    found = []
    for start, second in ((atom, other) for atom, others in around.items() for other in others):
        ring = [start, second]
        while ring[-1] != start and len(ring) <= largest:
            others = around[ring[-1]]
            ring.append(others[others.index(ring[-2]) - 1])
        if ring[-1] == start == min(ring):
            found.append(ring[:-1])
    return found
