"""The whole solve: try every start on coarse levels, settle those that can still win, and keep the lowest."""

from dataclasses import replace

from pgb.errors import InputError
from pgb.parallel.ranks import Ranks
from pgb.planning.plan import Plan
from pgb.search.checks import final_warnings
from pgb.search.outcome import Outcome
from pgb.search.progress import Progress
from pgb.search.roster import Roster
from pgb.search.run import Decayed, Observer, Run, Stopped
from pgb.search.settling import settle
from pgb.search.starts import begin, resume, start_from
from pgb.search.trying import promote, try_out
from pgb.slab.field import Field


def search(
    plan: Plan,
    ranks: Ranks,
    observer: Observer | None = None,
    origin: list[Field] | None = None,
    progress: Progress | None = None,
    keep_modes: bool = False,
) -> Outcome:
    """From the blend, or from the field in `origin`, which is taken out to free it. `progress` resumes."""
    run = Run(plan, ranks, observer or Observer(), progress or Progress(), keep_modes)
    for warning in plan.warnings:
        run.warn(warning)
    roster = Roster(run)
    try:
        if origin:
            (resume if progress else start_from)(run, origin.pop())
        else:
            begin(run, 0)
        _advance(run, roster)
        while (start := roster.next_start()) is not None:
            _turn_to(run, start, roster.fields.pop(start, None))
            _advance(run, roster)
    except Stopped as stop:
        return run.outcome(stop.args[0])
    return _concluded(run, roster)


def _advance(run: Run, roster: Roster) -> None:
    """Take the present start one round further."""
    try:
        if run.plan.surveyed and run.progress.trial is not None and roster.is_new(run.progress.start):
            roster.enter_trial(try_out(run, lambda gamma: roster.met_in_heat(gamma) is not None))
            return
        if run.plan.surveyed and run.starts > 1:
            run.observer.note(
                f"refining start {run.progress.start + 1}, which {'may still win' if roster.best else 'leads'}"
            )
        promote(run)
        if outcome := settle(run, roster.is_outrun):
            roster.enter_result(outcome)
    except Decayed as decayed:
        roster.enter(decay=decayed.args[0])


def _turn_to(run: Run, start: int, tried: Field | None) -> None:
    if tried is None:
        begin(run, start)
    else:
        run.turn_to(start, len(run.plan.trials) - 1)
        run.hold(run.slabs.continued(tried, tried.N, tried.modes, tried.symmetric))


def _concluded(run: Run, roster: Roster) -> Outcome:
    best, standings = roster.best, roster.standings
    if best is None or standings.winner is None:
        raise InputError(f"{roster.decays[0]}, and there is no free boundary; `pgb bulk --compare` ranks the phases")
    if decays := roster.decays:
        run.warn(f"{len(decays)} of the {run.starts} starts are left out, since {decays[0]}")
    run.turn_to(best.start, None)
    run.progress.tight, run.progress.length = True, best.length
    for warning in final_warnings(best, run.ranks):
        run.warn(warning)
    return replace(best, seconds=run.seconds, minima=standings.minima() if run.starts > 1 or run.options.free else None)
