"""Measuring the grid's error, and moving to a finer grid while that is too large."""

from pgb.accuracy.estimate import Estimate, estimate_error, refined
from pgb.search.run import Run


def grid_error(run: Run) -> Estimate:
    """Of the present state. The last estimate serves while γ has hardly moved."""
    state = run.state
    if run.error is None or abs(state.gamma - run.error.gamma) > 0.05 * run.error.total:
        run.activity = "error estimate"
        run.error = estimate_error(run.slabs, state.field, state.gamma, run.plan.budget, run.tick)
        run.observer.note(f"error in γ: {run.error.in_x:.1e} from N, {run.error.in_plane:.1e} from the modes")
    return run.error


def refine(run: Run, accuracy: float) -> bool:
    """Move to a finer grid; False if this one meets the accuracy, or is the best that is allowed."""
    if not (run.degree_open or run.modes_open):
        return False
    field = run.state.field
    finer = refined(field, grid_error(run), accuracy, run.plan.budget, run.degree_open, run.modes_open)
    if finer:
        run.error = None
        run.hold(run.slabs.continued(field, *finer, field.symmetric))
    return bool(finer)
