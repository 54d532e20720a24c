"""The whole search: survey the starts on a coarse grid, finish those that can still win, and keep the lowest."""

import math
import time
from dataclasses import replace

from pgb.errors import InputError
from pgb.parallel.ranks import Ranks
from pgb.planning.plan import Plan
from pgb.search.checks import final_warnings
from pgb.search.outcome import Outcome, outcome_so_far
from pgb.search.patchwork import patchwork_of
from pgb.search.refining import finished
from pgb.search.run import Decayed, Log, Observer, Run, Stopped
from pgb.search.standings import Entry, Mark, Standings
from pgb.search.starts import promoted, surveyed
from pgb.search.state import INHERITED
from pgb.search.survey import survey


def _search(run: Run, standings: Standings) -> None:
    """Each step follows from the standings alone, so that a resumed search goes on where it was."""
    if INHERITED in standings.states:
        _finish(run, standings, INHERITED)
    while starts := standings.untried():
        survey(run, standings, starts)
    while (start := standings.contender()) is not None and (run.affords() or not standings.best):
        _finish(run, standings, start)
    if (best := standings.best) and not best.trail.estimate:  # it was read from a checkpoint
        standings.best, standings.states[best.trail.start] = None, best
        _finish(run, standings, best.trail.start)


def _finish(run: Run, standings: Standings, start: int) -> None:
    best, entry = standings.best, standings.entries.get(start, Entry(start))
    run.status.lowest = best.gamma if best else math.inf
    if len(standings.entries) > 1:
        run.observer.note(f"refining start {max(start, 0) + 1}, which {'may still win' if best else 'leads'}")
    try:
        state = standings.take(start) or surveyed(run, start, standings.grid or run.plan.coarse)
        state = promoted(run, state, best)
        if not best:
            standings.patchwork = standings.patchwork or patchwork_of(run, search)
        if standings.would_lead(state.gamma):
            state = finished(run, state, standings.patchwork)
    except Decayed as decayed:
        standings.enter(replace(entry, decay=decayed.args[0]), None)
    else:
        standings.enter(replace(entry, fine=Mark.of(state, run.ranks, state.error)), state)


def search(
    plan: Plan,
    ranks: Ranks,
    observer: Observer | None = None,
    standings: Standings | None = None,
    log: Log | None = None,
) -> Outcome:
    """From the blend, or from what the standings hold."""
    run, began = Run(plan, ranks, observer or Observer(), log or Log()), time.monotonic()
    standings = standings or Standings(plan)
    run.outcome = outcome = lambda reason: outcome_so_far(run, standings, reason, time.monotonic() - began)
    for warning in plan.warnings:
        run.observer.warn(warning)
    try:
        _search(run, standings)
    except Stopped as stop:
        return outcome(stop.args[0])
    if not standings.best:
        cause = standings.decays[0]
        raise InputError(f"{cause}, and there is no free boundary; `pgb bulk --compare` ranks the phases")
    run.hold(standings.best)
    result = outcome("converged")
    warnings = list(final_warnings(standings, result.state, ranks))
    for warning in warnings:
        run.observer.warn(warning)
    return replace(result, warnings=[*plan.warnings, *warnings])
