"""How long a search will take, and how many ranks it can use. All of it is by the cost model."""

import math

import numpy as np

from pgb import tuning
from pgb.bulk.grains import grains_of
from pgb.case.schema import Case
from pgb.parallel.ranks import Ranks
from pgb.physics.scales import healing_length, typical_gamma
from pgb.planning import resolution
from pgb.planning.plan import Plan, make_plan

_START_STEPS = 70  # of a start before its refinement
_LOW_ANGLE = 15.0  # degrees
# Fitted to general and twist boundaries of bcc: so many modes to the power d leave an error of 190 (ξq)⁻⁵ of γ.
_MODES_A_DIMENSION, _ERROR, _COLDNESS = 4.1, 190, 5
_START_UP = 0.3  # seconds, for the plan and the file


def seconds(plan: Plan, ranks: int = 1) -> float:
    """Of the first starts, and of taking the lowest to its end."""
    sizes = [plan.budget.size(plan.in_cell(cell).coarse) for cell in plan.cells]
    teams = min(ranks, plan.starts * len(sizes))
    starts = _START_STEPS * plan.starts * sum(size.seconds(ranks // teams) for size in sizes) / teams
    finals = sum(_refinement(plan.in_cell(cell), ranks) for cell in {plan.cells[0], plan.cells[-1]})
    # The first grid does not know that a low angle will need more modes, a longer slab and more iterations.
    slower = 1 + _LOW_ANGLE / max(plan.facts["geometry"]["angle_deg"] or math.inf, 1)
    size = plan.budget.size(plan.grid).widened(_growth(plan))
    limit = tuning.MOST_WORK / size.work * size.seconds(ranks) if plan.case.grid.accuracy is None else math.inf
    return starts * slower + min(finals * slower, limit)


def _refinement(plan: Plan, ranks: int) -> float:
    """The levels double, so all take twice as long as the last."""
    first, growth = plan.budget.size(plan.grid), _growth(plan)
    return 2 * first.widened(growth).under(plan.budget.transform).level_seconds(ranks) - first.level_seconds(ranks)


def _growth(plan: Plan) -> float:
    """Of the modes. Without a cell their error falls only like a power, and a colder crystal's starts higher."""
    bicrystal, typical = plan.bicrystal, typical_gamma(plan.bicrystal)
    if bicrystal.periodic or not plan.modes_open:
        return 1.0
    error = _ERROR * (healing_length(bicrystal) * bicrystal.wave_number) ** -_COLDNESS
    needed = (_MODES_A_DIMENSION * (error * typical / plan.allowed(typical)) ** (1 / 3)) ** bicrystal.dimension
    return float(np.clip(needed, len(plan.grid.modes), resolution.MAX_MODES) / len(plan.grid.modes))


def useful_ranks(plan: Plan) -> int:
    """The largest power of two at which the parallel efficiency is still a half."""
    alone = seconds(plan)
    return max(2**power for power in range(15) if alone >= 0.5 * 2**power * seconds(plan, 2**power))


def effort(case: Case) -> float:
    """The seconds that a case will take on one core, to a factor of three or so."""
    return _START_UP + seconds(make_plan(case, *grains_of(case, Ranks()), Ranks()))
