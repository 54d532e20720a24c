"""One round for many starts, side by side on teams of ranks. Each comes out as it would on any other number of them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from pgb import tuning
from pgb.errors import PgbError
from pgb.parallel.ranks import Ranks
from pgb.parallel.teams import Teams
from pgb.search.entry import Entry
from pgb.search.race import Race
from pgb.search.rounds import Result
from pgb.search.run import Log, Observer, Run, Stopped
from pgb.search.state import State
from pgb.slab.field import Field, gathered, scattered

Advance = Callable[[Run, Race, int], Result]


def spread(run: Run, race: Race, advance: Advance, starts: list[int]) -> None:
    """Collective. Checkpoints fall between the batches."""
    if not starts:
        return
    plan, status, log = run.plan, run.status, run.log
    starts = sorted(starts, key=lambda start: (start % len(plan.cells), start))  # so that a cell's tables are made once
    largest = plan.in_cell(plan.cells[-1])
    grid = largest.carried(race.course[0]) if race.course else largest.coarse
    teams = min(len(starts), run.ranks.size)
    # A large start scales well on all ranks, and would be dear to send round.
    small = 16 * grid.N * len(grid.modes) <= tuning.HELD_BYTES / 8
    together = teams == 1 or not (small and replace(plan.budget, ranks=run.ranks.size // teams).fits(grid))
    batches = math.ceil(len(starts) / (1 if together else teams * tuning.STARTS_A_TEAM))
    run.spreading, began, done = plan.starts > 1, log.work, 0
    status.starts, status.starts_done = max(status.starts, len({*race.entries, *starts})), len(race.entries)
    for number in range(batches):
        batch = starts[number * len(starts) // batches : (number + 1) * len(starts) // batches]
        for entry, state in [advance(run, race, *batch)] if together else _side_by_side(run, race, advance, batch):
            race.enter(entry, state)
            done, status.starts_done = done + 1, len(race.entries)
            status.lowest = min(status.lowest, state.gamma if state else math.inf)
        run.expect((log.work - began) * (len(starts) / done - 1) + plan.budget.size(grid).level_work)
        race.forget_surplus(running=starts[done:])
        if not together:
            run.ranks.sum([])  # for the votes
            run.observer.step(run)
    run.spreading = False


class _Report(NamedTuple):
    entry: Entry | None  # None if it was stopped
    state: State | None
    log: Log
    ending: str | PgbError | None  # why it was, unless that was another team


class _Relayed(Observer):
    """A team's own votes cannot stop the others, so its last vote is for a halt that one of them has called."""

    def __init__(self, outer: Observer) -> None:
        self._outer = outer

    def step(self, run: Run) -> None:
        if run.ranks.votes[-1]:
            raise Stopped(None)
        self._outer.step(run)


def _side_by_side(run: Run, race: Race, advance: Advance, starts: list[int]) -> Iterator[Result]:
    teams = Teams(run.ranks, starts, min(len(starts), run.ranks.size))
    whole = {start: _on(gathered, race.states[start], run.ranks) for start in starts if start in race.states}
    teams.team.vote = lambda: (*run.ranks.vote(), teams.attend())
    own, mine = Run(run.plan, teams.team, _Relayed(run.observer), Log(), run.status), dict[int, _Report]()
    own.spreading, left = True, run.options.max_iterations - run.log.iterations
    for start in teams.tasks():
        own.log, own.options, own.working = Log(), replace(run.options, max_iterations=left), None
        held = {start: _on(scattered, whole[start], teams.team)} if start in whole else {}
        mine[start] = report = _report(own, replace(race, states=held), advance, start)
        left -= report.log.iterations
        if not report.entry:
            teams.halt()
            break
    reports = teams.join(mine, run.ranks.vote)
    ending = next((reports[start].ending for start in starts if start in reports and reports[start].ending), None)
    if isinstance(ending, PgbError):
        raise ending
    unfinished = None
    for report in (reports[start] for start in starts if start in reports):
        run.log.extend(report.log)
        state = report.state and run.hold(_on(scattered, report.state, run.ranks))
        if report.entry:
            yield report.entry, state
        else:
            unfinished = unfinished or state
    if ending or run.log.iterations >= run.options.max_iterations:
        if unfinished:
            run.hold(unfinished)
        raise Stopped(ending or "max_iterations")


def _report(run: Run, race: Race, advance: Advance, start: int) -> _Report:
    entry, ending = None, None
    try:
        entry, state = advance(run, race, start)
    except Stopped as stop:
        state, ending = run.working and run.working(), stop.args[0]
    except PgbError as error:
        return _Report(None, None, run.log, error)
    return _Report(entry, state and _on(gathered, state, run.ranks), run.log, ending)


def _on(layout: Callable[[Field, Ranks], Field], state: State, ranks: Ranks) -> State:
    return replace(state, field=layout(state.field, ranks))
