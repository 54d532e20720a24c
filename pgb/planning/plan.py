"""All that is decided before the long work: the first grid, whether it fits, and what to warn of."""

import math
from dataclasses import dataclass

from pgb.arrays import Integers
from pgb.case.schema import Case
from pgb.errors import InputError
from pgb.parallel.memory import available_a_rank
from pgb.parallel.ranks import Ranks
from pgb.physics.bicrystal import Bicrystal
from pgb.physics.grain import Grain
from pgb.planning import resolution
from pgb.planning.budget import Budget, box_size, require_room, transform_of
from pgb.planning.cost import Size
from pgb.planning.notes import opening_warnings
from pgb.space.plane import transform_named


@dataclass(frozen=True, eq=False)
class Plan:
    case: Case
    bicrystal: Bicrystal
    N: int
    modes: Integers
    symmetric: bool
    starts: int
    budget: Budget
    warnings: list[str]


def make_plan(case: Case, left: Grain, right: Grain, ranks: Ranks) -> Plan:
    transform_named(case.solver.transform, ())
    limit = min(available_a_rank(ranks), 1e9 * (case.solver.memory or math.inf))
    on_node = min(ranks.gather(ranks.node.size))
    plain = not case.solver.stability and case.solver.starts == 1
    # One rank decides, since rounding may differ between nodes.
    return ranks.on_root(
        lambda: _plan(
            case,
            Budget(
                limit,
                ranks.size,
                on_node,
                Bicrystal(left, right, case.grid.L or 40 * math.pi),
                plain,
                transform_of(case),
            ),
        )
    )


def _plan(case: Case, budget: Budget) -> Plan:
    bicrystal, grid = budget.bicrystal, case.grid
    if case.preset and (bicrystal.dimension != 2 or {case.left.phase, case.right.phase} != {"hex"}):
        raise InputError(f"the preset {case.preset} is for incommensurate symmetric tilts of the hex phase (d = 2)")
    symmetric = bicrystal.mirror_symmetric and not case.solver.perturbation
    # The first grid is a modest one: refinement knows better where to grow.
    for accuracy in (max(grid.accuracy, 1e-5), 1e-4, 1e-3, 1e-2):
        N = grid.N or resolution.starting_degree(bicrystal, accuracy)
        if grid.NF is None:
            modes = resolution.starting_modes(bicrystal, accuracy)
            size = Size.of(N, modes, symmetric)
        else:
            size = box_size(N, resolution.given_box(case, bicrystal), symmetric)
        if budget.fits(size):
            break
    require_room(case, size, budget)
    if grid.NF is not None:
        modes = resolution.box_modes(resolution.given_box(case, bicrystal), case.preset)
    return Plan(
        case, bicrystal, N, modes, symmetric, case.solver.starts or 1, budget, list(opening_warnings(case, bicrystal))
    )
