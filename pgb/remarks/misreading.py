"""Warning of a case that is read as documented, but is probably another boundary than the one meant."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from pgb.arrays import Reals
from pgb.bulk.crystal import structure_of
from pgb.case.defaults import default_angles, default_phase
from pgb.case.merging import SIDES
from pgb.case.schema import Case
from pgb.physics import miller
from pgb.physics.boundary import unconventional_cell
from pgb.physics.grain import Bulk
from pgb.physics.phases import BuiltIn
from pgb.physics.rotations import axis_and_angle
from pgb.physics.space_groups import standardised

_CYCLE = np.roll(np.eye(3), 1, axis=0)  # the three-fold turn of a cube whose edges are x, y and z


def misreadings(case: Case, left: Bulk, right: Bulk) -> Iterator[str]:
    if note := default_phase(case):
        yield note
    if len(sides := default_angles(case)) == 1:
        yield (
            f"only one grain is given an orientation, so the {sides[0]} one keeps its default, the paper's angle of "
            f"{math.degrees(getattr(case, sides[0]).angle):.4g}°; to leave it unturned, set {sides[0]}.angle = 0"
        )
    cartesian = (note for side, bulk in zip(SIDES, (left, right)) for note in _cartesian(case, side, bulk))
    if note := next(cartesian, None):
        yield note
    if note := next((note for side, bulk in zip(SIDES, (left, right)) for note in _frame(case, side, bulk)), None):
        yield note
    if (case.boundary.axis or case.boundary.plane) and (note := unconventional_cell(right if left.liquid else left)):
        yield note


def _frame(case: Case, side: str, bulk: Bulk) -> Iterator[str]:
    """Turns that start from another frame than that of a map, which has the conventional cell's a along x."""
    grain, name = getattr(case, side), bulk.phase.name
    mapped = "euler" if grain.euler else "quaternion" if grain.quaternion else None
    in_its_plane = len(bulk.phase.cell) == 2 and grain.angle is not None  # as one turns a drawing of a sheet
    if isinstance(bulk.phase, BuiltIn):
        if mapped and name == "hex":
            yield (
                f"{side}.{mapped} turns hex from a frame with a₁ at −30°, and most maps have a₁ along x; for that, "
                'add 30° to each third Euler angle, or define a phase with cell = [[1, 0], [-0.5, "sqrt(3)/2"]] and '
                "sites = [[0, 0]]"
            )
    elif bulk.phase.sites and not case.boundary.orients and not in_its_plane and (angle := _off_standard(bulk)):
        yield (
            f"the {side} grain is turned from the frame that {name} was given in, which is {angle:.3g}° from "
            f"that of its conventional cell, to which maps refer; for that, set phases.{name}.conventional = true"
        )


@lru_cache(maxsize=4)
def _off_standard(bulk: Bulk) -> float:
    """In degrees. A conventional cell may have its edges in another order than the tables."""
    structure, operations = structure_of(bulk.phase), bulk.symmetry.operations
    if not np.triu(structure.cell / structure.spacing, 1).round(6).any() and not unconventional_cell(bulk):
        return 0.0
    turns = standardised(structure)[1] @ (operations * np.linalg.det(operations)[:, None, None])
    return round(math.degrees(axis_and_angle(turns[np.einsum("kaa->k", turns).argmax()])[1]), 3)


def _cartesian(case: Case, side: str, bulk: Bulk) -> Iterator[str]:
    """Whole numbers that would be another direction as Miller indices."""
    for key, as_indices in (("normal", miller.plane_normal), ("axis", miller.direction), ("up", miller.direction)):
        given = getattr(getattr(case, side), key)
        if f"{side}.{key}" not in case.remarks.given or bulk.liquid or any(entry % 1 for entry in given):
            continue
        if key != "normal" and np.count_nonzero(given) == 1:  # which anyone would take for x, y or z
            continue
        apart = _degrees_between(miller.unit(np.array(given)), as_indices(bulk.reciprocal, given))
        if apart > 1e-3 and not (abs(bulk.symmetry.rotations - _CYCLE).max(axis=(1, 2)) < 1e-6).any():
            yield (
                f"{side}.{key} = [{', '.join(f'{entry:g}' for entry in given)}] is Cartesian, and in {bulk.phase.name} "
                f"that is {apart:.3g}° from the same Miller indices; for those, write boundary.plane and boundary.axis"
            )


def _degrees_between(one: Reals, other: Reals) -> float:
    return math.degrees(math.atan2(np.linalg.norm(np.cross(one, other)), one @ other))
