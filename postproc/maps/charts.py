"""Sorting boundaries onto charts, by their grains' orientations alone, however those were named."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pgb.arrays import Reals
from pgb.files.format import GrainRecord
from pgb.physics.coincidence import sigma_of
from pgb.physics.rotations import axis_and_angle, turn_about
from pgb.physics.symmetry import PointGroup, point_group
from pgb.physics.translation import is_periodic
from postproc.indices import customary_plane
from postproc.maps.fits import Rosette
from postproc.maps.samples import Samples
from postproc.result import Result


@dataclass(frozen=True, eq=False)
class Curve:
    """γ against the turn about one axis, which repeats after `period`. Without an axis, against the least angle."""

    samples: Samples
    angles: Reals
    axis: Reals | None
    period: float | None


@dataclass(frozen=True, eq=False)
class Polar:
    """γ against the normal's angle from `zero`, about `axis`; both are in the frame of the left crystal."""

    samples: Samples
    angles: Reals
    rosette: Rosette
    axis: Reals
    zero: Reals


@dataclass(frozen=True, eq=False)
class Sphere:
    """A crystal against its melt. Normals are in the crystal's frame, and `operations` are its point group."""

    samples: Samples
    normals: Reals
    operations: Reals


Chart = Curve | Polar | Sphere


class _Point:
    def __init__(self, result: Result) -> None:
        self.result = result
        self.records = [grain.record for grain in result.grains if not grain.liquid]
        self.melt, self.normal = (
            len(self.records) == 1,
            self.records[0].turn[0] * (-1 if result.grains[0].liquid else 1),
        )
        self.turn = self.records[0].turn.T @ self.records[-1].turn
        axis, angle = axis_and_angle(self.turn)
        self.axis = _upward(axis)
        self.angle = angle if angle > math.pi - 1e-9 else angle * float(np.sign(axis @ self.axis))
        self.one_phase = self.records[0].phase == self.records[-1].phase

    @cached_property
    def group(self) -> PointGroup:
        record: GrainRecord = self.records[0]
        return point_group(record.projection, record.seeds, record.indices, record.all_amplitudes)

    @property
    def row(self) -> dict[str, Any]:
        case, summary, projection = self.result.case, self.result.summary, self.records[0].projection
        assert case
        coincident = self.one_phase and not self.melt and is_periodic(projection)
        return summary | {
            "accuracy": case.grid.allowed(summary["gamma"])
            if case.grid.N is None or case.grid.NF is None
            else math.inf,
            "sigma": sigma_of(projection, self.turn) if coincident else None,
            "plane_left": customary_plane(self.result.grains[0]),
        }


def _upward(vector: Reals) -> Reals:
    return vector * np.sign(vector[abs(vector) > 1e-6][0]) + 0.0


def _key(*arrays: Reals) -> tuple[float, ...]:
    return tuple(np.concatenate([array.ravel() for array in arrays]).round(6).tolist())


def _grouped(points: Sequence[_Point], key: Callable[[_Point], Hashable]) -> list[list[_Point]]:
    groups: dict[Hashable, list[_Point]] = {}
    for point in points:
        groups.setdefault(key(point), []).append(point)
    return sorted(groups.values(), key=len, reverse=True)


def _samples(points: Sequence[_Point]) -> Samples:
    return Samples.of([point.row for point in points])


def _physics(point: _Point) -> Hashable:
    case = point.result.case
    assert case
    phases = tuple(case.phases.get(side.phase, side.phase) for side in (case.left, case.right))
    return case.model, case.bulk, phases, case.solver.mass, case.solver.free, case.solver.free or case.grid.L


def charts(results: Sequence[Result]) -> Iterator[tuple[Result, Chart]]:
    """Each with one of its results, which tells its model."""
    points = [_Point(each) for each in results if each.case and len(each.grains) == 2 and "gamma" in each.summary]
    for alike in _grouped(points, _physics):
        for chart in _of_melt(alike) if alike[0].melt else _of_crystals(alike):
            yield alike[0].result, chart


