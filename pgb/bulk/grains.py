"""The two grains that a case describes."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from pgb.arrays import Reals
from pgb.bulk.branch import phase_alone
from pgb.bulk.coexistence import coexisting
from pgb.bulk.liquid import liquid_beside
from pgb.case.defaults import default_phase
from pgb.case.schema import Case, Side
from pgb.errors import InputError
from pgb.parallel.ranks import Ranks
from pgb.physics.boundary import Turns, turns_of
from pgb.physics.grain import Bulk, Grain
from pgb.physics.miller import unit
from pgb.physics.phases import LIQUID
from pgb.physics.rotations import turn_about, turn_aligning, turn_of_euler, turn_of_quaternion

T = TypeVar("T")
_solved: dict[str, Any] = {}


def _remembered(solve: Callable[..., T], *arguments: Any) -> T:
    """The last few phases are kept, for sweeps."""
    key = repr((solve.__name__, arguments))
    if key not in _solved:
        if len(_solved) >= 4:
            del _solved[next(iter(_solved))]
        _solved[key] = solve(*arguments)
    return _solved[key]


def grains_of(case: Case, ranks: Ranks) -> tuple[Grain, Grain]:
    bulks = bulks_of(case, ranks)
    grains = ranks.on_root(lambda: placed(case, *bulks)) if case.boundary.orients else placed(case, *bulks)
    return to_solve(case, *grains, ranks)


def to_solve(case: Case, left: Grain, right: Grain, ranks: Ranks) -> tuple[Grain, Grain]:
    """The grains snapped, if the case asks for that and they can be; and else as they are."""
    along_z = (abs(grain.turn[2] @ grain.bulk.projection).sum() / grain.bulk.wave_number for grain in (left, right))
    if case.units.per_area and max(along_z) > 1e-9:
        raise InputError("units.energy_density is per area, but these grains vary along z; give one per volume")
    if not (reach := case.boundary.snap):
        return left, right
    from pgb.physics.snapping import snapped

    return ranks.on_root(lambda: snapped(left, right, reach)) or (left, right)


def bulks_of(case: Case, ranks: Ranks) -> tuple[Bulk, Bulk]:
    if case.phase(case.left) == case.phase(case.right) == LIQUID:
        raise InputError("both grains are liquid, so there is no boundary; make one of them an ordered phase")
    oversight = default_phase(case)
    if oversight and case.solver.free and not case.bulk.coexist and case.left.phase != case.right.phase:
        raise InputError(f"{oversight}. Two phases that do not coexist (see bulk.coexist) have no free boundary")
    try:
        return ranks.on_root(lambda: (_bulk(case, case.left), _bulk(case, case.right)))
    except InputError as error:
        if oversight:
            raise InputError(f"{error}. Note that {oversight}") from None
        raise


def bulk_of(case: Case, side: Side, ranks: Ranks) -> Bulk:
    return ranks.on_root(lambda: _bulk(case, side))


def _bulk(case: Case, side: Side) -> Bulk:
    phase, other = case.phase(side), case.right if side is case.left else case.left
    functional = case.model.functional
    if case.bulk.coexist:
        return _remembered(coexisting, functional, case.phase(case.left), case.phase(case.right))[side is case.right]
    if phase == LIQUID and case.phase(other) != LIQUID:
        return liquid_beside(_bulk(case, other))
    return _remembered(phase_alone, functional, phase, case.bulk.relax_cell)


def named_turns(case: Case, left: Bulk, right: Bulk) -> Turns:
    """Those of the case's [boundary]. A liquid has no Miller indices, so beside one they are the crystal's."""
    if not left.liquid:
        return turns_of(case.boundary, left)
    turns = turns_of(case.boundary, right)
    return turns._replace(right=turns.left)


def placed(case: Case, left: Bulk, right: Bulk) -> tuple[Grain, Grain]:
    turns = named_turns(case, left, right)[:2] if case.boundary.orients else (turn_of(case.left), turn_of(case.right))
    if case.boundary.normal:
        from_sample = turn_aligning(case.boundary.normal)
        turns = from_sample @ turns[0], from_sample @ turns[1]
    first, second = (
        Grain(bulk, turn)
        .translated(side.translation)
        .turned(side.twist, (1, 0, 0))
        .turned(-(case.boundary.inclination or 0))
        for bulk, turn, side in zip((left, right), turns, (case.left, case.right))
    )
    return first, second


def turn_of(side: Side) -> Reals:
    if side.euler:
        return turn_of_euler(side.euler)
    if side.quaternion:
        return turn_of_quaternion(side.quaternion)
    if side.normal:
        return turn_aligning(side.normal, side.up)
    return turn_about(side.axis, side.angle) if side.axis and side.angle else np.eye(3)


def own_axis(case: Case, left: Grain, right: Grain) -> Reals | None:
    """The axis that the case turns the grains about, in the left crystal, if they differ by just that turn."""
    named = [named_turns(case, left.bulk, right.bulk).axis] if case.boundary.orients else []
    named += [unit(np.array(side.axis)) for side in (case.right, case.left) if side.axis and side.angle]
    if case.left.twist != case.right.twist:
        named.append(left.turn.T @ turn_about((0, 0, 1), -(case.boundary.inclination or 0))[:, 0])
    return next(
        (axis for axis in named if axis is not None and np.allclose(left.turn @ axis, right.turn @ axis, 0, 1e-12)),
        None,
    )
