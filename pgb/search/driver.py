"""The whole search, as a race: many starts relax roughly, the distinct ones are ranked, and the lowest are refined."""

import time
from dataclasses import replace

from pgb.errors import InputError
from pgb.parallel.ranks import Ranks
from pgb.physics.uniform import UNBOUNDED
from pgb.planning.plan import Plan
from pgb.search import rounds, schedule
from pgb.search.checks import final_warnings, lost_grains
from pgb.search.outcome import Outcome, finished_outcome, outcome_so_far
from pgb.search.patchwork import patchwork_of
from pgb.search.race import Race
from pgb.search.run import Log, Observer, Run, Stopped
from pgb.search.spreading import spread
from pgb.search.state import INHERITED


def _run(run: Run, race: Race) -> None:
    def refine(start: int, to_the_end: bool) -> None:
        race.patchwork = race.patchwork or (None if race.best else patchwork_of(run, search))
        race.enter(*rounds.final(run, race, start, to_the_end))

    if race.states:  # a resumed search may be stopped again before it has a new state to show
        run.hold(next(iter(race.states.values())))
    if INHERITED in race.states and INHERITED not in race.entries:
        refine(INHERITED, to_the_end=True)
    while (scout := schedule.scout(race)) is not None:
        race.enter(*rounds.scouting(run, race, scout))
    for doublings in range(run.plan.doublings + 1):
        spread(run, race, rounds.rough, schedule.newcomers(race, doublings))
        while starts := schedule.unranked(race):
            spread(run, race, rounds.ranked, starts)
    if len(race.entries) > 1 and race.runners:
        ranked = ", ".join(f"{entry.mark.gamma:.7f}" for entry in race.listed()[:3])
        run.observer.note(f"{len(race.entries)} starts, of which the lowest states have γ ≈ {ranked}")
    run.exempt = sum(entry.work for entry in race.entries.values())
    while finalist := schedule.finalist(race):
        refine(*finalist)


def search(
    plan: Plan, ranks: Ranks, observer: Observer | None = None, race: Race | None = None, log: Log | None = None
) -> Outcome:
    """From the blend, or from what a race already holds."""
    run, race, began = Run(plan, ranks, observer or Observer(), log or Log()), race or Race(plan), time.monotonic()
    run.outcome = outcome = lambda reason: outcome_so_far(run, race, reason, time.monotonic() - began)
    for warning in plan.warnings:
        run.observer.warn(warning)
    try:
        _run(run, race)
    except Stopped as stop:
        return outcome(stop.args[0])
    if not race.best:
        cause, advice = lost_grains(race)[0], ", and there is no free boundary; `pgb bulk --compare` ranks the phases"
        raise InputError(cause + advice * (UNBOUNDED not in cause))
    results = []
    for place, entry in enumerate(race.listed()[: plan.keep], 1):
        result = finished_outcome(run, race, race.states[entry.start], time.monotonic() - began)
        warnings = [*plan.warnings, *final_warnings(race, result.state, ranks)]
        results.append(replace(result, place=place, warnings=warnings))
    for warning in results[0].warnings[len(plan.warnings) :]:
        run.observer.warn(warning)
    return replace(results[0], kept=results[1:])
