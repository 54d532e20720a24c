"""The larger grid that an error calls for: in length, in degree, in modes, or in the points of its lattice."""

import math
from dataclasses import replace

from pgb import tuning
from pgb.accuracy.length import longer
from pgb.physics.scales import slowest_length, typical_gamma
from pgb.planning import resolution
from pgb.planning.cost import in_gigabytes, in_seconds
from pgb.search.run import Run
from pgb.search.state import State
from pgb.slab.grid import Grid
from pgb.slab.planes import with_rule
from pgb.space import modes
from pgb.space.grids import exact_box, takes_lattice, usual_points_a_mode

_NO_MEMORY = "memory allows no finer grid"


class Limit(Exception):
    """There can be no better grid. Its argument says why."""


def enlarged(run: Run, state: State, allowed: float) -> Grid | None:
    """None if this grid will do."""
    grid, parts, transform = state.grid, state.error_parts, run.plan.budget.transform
    if aliases(run, state, allowed) and (larger := state.estimate.aliasing.second):
        run.observer.note("aliasing is too large: solving this level again on a larger grid")
        pays = takes_lattice(transform, exact_box(grid.modes), larger.points)
        return _afforded(run, state, replace(grid, rule=larger if pays else transform), allowed)
    removed_by_last_descent = state.slack * (1 - run.kind.last_slack) * (not state.polished)
    if state.error - removed_by_last_descent <= allowed:
        return None
    # A pull below the grid's own error may be just that, and what a descent has left undone passes for an error in x.
    noise = {"length": max(state.estimate.parts.values()), "x": tuning.SAFETY * state.slack, "plane": 0}
    real = [cause for cause in noise if parts.get(cause, 0) > noise[cause]]
    # Parts that are each within their share may still be too much together.
    least = min(tuning.PART * allowed, max(parts[cause] for cause in [*real, "bulk"]))
    causes = [cause for cause in real if parts[cause] >= least]
    limits = {"bulk": "the bulk phase itself is no more accurate"}
    for cause in sorted(causes, key=parts.__getitem__, reverse=True):
        try:
            grid = {"length": _longer, "x": _higher, "plane": _wider}[cause](run, state, grid, allowed)
        except Limit as limit:
            limits[cause] = limit.args[0]
        if grid.L > state.grid.L:  # alone, so that each change of γ has one cause
            break
    if grid is state.grid:
        raise Limit(limits[max(limits, key=parts.__getitem__)])
    return _afforded(run, state, grid, allowed)


def aliases(run: Run, state: State, allowed: float) -> bool:
    larger = state.estimate.aliasing.second
    within_reason = larger is not None and larger.points <= tuning.LARGEST_LATTICE * len(state.grid.modes)
    return within_reason and _aliasing_share(run, state, allowed) > 1


def _aliasing_share(run: Run, state: State, allowed: float) -> float:
    """Of what the accuracy tolerates, or on the way there this grid's own error."""
    tolerated = tuning.ALIASING_SHARE * max(
        allowed, tuning.SAFETY * state.estimate.screening.gain * run.plan.modes_open
    )
    return state.estimate.aliasing.bound / max(tolerated, tuning.ROUNDING * typical_gamma(state.field.bicrystal))


def _longer(run: Run, state: State, grid: Grid, allowed: float) -> Grid:
    bicrystal, given, error = run.plan.bicrystal, run.plan.case.grid, state.error_parts["length"]
    longest = given.L or tuning.LONGEST * slowest_length(bicrystal)
    slow = f"γ settles slowly with the slab's length, and L stopped at {grid.L:.4g}"
    if longest <= grid.L:
        raise Limit("raise L, or leave it open" if given.L else f"{slow}, which is the cap; give a larger L yourself")
    L = min(longer(state.trail.lengths, error / (tuning.PART * allowed)), longest)
    N = round(grid.N * L / grid.L)
    if given.N and min(N, run.kind.degree(bicrystal.at(L), error / 10)) > given.N:
        raise Limit(f"{slow}, since N resolves no more; raise N, or leave it open")
    if not run.plan.budget.fits(grid := replace(grid, L=L, N=min(N, given.N or N))):
        raise Limit(f"{slow}, since memory allows no more")
    return grid


