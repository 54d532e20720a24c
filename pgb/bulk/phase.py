"""Any phase, solved at a given mean."""

from pgb.bulk.cell import FULL, Cell, Effort
from pgb.bulk.liquid import liquid_of_mean
from pgb.bulk.seed import seed_of_waves
from pgb.physics.grain import Bulk
from pgb.physics.model import Model
from pgb.physics.phases import LIQUID, Phase


def solve_phase(model: Model, phase: Phase, mean: float, relax_cell: bool, effort: Effort = FULL) -> Bulk:
    if phase == LIQUID:
        return liquid_of_mean(model, mean, relax_cell)
    return Cell(model, phase, mean, seed_of_waves(phase)).solve(relax_cell, effort)
