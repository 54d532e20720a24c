"""A boundary as crystallographers name it, by its axis, Σ or angle, and plane; and the two turns that it stands for."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pgb.arrays import Reals
from pgb.errors import InputError
from pgb.physics import miller
from pgb.physics.coincidence import MAX_SIGMA, coincidence_angles
from pgb.physics.grain import Bulk
from pgb.physics.phases import BuiltIn
from pgb.physics.rotations import turn_about, turn_aligning
from pgb.physics.sigma_letters import cubic_kinds
from pgb.physics.translation import is_periodic

_HALF_TURN_ABOUT_X = np.diag([1.0, -1.0, -1.0])
_Z = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True)
class BoundaryName:
    """`axis` and `plane` are Miller indices of the left grain, and `angle` is the whole misorientation."""

    axis: tuple[float, ...] | None = None
    sigma: int | str | None = None  # text has a letter, as in "13b"
    angle: float | None = None
    plane: tuple[float, ...] | None = None
    normal: tuple[float, ...] | None = None  # of the plane, in the frame in which the grains are then oriented
    inclination: float | None = None  # the plane is at last turned by this about z, however the grains were given
    snap: float | None = None  # and then each grain by at most this, onto a commensurate boundary

    @property
    def orients(self) -> bool:
        return any(part is not None for part in (self.axis, self.sigma, self.angle, self.plane))


class Turns(NamedTuple):
    left: Reals
    right: Reals
    axis: Reals | None = None  # the one that was named, in the left crystal
    angle: float | None = None
    other_angles: tuple[float, ...] = ()  # which have the same Σ


class SymmetricTilt(NamedTuple):
    sigma: int
    angle: float
    plane: tuple[float, ...]


def turns_of(name: BoundaryName, bulk: Bulk) -> Turns:
    normal = miller.plane_normal(bulk.reciprocal, _suited("plane", name.plane, bulk)) if name.plane else None
    if name.sigma is None and name.angle is None:
        if name.axis or normal is None:
            raise InputError("[boundary] needs sigma or angle, or else a plane alone, which is the twin on that plane")
        return Turns(turn_aligning(normal), _HALF_TURN_ABOUT_X @ turn_aligning(normal))
    if isinstance(name.sigma, str):
        axis, choices = _lettered(name.sigma, name.axis, bulk)
    else:
        axis = _axis(name.axis, bulk)
        choices = [name.angle or 0.0] if name.sigma is None else _angles_of(name.sigma, axis, bulk)
    if normal is None:
        angle, middle = choices[0], turn_aligning(_median_normal(axis, bulk), axis)
        left: Reals = turn_about(_Z, -angle / 2) @ middle
        right = turn_about(_Z, angle / 2) @ middle
    else:
        angle = min(choices, key=lambda angle: _asymmetry(normal, axis, angle, bulk))
        left = turn_aligning(normal, None if _parallel(axis, normal) else axis)
        right = left @ turn_about(axis, angle)
    return Turns(left, right, axis, angle, tuple(other for other in choices if other != angle))


def symmetric_tilts(bulk: Bulk, axis: tuple[float, ...] | None, largest: int) -> list[SymmetricTilt]:
    """The distinct symmetric tilts about this axis with 1 < Σ ≤ `largest`, by ascending angle."""
    vector = _axis(axis, bulk)
    median = _median_normal(vector, bulk)
    found = [(angle, sigma) for sigma, angles in _coincidences(vector, bulk, largest).items() for angle in angles]
    tilts = []
    faces = np.zeros((0, 3))
    for angle, sigma in sorted(found):
        normal = turn_about(vector, angle / 2) @ median
        plane = miller.plane_indices(bulk.reciprocal, normal)
        known = (abs(abs(faces @ normal) - 1) < 1e-12).any()
        if sigma > 1 and plane is not None and not known and not _asymmetry(normal, vector, angle, bulk):
            tilts.append(SymmetricTilt(sigma, angle, tuple(plane.astype(float).tolist())))
            faces = np.vstack([faces, bulk.symmetry.operations @ normal], dtype=float)
    return tilts


def unconventional_cell(bulk: Bulk) -> str | None:
    """A warning, if Miller indices refer to a cell that hides the crystal's symmetry, as a primitive one may."""
    if isinstance(bulk.phase, BuiltIn) or not is_periodic(bulk.projection) or bulk.symmetry.layers is not None:
        return None
    if miller.is_conventional(bulk.reciprocal, bulk.symmetry.operations):
        return None
    name = bulk.phase.name
    return (
        f"boundary.axis and boundary.plane refer to the cell that {name} was given, which is not the conventional "
        "one, so they are not the usual Miller indices; for those, "
        + (f"set phases.{name}.conventional = true" if bulk.phase.sites else "give the conventional cell")
    )


def _suited(key: str, indices: tuple[float, ...], bulk: Bulk) -> tuple[float, ...]:
    shown, phase = f"boundary.{key} = [{', '.join(f'{index:g}' for index in indices)}]", bulk.phase.name
    if len(indices) == 4 and not miller.is_hexagonal(bulk.reciprocal):
        raise InputError(f"{shown} has four indices, which are for hexagonal crystals; {phase} takes three")
    if len(indices) == 2 and not _is_planar(bulk):
        raise InputError(f"{shown} has two indices, which are for phases in 2D; {phase} takes three")
    return (*indices, 0.0) if len(indices) == 2 else indices


def _is_planar(bulk: Bulk) -> bool:
    return not (bulk.projection[2] / bulk.wave_number).round(12).any()


