"""A start's way through the plan's coarse levels, and from there onto the case's own grid."""

from collections.abc import Callable

from pgb.planning.lengths import typical_gamma
from pgb.planning.trials import Level
from pgb.search.decay import decay, is_disfigured
from pgb.search.descent import descend, descend_loosely
from pgb.search.run import Decayed, Run
from pgb.search.stability import leave_plain_saddle
from pgb.search.starts import begin

_ROUGHLY = 1e-3  # of the typical γ


def try_out(run: Run, is_known: Callable[[float], bool] = lambda gamma: False) -> list[float]:
    """γ on each level, up to the last or to one on which it is known from another start."""
    progress, levels, gammas = run.progress, run.plan.trials, []
    while progress.trial is not None:
        last = progress.trial == len(levels) - 1
        if progress.trial == 0 and not progress.start and run.options.free:
            _relax(run, translating=False)  # so that a translation which is a minimum's leads back to it
        _relax(run)
        while _escapes(run, is_known):
            _relax(run)
        if not last and is_disfigured(run.state, run.ranks):  # perhaps only for want of modes
            begin(run, progress.start, progress.trial + 1)
            continue
        gammas.append(run.state.gamma)
        if last or is_known(run.state.gamma):
            break
        progress.trial += 1
        run.move_to(levels[progress.trial])
    if run.options.free and (cause := decay(run.state, run.accuracy, run.ranks)):
        raise Decayed(cause)
    return gammas


def _relax(run: Run, translating: bool = True) -> None:
    run.activity = f"start {run.progress.start + 1} of {run.starts}"
    if run.plan.surveyed or run.options.free:
        descend_loosely(run, _ROUGHLY * typical_gamma(run.plan.bicrystal), run.options.free, translating)
    else:
        descend(run, run.options.tol, pinned=False)  # it is the same problem, at a fraction of the cost


def _escapes(run: Run, is_known: Callable[[float], bool]) -> bool:
    """Whether a new state of the first level was a saddle. Where there is no choice to make, a later test serves."""
    choosing = run.plan.surveyed or run.options.free
    return choosing and run.progress.trial == 0 and not is_known(run.state.gamma) and leave_plain_saddle(run)


def promote(run: Run) -> None:
    if run.progress.trial is not None:
        try_out(run)
        run.progress.trial = None
        run.move_to(Level(run.plan.bicrystal.L, run.plan.N, run.plan.modes))
