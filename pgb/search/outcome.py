"""What a search has reached, finished or not."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pgb.physics import cells
from pgb.planning.plan import Plan
from pgb.remarks.snap_error import snap_facts
from pgb.search.patchwork import with_doubt
from pgb.search.race import Race
from pgb.search.run import Log, Run
from pgb.search.schedule import tally
from pgb.search.state import State
from pgb.slab.core import Glimpse, glimpse_of

_SHOWN = 6  # states, whose cores a report can set side by side


@dataclass(frozen=True, eq=False)
class Outcome:
    plan: Plan
    state: State  # the best so far
    other: State | None  # the one more that a resumed search needs
    race: Race
    log: Log
    stop_reason: str
    seconds: float
    warnings: list[str]
    facts: dict[str, Any]  # the discretisation's own
    cores: dict[int, Glimpse] = field(default_factory=dict)  # of the lowest states, by their place in `minima`
    place: int = 1  # among the states, from the lowest
    kept: list["Outcome"] = field(default_factory=list)  # the next states, as results of their own

    def summary(self) -> dict[str, Any]:
        state = self.state
        grid, bicrystal, names = state.grid, state.field.bicrystal, state.field.bicrystal.functional.names
        summary = {
            "converged": self.stop_reason == "converged",
            "stop_reason": self.stop_reason,
            "gamma": state.gamma,
            **self.facts,
            "translation": state.translation,
            "excess_mass": state.excess_mass,
            "mu": dict(zip(names, np.mean([side.bulk.mu for side in bicrystal.sides], axis=0).tolist())),
            "excess": dict(zip(names, state.excess)),
            "periods": state.periods,
            "cell": cells.edges_of(bicrystal),
            "energy": state.reading.energy,
            "bulk_energy": bicrystal.bulk_energy,
            "iterations": self.log.iterations,
            "residual": state.residual,
            "dimension": bicrystal.dimension,
            "modes": len(grid.modes),
            "N": grid.N,
            "L": grid.L,
            "stressed": any(side.bulk.stressed for side in bicrystal.sides),
            "symmetric": grid.symmetric,
            "ranks": self.plan.budget.ranks,
            "seconds": self.seconds,
            "gamma_error": state.error,
            "gamma_error_parts": state.error_parts,
        }
        summary |= snap_facts(self.plan.case, *self.plan.bicrystal.grains, state.gamma)
        summary |= self.plan.case.units.summary(summary)
        if state.trail.lengths:
            summary["lengths"] = [{"L": each.L, "gamma": each.gamma} for each in state.trail.lengths]
        if state.stable is not None:
            summary |= {"stable": state.stable, "curvature": state.curvature, "states": self.log.states}
        if summary["converged"] and (self.plan.kind.scouts or len(self.race.entries) > 1):
            summary |= {"minima": self.race.minima(state), "search": tally(self.race)}
        if self.place > 1:
            summary["place"] = self.place
        return summary | self.plan.facts | {"warnings": self.warnings}


def _outcome(run: Run, race: Race, states: list[State], stop_reason: str, seconds: float) -> Outcome:
    sheet, (state, other, *_) = replace(race, entries=dict(race.entries), states={}), [*states, None]
    assert state
    facts = run.kind.facts(state.field, run.ranks)
    shown = with_doubt(race.patchwork, state)
    return Outcome(run.plan, shown, other, sheet, run.log, stop_reason, seconds, run.plan.warnings, facts)


def outcome_so_far(run: Run, race: Race, stop_reason: str, seconds: float) -> Outcome:
    """Of the state in hand and the best that is set aside, the result is the one that is surer to be low."""
    assert run.working
    working = run.working()
    others = (state for state in race.states.values() if state.trail.start != working.trail.start)
    aside = race.best or min(others, key=_surely_below, default=None)
    states = [working] if aside is None or aside is working else sorted([aside, working], key=_surely_below)
    return _outcome(run, race, states, stop_reason, seconds)


def _surely_below(state: State) -> tuple[float, float]:
    return state.gamma + state.trail.bar.total if state.trail.bar else math.inf, state.gamma


def finished_outcome(run: Run, race: Race, state: State, seconds: float) -> Outcome:
    outcome, shown = _outcome(run, race, [state], "converged", seconds), race.in_order(state)[:_SHOWN]
    held = {place: race.states[entry.start] for place, entry in enumerate(shown) if entry.start in race.states}
    if len(held) < 2 or not run.plan.melts:
        return outcome
    return replace(outcome, cores={place: glimpse_of(each.field, run.ranks) for place, each in held.items()})
