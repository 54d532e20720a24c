"""All that is decided before the long work: the first grids, whether they fit, and what to warn of."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from pgb import tuning
from pgb.case.schema import Case
from pgb.discretisations.anchored import Anchored
from pgb.discretisations.free import Free
from pgb.discretisations.interface import Discretisation
from pgb.errors import InputError
from pgb.parallel.memory import available_a_rank
from pgb.parallel.ranks import Ranks
from pgb.physics import cells
from pgb.physics.bicrystal import Bicrystal
from pgb.physics.cells import Cell
from pgb.physics.grain import Grain
from pgb.physics.scales import slowest_length, typical_gamma
from pgb.planning import resolution
from pgb.planning.budget import Budget
from pgb.remarks.notes import opening_facts, opening_lines, opening_warnings
from pgb.slab.grid import Grid
from pgb.space import modes
from pgb.space.plane import transform_named


@dataclass(frozen=True, eq=False)
class Plan:
    case: Case
    bicrystal: Bicrystal
    coarse: Grid  # on which a start is first relaxed
    grid: Grid  # the first that aims at the case's accuracy
    budget: Budget
    warnings: list[str]
    facts: dict[str, Any]  # for the summary
    lines: list[str]  # the same for the terminal
    cells: list[Cell]  # to search
    holds_modes: bool = False  # whether those of the starting field must stay, as in a study of N
    _known: dict[Any, Any] = field(default_factory=dict)  # what `on` and `carried` have made

    @property
    def kind(self) -> Discretisation:
        return self.budget.kind

    def allowed(self, gamma: float) -> float:
        """The error that the case allows in this γ."""
        return _allowed(self.case, self.bicrystal, gamma)

    @property
    def modes_open(self) -> bool:
        return self.case.grid.NF is None and not self.holds_modes

    @property
    def fixed(self) -> bool:
        """Whether the case leaves nothing to refine."""
        return None not in (self.case.grid.L, self.case.grid.N) and not self.modes_open

    @property
    def keep(self) -> int:
        return self.case.solver.keep or 1

    @cached_property
    def translates(self) -> bool:
        """Whether the starts differ in the right grain's translation."""
        return self.kind.translations(self.bicrystal).size > 0

    @property
    def melts(self) -> bool:
        return self.kind.melts(self.bicrystal)

    @property
    def starts(self) -> int:
        """In each cell, at first."""
        return self.case.solver.starts or (tuning.STARTS[len(self.cells) > 1] if self.translates or self.melts else 1)

    @property
    def doublings(self) -> int:
        """How often a cell's starts may be doubled."""
        return 0 if self.case.solver.starts or self.starts == 1 else tuning.DOUBLINGS[len(self.cells) > 1]

    def in_cell(self, cell: Cell) -> "Plan":
        return self.on(cells.in_cell(self.bicrystal, cell))

    def on(self, grains: Bicrystal) -> "Plan":
        """With the first grids for the cell of these grains."""
        if np.array_equal(grains.cell, self.bicrystal.cell):
            return self
        if (key := grains.cell.tobytes()) not in self._known:
            bicrystal = self.bicrystal.with_cell(grains.cell)
            grid = _first_grid(replace(self.budget, bicrystal=bicrystal))
            coarse = _coarse_grid(self.kind, bicrystal, grid, thick=True)
            self._known[key] = replace(self, bicrystal=bicrystal, coarse=coarse, grid=grid, _known={})
        return self._known[key]

    def carried(self, grid: Grid) -> Grid:
        """In this plan's cell, the like of a grid of one period that has grown from the coarse one."""
        if cells.is_larger(self.bicrystal) and grid not in self._known:
            own = grid.modes @ self.bicrystal.cell.T
            added = grid.modes[modes.find(self.coarse.modes, own * modes.signs(own)[:, None]) < 0]
            kept = modes.mode_set(self.coarse.modes, resolution.in_whole_cell(added, self.bicrystal))
            self._known[grid] = Grid(grid.L, grid.N, kept)
        return self._known.get(grid, grid)

    def covering(self, own: Grid, target: Grid) -> Grid:
        """A grid that is no coarser than either of these, but for what the case gives."""
        given = self.case.grid
        L = given.L or (target.L if given.N else max(own.L, target.L))
        N = given.N or max(round(grid.N * L / grid.L) for grid in (own, target))
        kept = modes.mode_set(own.modes, target.modes) if self.modes_open else own.modes
        kept = kept if given.NF is None else self.grid.modes
        rule = next((grid.rule for grid in (target, own) if grid.rule and modes.equal(grid.modes, kept)), None)
        grid = Grid(L, N, kept, own.symmetric and self.grid.symmetric, rule)
        self.budget.require_room(self.budget.size(replace(grid, rule=None)))
        return grid


