"""The fields that a search starts from. Each follows from its number and the seed alone."""

import math
from typing import NamedTuple

import numpy as np

from pgb import tuning
from pgb.physics import cells
from pgb.physics.scales import healing_length, typical_gamma, variance
from pgb.planning.plan import Plan
from pgb.search.descent import descend, relaxed
from pgb.search.run import Run
from pgb.search.state import State, Trail
from pgb.slab.grid import Grid
from pgb.slab.slab import Melting, Slab


class Start(NamedTuple):
    """The starts take the cells in turn, so start 0 is the case's own, in one period."""

    cell: cells.Cell
    number: int  # in that cell
    molten: bool

    @classmethod
    def of(cls, plan: Plan, start: int) -> "Start":
        number, place = divmod(start, len(plan.cells))
        wanted = place or not plan.translates or (number >= tuning.TRANSLATED and number % 2)
        return cls(plan.cells[place], number, bool(start > 0 and plan.melts and wanted))


def relaxed_start(run: Run, start: int, grid: Grid, error: float) -> State:
    if not start and run.plan.translates and run.plan.bicrystal.right.grain.phases.any():
        return relaxed(run, _best_placed(run, grid, error), grid, error)
    return descend(run, _slab(run, start, grid), Trail(start), error)


def _slab(run: Run, start: int, grid: Grid) -> Slab:
    """The others translate the right grain and melt a layer; where they can do neither, they disturb the blend."""
    plan, options, (cell, number, molten) = run.plan, run.options, Start.of(run.plan, start)
    grains, random = plan.in_cell(cell).bicrystal, np.random.default_rng([options.seed, start])
    steepness, centre, size, phases = options.sigma, 0.0, options.perturbation, grains.right.grain.phases
    if start and (plan.translates or molten):
        # A Kronecker sequence, whose first points cover the torus evenly however many are taken.
        ratio = np.roots([1, *[0] * (len(phases) - 1), -1, -1]).real.max()  # the golden ratio's kin
        offset = np.random.default_rng(options.seed).random(len(phases)) if options.seed else 0
        turns = (offset + number / ratio ** np.arange(1, len(phases) + 1)) % 1
        grains = grains.at(phases=phases + 2 * math.pi * turns)
    elif start:
        centre = random.uniform(-1, 1) * min(grid.L / 4, 2 * math.pi / grains.wave_number)
        steepness = steepness and steepness * 10 ** random.uniform(0, 1)
        size = size or tuning.DISTURBANCE * math.sqrt(variance(grains))
    slab = run.slabs.blended(grid.without_symmetry() if start else grid, steepness, centre, grains)
    if molten and isinstance(slab, Melting):
        slab.melt(min(random.uniform(*tuning.MOLTEN_LAYER) / grains.wave_number, grid.L / 2), options.seed, start, 2)
    elif size:
        slab.disturb(size * slab.noise(options.seed, start, 0))
    return slab


def _best_placed(run: Run, grid: Grid, error: float) -> State:
    """The case's own translation, held, with the boundary in several places. So a minimum's leads back to it."""
    bicrystal = run.plan.bicrystal
    step = min(2.5 / bicrystal.wave_number, healing_length(bicrystal), grid.L / 8)
    centres, sharp = step * np.array([0, 1, -1, 2, -2, 3, -3]), bicrystal.wave_number / 2
    slabs = (run.slabs.blended(grid, sharp, centre, translating=False) for centre in centres)
    placed = (descend(run, slab, Trail(0), error, tuning.GLANCE_STEPS) for slab in slabs)
    return min(placed, key=lambda state: round(state.gamma / typical_gamma(bicrystal), 5))
