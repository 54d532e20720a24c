"""The stability test, and the way down from a saddle."""

from typing import NamedTuple

from pgb.minimise.curvature import STABLE_ABOVE, softest_direction
from pgb.search.run import Run

_MAX_SADDLES = 12


class Verdict(NamedTuple):
    curvature: float | None = None
    stable: bool | None = None  # None if the test was not made, or did not converge
    escaped: bool = False  # whether the run has moved on, to the lowest point along the unstable direction


def judge_stability(run: Run) -> Verdict:
    run.activity = "stability test"
    progress, state = run.progress, run.state
    slab = run.slabs.continued(state.field, state.field.N, state.field.modes, symmetric=False)
    softest = softest_direction(slab, slab.noise(run.options.seed, progress.start, 1), run.tick)
    saddle = softest.curvature <= STABLE_ABOVE
    progress.states.append({"start": progress.start, "gamma": state.gamma, "curvature": softest.curvature})
    run.observer.note(f"lowest curvature {softest.curvature:.2e}: {'a saddle' if saddle else 'a minimum'}")
    escaping = saddle and sum(tested["start"] == progress.start for tested in progress.states) <= _MAX_SADDLES
    if escaping:
        slab.move()
        line = slab.line(softest.direction)
        # Mirror images tie but for rounding, so the seed's direction gets a head start.
        slab.move(min(line.minima(), key=lambda t: line(t) * (1.01 if t > 0 else 1)))
        run.hold(slab)
    return Verdict(softest.curvature, not saddle if saddle or softest.converged else None, escaping)
