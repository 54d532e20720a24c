"""Which planes facet. One lowers its energy by breaking up if n/γ(n) lies inside the convex hull of all such points."""

import math
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.spatial import ConvexHull

from pgb.arrays import Reals
from pgb.function.features import Boundaries, blocks

if TYPE_CHECKING:
    from postproc.function.energy import EnergyFunction

LEAST_GAIN = 0.01  # of γ; the hull is off by up to a third of this between its normals, and the fit by more
_NORMALS = 300  # on half a sphere, where they lie 8° apart; γ is the same for −n
_IN_2D = 120  # on half a circle


def even_normals(axis: Reals | None) -> Reals:
    """Spread evenly over half the sphere, or over half the circle about an axis."""
    if axis is not None:
        turns = math.pi * (np.arange(_IN_2D) + 0.5) / _IN_2D
        return np.column_stack([np.cos(turns), np.sin(turns)]) @ _across(axis)
    heights, angles = (np.arange(_NORMALS) + 0.5) / _NORMALS, math.pi * (3 - math.sqrt(5)) * np.arange(_NORMALS)
    radii = np.sqrt(1 - heights**2)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights])


def _across(axis: Reals) -> Reals:
    return np.linalg.svd(axis[None])[2][1:]


def at_one_misorientation(misorientation: Reals, normals: Reals) -> Boundaries:
    return Boundaries(np.broadcast_to(misorientation, (len(normals), 3, 3)), normals)


def _cusps(function: "EnergyFunction", misorientation: Reals) -> Reals:
    """The normals at which two waves meet in the plane. A grid would miss them, and they are the likeliest facets."""
    differences = np.concatenate(
        [
            (waves[:, None] + sign * waves @ misorientation.T).reshape(-1, 3)
            for waves in function.material.shells[:2]
            for sign in (1, -1)
        ]
    )
    lengths = np.linalg.norm(differences, axis=1)
    return differences[lengths > 1e-6] / lengths[lengths > 1e-6, None]


def gains(function: "EnergyFunction", boundaries: Boundaries, progress: Callable[[Any], Iterable[Any]] = iter) -> Reals:
    """The share of γ that each would save. Each distinct misorientation takes a hull, of a few milliseconds."""
    axis, own = function.axis, function.gammas(boundaries)
    grid, frame, found = even_normals(axis), np.eye(3) if axis is None else _across(axis), np.zeros(len(own))
    labels = np.unique(boundaries.misorientations.round(9) + 0.0, axis=0, return_inverse=True)[1].ravel()
    for alike in progress(np.split(np.argsort(labels), np.cumsum(np.bincount(labels))[:-1])):
        misorientation = boundaries.misorientations[alike[0]]
        normals = np.concatenate([grid, _cusps(function, misorientation)])
        gammas = function.gammas(at_one_misorientation(misorientation, normals))
        if gammas.min() > 0:  # or else it is one crystal
            points = normals @ frame.T * (gammas.max() / gammas[:, None])
            faces = ConvexHull(np.r_[points, -points], qhull_options="QJ").equations
            corners = faces[:, :-1] * (-gammas.max() / faces[:, -1:]) @ frame  # of the Wulff shape
            for part in (alike[block] for block in blocks(len(alike))):
                found[part] = 1 - (boundaries.normals[part] @ corners.T).max(axis=1) / own[part]
    return found.clip(0)