def _allowed(case: Case, bicrystal: Bicrystal, gamma: float) -> float:
    return case.grid.allowed(max(abs(gamma), tuning.VANISHING_GAMMA * typical_gamma(bicrystal)))


def make_plan(case: Case, left: Grain, right: Grain, ranks: Ranks) -> Plan:
    transform_named(case.solver.transform, ())
    limit = min(available_a_rank(ranks), 1e9 * (case.solver.memory or math.inf))
    on_node = min(ranks.gather(ranks.node.size))
    kind = (Free if case.solver.free else Anchored)(case)
    # One rank decides, since rounding may differ between nodes.
    return ranks.on_root(lambda: _plan(Budget(limit, ranks.size, on_node, kind, _bicrystal(kind, left, right))))


def _bicrystal(kind: Discretisation, left: Grain, right: Grain) -> Bicrystal:
    case = kind.case
    bicrystal = kind.checked(Bicrystal(left, right, case.grid.L or 1))
    if case.preset and (bicrystal.dimension != 2 or {case.left.phase, case.right.phase} != {"hex"}):
        raise InputError(f"the preset {case.preset} is for incommensurate symmetric tilts of the hex phase (d = 2)")
    return bicrystal.at(case.grid.L or tuning.FIRST_LENGTH * slowest_length(bicrystal))


def _plan(budget: Budget) -> Plan:
    case, bicrystal = budget.case, budget.bicrystal
    grid = _first_grid(budget)
    warnings, lines = list(opening_warnings(case, bicrystal)), list(opening_lines(case, bicrystal))
    most = case.solver.cells or 1
    searched = cells.distinct_cells(bicrystal, most)
    if most > 1 and len(searched) == 1:
        why = "is not periodic in its whole plane; --snap finds one that is" if bicrystal.dimension else "is uniform"
        warnings.append(f"solver.cells = {most} has no effect, and there are no larger cells: this boundary {why}")
    coarse = _coarse_grid(budget.kind, bicrystal, grid, thick=len(searched) > 1)
    plan = Plan(case, bicrystal, coarse, grid, budget, warnings, opening_facts(case, bicrystal), lines, searched)
    plan.in_cell(searched[-1])  # which refuses a cell that is too large
    return plan


def _first_grid(budget: Budget) -> Grid:
    """A modest one, since refinement knows better where to grow; and a coarser one still if memory is short."""
    case, bicrystal, kind = budget.case, budget.bicrystal, budget.kind
    symmetric, typical = kind.symmetric(bicrystal), typical_gamma(bicrystal)
    wanted = kind.first_accuracy(bicrystal, _allowed(case, bicrystal, typical))
    limits = None if case.grid.NF is None else resolution.given_box(case, bicrystal)
    for accuracy in (max(wanted, typical * 10.0**power) for power in (-16, -4, -3, -2, -1)):
        N = case.grid.N or kind.degree(bicrystal, accuracy)
        kept = kind.modes(bicrystal.at(case.grid.L or tuning.FINAL_LENGTH * bicrystal.L), accuracy)
        size = (
            budget.size(Grid(bicrystal.L, N, kept, symmetric)) if limits is None else budget.box(N, limits, symmetric)
        )
        if budget.holds(size):
            break
    budget.require_room(size)
    kept = kept if limits is None else resolution.in_whole_cell(resolution.box_modes(limits, case.preset), bicrystal)
    return Grid(bicrystal.L, N, kept, symmetric)


def _coarse_grid(kind: Discretisation, bicrystal: Bicrystal, own: Grid, thick: bool) -> Grid:
    return kind.coarse(bicrystal, own, _allowed(kind.case, bicrystal, typical_gamma(bicrystal)), thick)
