"""The whole solve: descend, refine the grid until γ is accurate, leave saddles, and keep the lowest of the starts."""

from dataclasses import replace
from typing import Any

from pgb.parallel.ranks import Ranks
from pgb.planning.plan import Plan
from pgb.search.checks import final_warnings
from pgb.search.descent import descend, loose_tolerance
from pgb.search.outcome import Outcome, Progress
from pgb.search.refining import grid_error, refine
from pgb.search.run import Observer, Run, Stopped
from pgb.search.stability import Verdict, judge_stability
from pgb.search.starts import begin, take_up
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
    try:
        if origin:
            take_up(run, origin.pop(), resuming=progress is not None)
        else:
            begin(run, 0)
        best = _lowest_of_starts(run)
    except Stopped as stop:
        return run.outcome(stop.args[0])
    for warning in final_warnings(best, ranks):
        run.warn(warning)
    return replace(best, seconds=run.seconds)


def _lowest_of_starts(run: Run) -> Outcome:
    progress, best = run.progress, None
    while True:
        outcome = _settle(run)
        ends = {end["start"]: end for end in progress.minima} | {progress.start: _end(outcome)}
        progress.minima = [ends[start] for start in sorted(ends)]
        winner = min(ends, key=lambda start: (round(ends[start]["gamma"], 9), start))
        best = outcome if winner == progress.start else best
        waiting = [start for start in range(run.plan.starts) if start not in ends]
        if best and not waiting:
            progress.start = winner
            return best
        # A checkpoint holds only the current field, so a winner from before a resume is solved again.
        progress.tight = False
        begin(run, (waiting or [winner])[0])


def _settle(run: Run) -> Outcome:
    """Take the current start to a converged state that is accurate, and stable if the case asks."""
    progress, tolerance = run.progress, run.options.tol
    progress.tight |= not (run.degree_open or run.modes_open)
    while True:
        descend(run, tolerance if progress.tight else loose_tolerance(run))
        progress.tight = not refine(run, run.accuracy)
        if progress.tight and run.state.residual <= tolerance:
            verdict = judge_stability(run) if run.options.stability else Verdict()
            if not verdict.escaped:
                return run.outcome(
                    "converged", error=grid_error(run), curvature=verdict.curvature, stable=verdict.stable
                )


def _end(outcome: Outcome) -> dict[str, Any]:
    summary = outcome.summary()
    known = {key: summary[key] for key in ("gamma", "gamma_error", "stable") if key in summary}
    return known | {"start": outcome.progress.start, "grid": [summary["N"], summary["modes"]]}
