"""What a search has reached, finished or not."""

import math
from dataclasses import dataclass, replace
from typing import Any

from pgb.planning.plan import Plan
from pgb.remarks.snap_error import snap_facts
from pgb.search.patchwork import with_doubt
from pgb.search.run import Log, Run
from pgb.search.standings import Standings
from pgb.search.state import State
from pgb.slab.disorder import disordered_width


@dataclass(frozen=True, eq=False)
class Outcome:
    plan: Plan
    state: State  # the best so far
    other: State | None  # the one more that a resumed search needs
    standings: Standings
    log: Log
    stop_reason: str
    seconds: float
    warnings: list[str]
    disordered_width: float | None = None

    def summary(self) -> dict[str, Any]:
        state, grid, bicrystal, free = (
            self.state,
            self.state.grid,
            self.state.field.bicrystal,
            self.plan.case.solver.free,
        )
        left, right = (side.bulk for side in bicrystal.sides)
        # Where the two phases differ in density, the excess mass depends on where one draws the boundary.
        alike = math.isclose(left.mean, right.mean, rel_tol=1e-12, abs_tol=1e-15)
        summary = {
            "converged": self.stop_reason == "converged",
            "stop_reason": self.stop_reason,
            "gamma": state.gamma,
            "free": free,
            "translation": state.translation,
            "excess_mass": bicrystal.excess_mass(state.reading.mean) if alike else None,
            "energy": state.reading.energy,
            "bulk_energy": bicrystal.bulk_energy,
            "iterations": self.log.iterations,
            "residual": state.residual,
            "dimension": bicrystal.dimension,
            "modes": len(grid.modes),
            "N": grid.N,
            "L": grid.L,
            "stressed": left.stressed or right.stressed,
            "symmetric": grid.symmetric,
            "ranks": self.plan.budget.ranks,
            "seconds": self.seconds,
            "gamma_error": state.error,
            "gamma_error_parts": state.error_parts,
        }
        if free:
            summary["disordered_width"] = self.disordered_width
        summary |= snap_facts(self.plan.case, *self.plan.bicrystal.grains, state.gamma)
        summary |= self.plan.case.units.summary(summary)
        if state.trail.lengths:
            summary["lengths"] = [{"L": each.L, "gamma": each.gamma} for each in state.trail.lengths]
        if state.stable is not None:
            summary |= {"stable": state.stable, "curvature": state.curvature, "states": self.log.states}
        if summary["converged"] and (free or len(self.standings.entries) > 1):
            summary["minima"] = self.standings.minima(state)
        return summary | self.plan.facts | {"warnings": self.warnings}


def outcome_so_far(run: Run, standings: Standings, stop_reason: str, seconds: float) -> Outcome:
    """Of the state in hand and the best that is set aside, the result is the one that is surer to be low."""
    assert run.working
    working, aside = run.working(), standings.best
    if not aside and working.trail.start not in standings.entries:  # in the midst of the survey
        aside = min(standings.states.values(), key=lambda state: state.gamma, default=None)
    states = [working] if aside is None or aside is working else [aside, working]
    states.sort(key=lambda state: (state.gamma + state.trail.bar.total if state.trail.bar else math.inf, state.gamma))
    other = states[1] if len(states) > 1 else None
    kept = replace(standings, entries=dict(standings.entries), states={}, best=None)
    return Outcome(
        run.plan,
        with_doubt(standings.patchwork, states[0]),
        other,
        kept,
        run.log,
        stop_reason,
        seconds,
        run.plan.warnings,
        disordered_width(states[0].field, run.ranks) if run.options.free else None,
    )