def _higher(run: Run, state: State, grid: Grid, allowed: float) -> Grid:
    if run.plan.case.grid.N:
        raise Limit("raise N, or leave it open")
    if not run.plan.budget.fits(grid := replace(grid, N=resolution.next_degree(grid.N, state.field.bicrystal))):
        raise Limit(_NO_MEMORY)
    return grid


def _wider(run: Run, state: State, grid: Grid, allowed: float) -> Grid:
    """About twice the modes, or else just enough for the accuracy, since the last grid costs as much as all before."""
    plan, found, (least, usual, most) = run.plan, state.estimate.screening, tuning.WIDENING
    if not plan.modes_open:
        held = plan.case.grid.NF is None
        raise Limit("the modes are held at those of the study's first level" if held else "raise NF, or leave it open")
    share = _modes_needed(state, allowed) / len(grid.modes) - 1
    added = tuning.FEW_MODES + len(grid.modes) * (max(share, least) if share <= most else usual)
    left_out = found.gain * min(allowed / (10 * state.estimate.in_plane), 0.02)
    chosen = modes.strongest(found.gains, left_out, added, rungs=8)
    while found.gains[chosen].sum() > 0.1 * found.gain:
        wider = replace(grid, modes=modes.mode_set(grid.modes, found.candidates[chosen]), rule=None)
        if plan.budget.fits(wider):
            return with_rule(wider, state.field, plan.budget.transform, run.ranks, _density(run, state, allowed))
        chosen = modes.strongest(found.gains, 0, len(chosen) // 2, rungs=8)
    raise Limit(_NO_MEMORY)


def _modes_needed(state: State, allowed: float) -> float:
    """If the error goes on falling like a power of the modes."""
    if (power := state.estimate.power or 0) < tuning.SLOWEST_POWER:
        return math.inf
    others = sum(min(size, tuning.PART * allowed) for name, size in state.error_parts.items() if name != "plane")
    reduction = state.estimate.in_plane / (tuning.AIM * max(allowed - others, tuning.PART * allowed))
    return len(state.grid.modes) * reduction ** (1 / power)


def _density(run: Run, state: State, allowed: float) -> float:
    """The next lattice's points a mode: more if this one's aliasing was near its allowance, and fewer if far below."""
    grid, usual = state.grid, usual_points_a_mode(state.grid.modes.shape[1])
    if not grid.rule or isinstance(grid.rule, str):
        return usual
    own, share = grid.rule.points / len(grid.modes), _aliasing_share(run, state, allowed)
    wanted = 1.25 * own if share > 0.5 else min(own, usual) * (0.8 if share < 0.05 else 1)
    return min(max(wanted, min(usual / 2, tuning.DENSITIES[0])), tuning.DENSITIES[1])


def _afforded(run: Run, state: State, grid: Grid, allowed: float) -> Grid:
    """After a forecast, if it will take a while."""
    budget, size, needed = run.plan.budget, run.plan.budget.size(grid), _modes_needed(state, allowed)
    last, work = size.widened(max(needed / size.modes, 1) if needed < 1e12 else 1), size.level_work
    own, in_all = (
        f"about {in_seconds(levels * each.level_seconds(budget.ranks))} and {in_gigabytes(budget.need(each))} a rank"
        for levels, each in ((1, size), (2, last))  # the levels double, so all take twice as long as the last
    )
    text = f"N = {size.N} and {size.modes} modes, {own}"
    if last.modes > resolution.MAX_MODES:
        text += f"; an accuracy of {allowed:.2g} seems out of reach, but may not be for a neighbour that --snap finds"
    elif last.modes > 1.3 * size.modes:
        text += f"; an accuracy of {allowed:.2g} may take {float(f'{last.modes:.2g}'):,.0f} modes, {in_all}"
    if not run.affords(work):
        raise Limit(
            f"a run that leaves its accuracy open stops refining here; with --accuracy it would go on to {text}"
        )
    if work >= tuning.FORECAST_WORK:
        run.observer.note(f"next: {text}")
    run.expect(2 * last.level_work - work)
    return grid
