"""Any phase, solved at a given mean."""

import math

import numpy as np

from pgb.arrays import Reals
from pgb.bulk.cell import FULL, Cell, Effort
from pgb.bulk.crystal import solve_structure, structure_of
from pgb.bulk.liquid import liquid_of_mean
from pgb.bulk.quasicrystal import Quasicrystal
from pgb.bulk.seed import seed_of_waves
from pgb.physics.grain import Bulk
from pgb.physics.model import Model
from pgb.physics.phases import LIQUID, Phase
from pgb.physics.translation import is_periodic


def solve_phase(model: Model, phase: Phase, mean: float, relax_cell: bool, effort: Effort = FULL) -> Bulk:
    if phase == LIQUID:
        return liquid_of_mean(model, mean, relax_cell)
    if phase.sites:
        return solve_structure(model, phase, mean, relax_cell, effort)
    seed = seed_of_waves(phase)
    # Orbits have no cap on their cost, which a scan over many means or phases needs.
    cell = Quasicrystal if effort == FULL and not is_periodic(seed.projection) else Cell
    return cell(model, phase, mean, seed).solve(relax_cell, effort)


def conventional_cell(phase: Phase, projection: Reals) -> Reals | None:
    """As rows, the vectors to which Miller indices refer, once the phase has been solved to this projection."""
    if phase == LIQUID or not is_periodic(projection):
        return None
    if phase.sites:
        start, reciprocal = structure_of(phase).primitive.reciprocal, structure_of(phase).reciprocal
    else:
        seed = seed_of_waves(phase)
        start, reciprocal = seed.projection, seed.reciprocal[:, : projection.shape[1]]
    return 2 * math.pi * np.linalg.pinv(projection @ np.linalg.pinv(start) @ reciprocal)