def _parallel(first: Reals, second: Reals) -> bool:
    return bool(np.linalg.norm(np.cross(first, second)) < 1e-9)


def _axis(indices: tuple[float, ...] | None, bulk: Bulk) -> Reals:
    if indices:
        return miller.direction(bulk.reciprocal, _suited("axis", indices, bulk))
    if not _is_planar(bulk):
        raise InputError(f"[boundary] needs an axis for {bulk.phase.name}, as in axis = [0, 0, 1]")
    return _Z


def _period(axis: Reals, bulk: Bulk) -> float:
    """The least turn about the axis that is a symmetry."""
    if bulk.symmetry.layers is not None:
        return math.pi if abs(bulk.symmetry.layers @ axis) < 1e-9 else 2 * math.pi
    return 2 * math.pi / np.count_nonzero(abs(bulk.symmetry.rotations @ axis - axis).max(axis=1) < 1e-6)


def _coincidences(axis: Reals, bulk: Bulk, largest: int) -> dict[int, list[float]]:
    if not is_periodic(bulk.projection) or bulk.symmetry.layers is not None:
        raise InputError(f"boundary.sigma is for crystals in 2D and 3D; give boundary.angle for {bulk.phase.name}")
    return coincidence_angles(bulk.projection, axis, largest)


def _angles_of(sigma: int, axis: Reals, bulk: Bulk) -> list[float]:
    """The angles of this Σ that the axis' own symmetry does not repeat."""
    angles = _coincidences(axis, bulk, sigma).get(sigma)
    if angles:
        return [angle for angle in angles if angle < _period(axis, bulk) - 1e-9]
    possible = [other for other in _coincidences(axis, bulk, MAX_SIGMA) if other > 1]
    nearest = sorted(sorted(possible, key=lambda other: abs(other - sigma))[:4])
    fix = (
        f"the nearest possible are {', '.join(map(str, nearest))}"
        if nearest
        else f"it has none up to {MAX_SIGMA}, so give boundary.angle, or boundary.plane alone for a twin"
    )
    fix += f". Note that {note}" if (note := unconventional_cell(bulk)) else ""
    raise InputError(f"boundary.sigma = {sigma} is impossible for {bulk.phase.name} about this axis; {fix}")


def _lettered(label: str, indices: tuple[float, ...] | None, bulk: Bulk) -> tuple[Reals, list[float]]:
    """The axis, by default that of the least turn, and the angles about it that give this kind of Σ."""
    sigma, kinds = int(label[:-1]), cubic_kinds(int(label[:-1]))
    cubic = not bulk.liquid and is_periodic(bulk.projection) and len(bulk.symmetry.rotations) == 24
    if not cubic or unconventional_cell(bulk):
        raise InputError(
            f"boundary.sigma = {label} has a letter, which is for a cubic crystal in its conventional cell; "
            f"for {bulk.phase.name}, write {sigma}, and the run lists its angles about the axis"
        )
    listing = ", ".join(
        f"{sigma}{key} is {math.degrees(angle):.2f}° about {list(axis)}" for key, (angle, axis) in kinds.items()
    )
    if (kind := kinds.get(label[-1])) is None:
        raise InputError(f"boundary.sigma = {label} does not exist: {listing or 'in a cube, Σ is odd and over 1'}")
    axis, cube = _axis(indices or kind.axis, bulk), bulk.reciprocal / np.linalg.norm(bulk.reciprocal, axis=0)
    angles = [
        angle
        for angle in _coincidences(axis, bulk, sigma).get(sigma, [])
        if angle < _period(axis, bulk) - 1e-9
        and kind.is_among(cube.T @ turn_about(axis, angle) @ bulk.symmetry.rotations @ cube)
    ]
    if not angles:
        raise InputError(f"boundary.sigma = {label} is impossible about this axis: {listing}")
    return axis, angles


def _asymmetry(normal: Reals, axis: Reals, angle: float, bulk: Bulk) -> int:
    """0 if the plane mirrors one lattice into the other, 1 if both grains show it the same face, and else 2."""
    if _parallel(axis, normal):
        return 1
    turn, operations = turn_about(axis, angle), bulk.symmetry.operations
    of_lattice = np.concatenate([operations, -operations])
    if (abs(of_lattice - (np.eye(3) - 2 * np.outer(normal, normal)) @ turn).max(axis=(1, 2)) < 1e-6).any():
        return 0
    return 1 if (abs(of_lattice @ normal - normal @ turn).max(axis=1) < 1e-6).any() else 2


def _median_normal(axis: Reals, bulk: Bulk) -> Reals:
    """The plane that a symmetric tilt opens up: a mirror plane through the axis if there is one, else a dense one."""
    operations = bulk.symmetry.operations
    half_turns = [
        np.eye(3) + np.linalg.det(each) * each
        for each in operations
        if abs(np.linalg.det(each) * each.trace() + 1) < 1e-6
    ]
    mirrors = [miller.unit(each[np.diag(each).argmax()]) for each in half_turns]
    edges = map(miller.unit, np.linalg.inv(bulk.reciprocal))
    dense = [miller.unit(np.cross(axis, edge)) for edge in edges if not _parallel(axis, edge)]
    for normals in ([np.eye(3)[0]] * _is_planar(bulk), mirrors, dense):
        if through := [sign * normal for normal in normals for sign in (1, -1) if abs(normal @ axis) < 1e-9]:
            return max(through, key=lambda normal: normal.round(9).tolist())
    raise AssertionError("some axis of the cell is not along the axis of the turn")
