"""The two grains that a case describes."""

from pgb.bulk.cell import solve_phase
from pgb.case.schema import Case, Side
from pgb.parallel.ranks import Ranks
from pgb.physics.grain import Bulk, Grain


def grains_of(case: Case, ranks: Ranks) -> tuple[Grain, Grain]:
    left, right = (placed(bulk_of(case, side, ranks), side) for side in (case.left, case.right))
    return left, right


def bulk_of(case: Case, side: Side, ranks: Ranks) -> Bulk:
    return ranks.on_root(lambda: solve_phase(case.model, case.phase(side), case.bulk.relax_cell))


def placed(bulk: Bulk, side: Side) -> Grain:
    grain = Grain(bulk).translated(side.translation)
    if side.normal and side.up:
        grain = grain.oriented(side.normal, side.up)
    elif side.axis and side.angle:
        grain = grain.turned(side.angle, side.axis)
    return grain.turned(side.twist, (1, 0, 0))
