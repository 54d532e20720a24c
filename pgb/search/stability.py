"""The stability test, and the way down from a saddle."""

from typing import NamedTuple

from pgb.minimise.curvature import STABLE_ABOVE, softest_direction
from pgb.search.freedom import Freedom, released
from pgb.search.run import Run

_MAX_SADDLES = 12
_GLANCE = 40  # iterations
_LARGE = 200_000  # coefficients; beyond it the verdict is worth its cost, but not the curvature's digits


class Verdict(NamedTuple):
    curvature: float | None = None
    stable: bool | None = None  # None if the test was not made, or did not converge
    escaped: bool = False  # whether the run has moved on, to the lowest point along the unstable direction


def judge_stability(run: Run) -> Verdict:
    return _test(run, conclusive=True) if run.options.stability else Verdict()


def leave_plain_saddle(run: Run) -> bool:
    """A short test on a coarse level, so that no fine one is spent on a state that is plainly a saddle."""
    return run.options.stability and _test(run, conclusive=False).escaped


def _test(run: Run, conclusive: bool) -> Verdict:
    run.activity = "stability test"
    progress, state = run.progress, run.state
    slab = run.slabs.continued(state.field, state.field.N, state.field.modes, symmetric=False)
    problem, noise = released(run, slab, Freedom(pinned=True))
    start = noise(run.options.seed, progress.start, 1)
    brief = not conclusive or slab.N * len(slab.space.modes) > _LARGE
    softest = softest_direction(problem, start, run.tick, 5000 if conclusive else _GLANCE, sign_only=brief)
    # A coarse or loosely converged state is trusted only for a curvature well below zero.
    saddle = softest.curvature <= (STABLE_ABOVE if conclusive else 100 * STABLE_ABOVE)
    if saddle or conclusive:
        progress.states.append({"start": progress.start, "gamma": state.gamma, "curvature": softest.curvature})
    if (saddle or conclusive) and progress.trial is None:
        run.observer.note(f"lowest curvature {softest.curvature:.2e}: {'a saddle' if saddle else 'a minimum'}")
    escaping = saddle and sum(tested["start"] == progress.start for tested in progress.states) <= _MAX_SADDLES
    if escaping:
        problem.move()
        problem.move(problem.line(softest.direction).escape())
        run.hold(slab)
    return Verdict(softest.curvature, not saddle if saddle or softest.converged else None, escaping)
