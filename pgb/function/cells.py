"""The commensurate boundaries of small cells. Two cells of a lattice make one if they have the same shape."""

import math
from typing import NamedTuple

import numpy as np

from pgb.arrays import Integers, Reals
from pgb.physics.coincidence import whole_metric
from pgb.physics.grain import Bulk
from pgb.physics.lattice import points_in_box

_ROUNDING = 1e-9


class Cells(NamedTuple):
    turns: Reals  # each brings its cell's normal onto x, and its first edge onto z
    areas: Reals  # in faces of the primitive cell
    pairs: Integers  # as rows, the places of two cells of one shape


def congruent_cells(bulk: Bulk, largest: float) -> Cells:
    """All of up to this area, but for most that are alike by symmetry. A crystal in 2D keeps its axis along z."""
    lattice, metric = np.linalg.pinv(bulk.projection), whole_metric(bulk.projection)
    assert metric is not None
    lattice /= np.linalg.det(lattice @ lattice.T) ** (0.5 / len(lattice))
    rotations = bulk.symmetry.rotations
    if len(lattice) == 2:
        axis = np.cross(*lattice)
        seconds = _distinct(lattice, rotations[rotations @ axis @ axis > 0], largest)
        edges = np.broadcast_to(axis, (len(seconds), 3)), seconds @ lattice
        shapes = np.einsum("ci,ci->c", seconds @ metric, seconds)[:, None]
    else:
        shortest = _distinct(lattice, rotations, math.sqrt(2 * largest / math.sqrt(3)))  # as in a hexagonal cell
        cells = np.concatenate([_with_second_edges(first, lattice, largest) for first in shortest])
        edges = cells[:, 0] @ lattice, cells[:, 1] @ lattice
        shapes = (cells @ metric @ cells.transpose(0, 2, 1)).reshape(-1, 4)
    normals = np.cross(edges[1], edges[0])
    turns = np.stack([normals, np.cross(edges[0], normals), edges[0]], axis=1)
    turns /= np.linalg.norm(turns, axis=2, keepdims=True)
    return Cells(turns, np.linalg.norm(normals, axis=1), _pairs(np.unique(shapes, axis=0, return_inverse=True)[1]))


def _distinct(lattice: Reals, rotations: Reals, longest: float) -> Integers:
    """The vectors of up to this length, one for all its turned copies."""
    points = points_in_box(lattice / longest)
    vectors = points @ lattice
    heights = vectors @ (np.sqrt([31, 7, 2]) @ rotations).T  # along a direction that favours no copy
    highest = vectors @ np.sqrt([31, 7, 2]) > heights.max(axis=1) - _ROUNDING
    found = points[highest & points.any(axis=1) & (np.linalg.norm(vectors, axis=1) <= longest)]
    return found[np.lexsort(found.T)]


def _with_second_edges(first: Integers, lattice: Reals, largest: float) -> Integers:
    """In a reduced cell the second edge is no shorter than the first, and leans by at most half of it."""
    edge = first @ lattice
    square = edge @ edge
    across = np.linalg.svd(edge[None])[2][1:] * math.sqrt(square) / largest
    points = points_in_box(lattice @ np.vstack([2 * edge / square, across]).T)
    vectors = points @ lattice
    reduced = (vectors @ edge > -_ROUNDING) & (np.einsum("va,va->v", vectors, vectors) > square - _ROUNDING)
    seconds = points[reduced & (np.linalg.norm(vectors @ across.T, axis=1) <= 1 + _ROUNDING)]
    return np.stack([np.broadcast_to(first, seconds.shape), seconds[np.lexsort(seconds.T)]], axis=1)


def _pairs(labels: Integers) -> Integers:
    """Every two places that have the same label."""
    order = np.argsort(labels.ravel(), kind="stable")
    labels = labels.ravel()[order]
    steps = range(1, np.bincount(labels).max())
    return np.concatenate([np.column_stack([order[:-n], order[n:]])[labels[:-n] == labels[n:]] for n in steps])