def _of_melt(points: list[_Point]) -> Iterator[Chart]:
    group, normals = points[0].group, np.array([point.normal for point in points])
    if len(set(map(_key, normals))) < 2 or group.layers is not None:
        return
    if polar := _polar(points, group.operations):
        yield polar
    if not points[0].result.planar:
        yield Sphere(_samples(points), normals, group.operations)


def _of_crystals(points: list[_Point]) -> Iterator[Chart]:
    unplaced = dict.fromkeys(points)
    for same in _grouped(points, lambda point: _key(point.turn)):
        if len({_key(point.normal) for point in same}) >= 3 and (polar := _polar(same, _of_bicrystal(same[0]))):
            unplaced = {point: None for point in unplaced if point not in same}
            yield polar

    def about_median(point: _Point) -> Hashable:
        return _key(point.axis, _upward(turn_about(point.axis.tolist(), -point.angle / 2) @ point.normal))

    turned = [point for point in points if abs(point.angle) > 1e-9]
    for key in (about_median, lambda point: _key(point.axis, point.normal)):
        for curve in _grouped(turned, key):
            angles = np.array([point.angle for point in curve])
            if len(set(angles.round(9))) > 1 and (key is about_median or unplaced.keys() >= set(curve)):
                unplaced = {point: None for point in unplaced if point not in curve}
                yield Curve(_samples(curve), angles, curve[0].axis, _period(curve[0]))
    rest = [point for point in unplaced if point.result.summary.get("geometry") and abs(point.angle) > 1e-9]
    if len({_key(point.turn) for point in rest}) > 1:
        yield Curve(
            _samples(rest), np.radians([each.result.summary["geometry"]["angle_deg"] for each in rest]), None, None
        )


def _period(point: _Point) -> float | None:
    if not point.one_phase:
        return None
    if point.group.layers is not None:
        return math.pi if abs(point.group.layers @ point.axis) < 1e-6 else 2 * math.pi
    return 2 * math.pi / np.count_nonzero(abs(point.group.rotations @ point.axis - point.axis).max(axis=1) < 1e-6)


def _of_bicrystal(point: _Point) -> Reals:
    """The maps of the normal that keep γ: the symmetries that both grains share, and those that exchange them."""
    if not point.one_phase:
        return np.eye(3)[None]
    operations, turn = point.group.operations, point.turn

    def are_symmetries(maps: Reals) -> np.ndarray:
        return (abs(maps[:, None] - operations).max(axis=(2, 3)) < 1e-6).any(axis=1)

    exchanges = (turn @ operations)[are_symmetries(turn @ operations @ turn)]
    return np.concatenate([operations[are_symmetries(turn.T @ operations @ turn)], -exchanges])


def _polar(points: list[_Point], operations: Reals) -> Polar | None:
    """If all the normals lie in one plane: that across the slab's z, or any that three of them span."""
    normals, axis = np.array([point.normal for point in points]), points[0].records[0].turn[2]
    if abs(normals @ axis).max() > 1e-6:
        _, sizes, directions = np.linalg.svd(normals)
        if len(normals) < 3 or sizes[2] > 1e-6 or sizes[1] < 1e-6:
            return None
        axis = _upward(directions[2])
    inclination = case.boundary.inclination if (case := points[0].result.case) else None
    across = (np.eye(3) - np.outer(axis, axis)).round(12)
    zero = next(row / np.linalg.norm(row) for row in across if np.linalg.norm(row) > 0.5)
    if inclination is not None and abs(axis @ points[0].records[0].turn[2] - 1) < 1e-9:
        zero = turn_about(axis, -inclination) @ normals[0]  # so that the angles are the user's own
    frame = np.array([zero, np.cross(axis, zero)])
    maps = frame @ operations[abs(abs(operations @ axis @ axis) - 1) < 1e-6] @ frame.T
    first_columns = maps[:, 0, 0] + 1j * maps[:, 1, 0]
    turning = np.linalg.det(maps) > 0
    fold = len(set(map(_key, maps[turning] + 0.0)))
    mirrors = sorted(np.angle(first_columns[~turning]).round(12) / 2, key=lambda angle: (abs(angle), -angle))
    angles = np.angle(normals @ frame.T @ [1, 1j])
    return Polar(_samples(points), angles, Rosette(fold, mirrors[0] if mirrors else None), axis, zero)
