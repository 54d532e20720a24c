"""How long a search will take, and how many ranks it can use. All of it is by the cost model."""

import math

from pgb.bulk.grains import grains_of
from pgb.case.schema import Case
from pgb.parallel.ranks import Ranks
from pgb.planning.plan import Plan, make_plan

_START_STEPS = 70  # of a start before its refinement
_LOW_ANGLE = 15.0  # degrees
_START_UP = 0.3  # seconds, for the plan and the file


def seconds(plan: Plan, ranks: int = 1) -> float:
    """Of the first starts, and of taking the lowest to its end."""
    sizes = [plan.budget.size(plan.in_cell(cell).coarse) for cell in plan.cells]
    teams = min(ranks, plan.starts * len(sizes))
    starts = _START_STEPS * plan.starts * sum(size.seconds(ranks // teams) for size in sizes) / teams
    finalists = {plan.cells[0], plan.cells[-1]}
    finals = sum(plan.budget.size(plan.in_cell(cell).grid).level_seconds(ranks) for cell in finalists)
    # The first grid does not know that a low angle will need more modes, a longer slab and more iterations.
    angle = plan.facts["geometry"]["angle_deg"] or math.inf
    return (starts + finals) * (1 + _LOW_ANGLE / max(angle, 1))


def useful_ranks(plan: Plan) -> int:
    """The largest power of two at which the parallel efficiency is still a half."""
    alone = seconds(plan)
    return max(2**power for power in range(15) if alone >= 0.5 * 2**power * seconds(plan, 2**power))


def effort(case: Case) -> float:
    """The seconds that a case will take on one core, to a factor of three or so."""
    return _START_UP + seconds(make_plan(case, *grains_of(case, Ranks()), Ranks()))
