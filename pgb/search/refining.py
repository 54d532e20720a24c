"""Taking one state to an accuracy: estimate, enlarge, descend; and at last polish and test."""

from dataclasses import replace

from pgb import tuning
from pgb.accuracy.estimate import Estimate
from pgb.accuracy.length import Length, length_error, with_length
from pgb.physics.scales import acts_from_afar
from pgb.search.descent import off_saddles, relaxed, tested, tidied
from pgb.search.growth import Limit, aliases, enlarged
from pgb.search.patchwork import Patchwork, attainable, doubt
from pgb.search.run import Run
from pgb.search.state import Bar, State, Trail
from pgb.slab.tidying import in_least_cell


def finished(run: Run, state: State, patchwork: Patchwork | None) -> State:
    """Accurate, converged, and tested. Leaving a saddle gives a new state, which must be all that again."""
    at_least = attainable(run, patchwork, state)
    while state.curvature is None:
        state = refined(run, state, at_least, patchwork)
        if in_least_cell(state.field, run.ranks) is not state.field:
            state = tidied(run, state)
            state = relaxed(run, state, state.grid, run.plan.allowed(state.gamma))
        elif not state.polished:
            run.begin("last descent", run.plan.budget.size(state.grid).level_work / 2)
            state = relaxed(run, state, state.grid, error=0)
        elif run.options.stability:
            state = tested(run, state)
        else:
            break
    return state


def refined(run: Run, state: State, at_least: float, patchwork: Patchwork | None = None) -> State:
    """To the case's accuracy, or to `at_least` if that is coarser, or as far as it can go."""
    origin = state
    while True:
        allowed = max(run.plan.allowed(state.gamma), at_least)
        state = measured(run, state, allowed)
        if allowed > at_least and allowed < doubt(patchwork, state) < allowed + state.error:
            allowed *= tuning.PART  # a finer grid lowers γ, and so may bring the doubt within the accuracy
        try:
            if not (grid := enlarged(run, state, allowed)):
                return state
        except Limit as limit:
            return replace(measured(run, state, allowed, thorough=True), limit=limit.args[0])
        if len(grid.modes) > len(state.grid.modes) and state.error > tuning.FAR * allowed:
            state = off_saddles(run, state, state.error)
            grid = grid if state.grid.symmetric else grid.without_symmetry()
        # A descent on a false energy may have moved the boundary, so it starts afresh from the last sound state.
        origin = origin if aliases(run, state, allowed) and origin.grid.L == grid.L else state
        run.begin("longer slab" if grid.L > state.grid.L else "finer grid")
        state = relaxed(run, origin, grid, max(allowed, tuning.NEXT_ERROR * state.error))


def measured(run: Run, state: State, allowed: float, thorough: bool = False) -> State:
    """With its error bar. Unless it is `thorough`, that may be rough where it is plainly too large."""
    grid, lengths, estimate = state.grid, state.trail.lengths, state.trail.estimate
    if state.reading.pull is not None:
        lengths = with_length(lengths, Length(grid.L, state.gamma, state.reading.pull))
    rough = estimate and not (estimate.factor and estimate.grid is grid)
    if not estimate or (thorough and rough) or not _serves(estimate, state, lengths, allowed):
        run.begin("error estimate")
        estimate = run.estimator.estimate(state.field, state.gamma, state.slack, estimate, allowed, thorough)
    parts = estimate.parts | {"bulk": grid.L * sum(side.bulk.energy_error for side in state.field.bicrystal.sides)}
    if lengths:
        unseen = tuning.UNSETTLED * abs(state.gamma) * (len(lengths) == 1 and acts_from_afar(run.plan.bicrystal))
        parts["length"] = max(length_error(lengths, noise=sum(parts.values()) + state.slack), unseen)
    is_news = estimate is not state.trail.estimate or len(lengths) > len(state.trail.lengths)
    state = run.hold(replace(state, trail=Trail(state.trail.start, estimate, Bar(state.gamma, parts), lengths)))
    if is_news:
        where = f"L = {grid.L:.4g}, " * bool(lengths) + f"N = {grid.N}, {len(grid.modes)} modes"
        causes = ", ".join(f"{name} {size:.1e}" for name, size in state.error_parts.items() if size > state.error / 100)
        run.observer.note(f"{where}: γ = {state.gamma:.9f} ± {state.error:.1e} ({causes})")
    return state


def _serves(estimate: Estimate, state: State, lengths: tuple[Length, ...], allowed: float) -> bool:
    """While γ has hardly moved on the same grid; or in a slab that has only grown longer, and must grow on."""
    grid, total = state.grid, sum(estimate.parts.values())
    if estimate.grid is grid:
        return abs(state.gamma - estimate.gamma) <= tuning.PART * (max(total, allowed) if lengths else total)
    grown = estimate.grid.modes is grid.modes and estimate.grid.L < grid.L
    return grown and length_error(lengths, total) > max(total, allowed)
