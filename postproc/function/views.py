"""The customary cuts through a function: tilts and twists about the axes of symmetry, and the planes of a few turns."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from pgb.arrays import Reals
from pgb.function.features import Boundaries, features_of
from pgb.physics import miller
from pgb.physics.boundary import BoundaryName, turns_of
from pgb.physics.coincidence import coincidence_angles
from pgb.physics.rotations import axis_and_angle, turn_about
from postproc.function import facets
from postproc.function.energy import Energies, EnergyFunction
from postproc.maps.samples import plane_text

_STEP = math.radians(0.25)
_MOST_AXES, _COINCIDENCES = 3, 4
_LARGEST_SIGMA = 51  # whose angles a curve passes through exactly, so that its cusps have their full depth
_GENERAL = 10, 45, 20, 25, 35, 50  # degrees: the turns that are shown after the coincidences


class Axis(NamedTuple):
    vector: Reals
    indices: tuple[float, ...]
    period: float

    @property
    def label(self) -> str:
        return f"[{plane_text([int(index) for index in self.indices])[1:-1]}]"


class Cut(NamedTuple):
    title: str
    angles: Reals
    energies: Energies
    sampled: tuple[Reals, Reals]  # the angles and γ of the samples that lie on it


class Planes(NamedTuple):
    """All those of one misorientation, in the left crystal's frame."""

    title: str
    normals: Reals
    gamma: Reals
    gains: Reals


def _axes(function: EnergyFunction) -> list[Axis]:
    """One of each kind, the simplest first."""
    bulk, found = function.material.bulk, list[Axis]()
    rotations = bulk.symmetry.rotations
    vectors = [axis for axis, angle in map(axis_and_angle, rotations) if angle > 1e-6]
    vectors = [function.axis] if function.axis is not None else vectors or [np.array([0.0, 0.0, 1.0])]
    indexed = (miller.direction_indices(bulk.reciprocal, sign * vector) for vector in vectors for sign in (1, -1))
    listed = [each.tolist() for each in indexed if each is not None]
    for indices in sorted(listed, key=lambda each: (np.abs(each).sum(), [-index for index in each])):
        vector = miller.direction(bulk.reciprocal, indices)
        if not any((abs(rotations @ known.vector @ vector) > 1 - 1e-9).any() for known in found):
            fold = int(np.count_nonzero(rotations @ vector @ vector > 1 - 1e-9))
            found.append(Axis(vector, tuple(indices), 2 * math.pi / max(fold, 2)))
    return found[:_MOST_AXES]


def _coincidences(function: EnergyFunction, axis: Axis) -> list[tuple[int, float]]:
    found = coincidence_angles(function.material.projection, axis.vector, _LARGEST_SIGMA)
    return [(sigma, angle) for sigma, angles in found.items() for angle in angles if sigma > 1 and angle < axis.period]


def cuts(function: EnergyFunction) -> Iterator[Cut]:
    """The symmetric tilts, and then the twists."""
    shells, samples = function.material.shells, function.samples
    known = features_of(shells, samples.boundaries)
    for kind in ("symmetric tilt", "twist")[: 1 + (function.axis is None)]:
        for axis in _axes(function):
            even = np.linspace(0, axis.period, round(axis.period / _STEP) + 1)
            angles = np.union1d(even, [angle for _, angle in _coincidences(function, axis)])
            median = turns_of(BoundaryName(axis=axis.indices, angle=0.0), function.material.bulk).left[0]
            halves = Rotation.from_rotvec(np.outer(angles / 2, axis.vector)).as_matrix()
            boundaries = Boundaries(halves @ halves, halves @ (axis.vector if kind == "twist" else median))
            features = features_of(shells, boundaries)
            distances, nearest = KDTree(features).query(known)
            # A sample on the curve is nearer to one of its points than the next point is.
            on = distances <= np.linalg.norm(np.gradient(features, axis=0), axis=1)[nearest] / 2 + 1e-9
            yield Cut(
                f"{axis.label} {kind}", angles, function.energies(boundaries), (angles[nearest[on]], samples.gamma[on])
            )


def planes(function: EnergyFunction, normals: Reals, count: int) -> Iterator[Planes]:
    """At the least Σ, and then at general turns."""
    axes, turns = _axes(function), dict[int, tuple[Axis, float]]()
    for axis in reversed(axes):  # of the turns that are one misorientation, the highest symmetry is the usual name
        for sigma, angle in _coincidences(function, axis):
            turns[sigma] = min(turns.get(sigma, (axis, angle)), (axis, angle), key=lambda turn: turn[1])
    named = [(f"Σ{sigma}, ", *turns[sigma]) for sigma in sorted(turns)[:_COINCIDENCES]]
    named += [("", axes[place % len(axes)], math.radians(degrees)) for place, degrees in enumerate(_GENERAL)]
    for name, axis, angle in named[:count]:
        boundaries = facets.at_one_misorientation(turn_about(axis.vector, angle), normals)
        title = f"{name}{math.degrees(angle):.3g}° about {axis.label}"
        yield Planes(title, normals, function.gammas(boundaries), facets.gains(function, boundaries))
