"""An isosurface as a surface net: a vertex in each cell that it cuts, and a face across each edge that it cuts."""

import numpy as np

from pgb.arrays import Integers, Reals


def isosurface(values: Reals) -> tuple[Reals, Integers]:
    """The closed surface of the region values > 0: vertices in grid steps, and triangles anticlockwise from outside."""
    padded = np.pad(values, 1, constant_values=-1e3 * abs(values).max())  # so the caps lie flat on the box
    unit = np.eye(3, dtype=np.int64)
    cells, crossings = [], []
    for axis in range(3):
        starts = np.argwhere(np.diff(padded > 0, axis=axis))
        here, there = padded[tuple(starts.T)], padded[tuple((starts + unit[axis]).T)]
        first, second = unit[(axis + 1) % 3], unit[(axis + 2) % 3]
        around = starts[:, None] - np.array([first + second, second, 0 * first, first])
        around[here <= 0] = around[here <= 0, ::-1]
        cells.append(np.ravel_multi_index(tuple(around.reshape(-1, 3).T), padded.shape))
        crossings.append(starts + np.outer(here / (here - there), unit[axis]))
    corners = np.unique(np.concatenate(cells), return_inverse=True)[1]
    points = np.concatenate(crossings).repeat(4, axis=0)
    vertices = np.stack([np.bincount(corners, column) for column in points.T], axis=1) / np.bincount(corners)[:, None]
    quads = corners.reshape(-1, 4)
    return vertices - 1, np.concatenate([quads[:, :3], quads[:, [0, 2, 3]]])


def vertex_normals(vertices: Reals, triangles: Integers) -> Reals:
    a, b, c = vertices[triangles.T]
    normals = np.zeros_like(vertices)
    np.add.at(normals, triangles.T, np.cross(b - a, c - a))
    return normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
