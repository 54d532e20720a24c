"""Downhill on one grid: the descent, and the stability test with its way off a saddle."""

import math
from dataclasses import replace

import numpy as np

from pgb import tuning
from pgb.bulk.absence import Runaway
from pgb.minimise.aabpg import aa_bpg
from pgb.minimise.curvature import softest_direction
from pgb.minimise.lbfgs import lbfgs
from pgb.minimise.pinned import Pinned
from pgb.minimise.problem import Problem
from pgb.physics.scales import variance
from pgb.search.decay import decay
from pgb.search.run import Decayed, Run, Stopped
from pgb.search.state import State, Trail
from pgb.slab.core import centre_of
from pgb.slab.field import Blended
from pgb.slab.grid import Grid
from pgb.slab.slab import Slab
from pgb.slab.tidying import centred, in_least_cell


def relaxed(run: Run, state: State, grid: Grid, error: float) -> State:
    """The state on any grid, so near its minimum there that the rest is lost in this error."""
    return descend(run, run.slabs.continued(state.field, grid), state.trail, error)


def tidied(run: Run, state: State) -> State:
    """In its least cell, and in the middle of its slab, where a grid's error is the same for all states."""
    if not isinstance(state.field, Blended):  # one from a file ends at its walls
        return state
    field = in_least_cell(state.field, run.ranks)
    field = centred(field, centre_of(field, run.ranks), run.ranks)
    estimate = state.trail.estimate if field.grid is state.grid else None  # its modes are those of the old cell
    return run.hold(replace(state, field=field, trail=replace(state.trail, estimate=estimate)))


def descend(run: Run, slab: Slab, trail: Trail, error: float, steps: float = math.inf, work: float = 0) -> State:
    """An error of 0 asks for a result's last descent, and so does a grid that will never change.

    It takes at most so many `steps`, and spends at least this `work` unless it meets the tolerance.
    """
    log, options, reading, pace = run.log, run.options, slab.read(), tuning.PACE[run.options.method]
    last = not error or (run.plan.fixed and not run.kind.scouts)
    tolerance = options.tol or tuning.RESIDUAL * min(slab.curvature, 1) * math.sqrt(variance(run.plan.bicrystal))
    strict = last and options.tol is not None
    # Where the tolerance is open, the accuracy decides when to stop. But digits that come cheaply are taken too.
    enough = run.kind.slack * (error or tuning.NEXT_ERROR * run.plan.allowed(reading.gamma))
    cheap_until = log.work + max(work, tuning.POLISH_WORK * last)
    gammas, residuals, fall = [reading.gamma], list[float](), 0.0
    floor = min(reading.gamma, 0) - tuning.RUNAWAY * slab.grid.L * slab.curvature * variance(run.plan.bicrystal)
    log.stages.append({"start": max(trail.start, 0), "L": slab.grid.L, "N": slab.grid.N, "modes": len(slab.grid.modes)})
    run.working = lambda: State(slab.snapshot(), slab.read(), trail, residuals[-1])
    minimise = aa_bpg if options.method == "aa-bpg" else lbfgs
    for count, (change, residual) in enumerate(minimise(_held(run, slab, last), tolerance, options.kernel)):
        gammas.append(gammas[-1] + 2 * slab.grid.L * change)
        residuals.append(residual)
        log.step(count > 0, reading.energy + (gammas[-1] - gammas[0]) / (2 * slab.grid.L), gammas[-1], residual)
        run.tick(slab.grid)
        if gammas[-1] < floor:
            raise Decayed(str(Runaway.of(run.plan.bicrystal.functional)))
        if residual > tolerance and log.iterations >= options.max_iterations:
            raise Stopped("max_iterations")
        if strict and _has_stalled(gammas, residuals):
            break
        if not strict and count >= (stretch := max(tuning.STRETCH * pace, count // 4)):
            fall = (gammas[-1 - stretch] - gammas[-1]) * (residual > tolerance)
            if (fall < enough and log.work >= cheap_until) or count >= steps * pace or not run.affords():
                break
    if strict and residual > tolerance:
        raise Stopped("stalled")
    state = run.hold(State(slab.snapshot(), slab.read(), trail, residual, tuning.SAFETY * fall, last))
    if run.kind.sheds and (cause := decay(state, run.ranks)):
        raise Decayed(cause)
    return state


def _has_stalled(gammas: list[float], residuals: list[float]) -> bool:
    """Whether γ has stood still for a long while, in which the residual has not even halved."""
    wait = tuning.PATIENCE
    return len(residuals) > wait and gammas[-wait] == gammas[-1] and min(residuals[-wait:]) > min(residuals[:-wait]) / 2


def _held(run: Run, slab: Slab, last: bool) -> Problem:
    """With the boundary's position held, where the grid's own error would push it along x against next to nothing."""
    bicrystal = run.plan.bicrystal
    if not run.kind.drifts(bicrystal, slab.grid, last):
        return slab
    contrast = slab.contrast()
    return Pinned(slab, contrast) if slab.sum([np.vdot(contrast, contrast)])[0] > 1e-9 * variance(bicrystal) else slab


def tested(run: Run, state: State, error: float = 0) -> State:
    """The state with its verdict, or the one below it if it is a saddle.

    A state with an error is coarse, and gets only a glance, which spares the finer grids a plain saddle.
    """
    run.begin("stability test")
    start, began = max(state.trail.start, 0), run.log.work
    slab = run.slabs.continued(state.field, state.grid.without_symmetry())
    problem = _held(run, slab, last=True)
    noise = problem.step(slab.noise(run.options.seed, start, 1), 1 / slab.curvature, slab.zeros())
    softest = softest_direction(problem, noise, lambda: run.tick(slab.grid), tuning.GLANCE_STEPS if error else None)
    saddle = softest.curvature <= -tuning.SADDLE[bool(error)] * slab.curvature
    if saddle or not error:
        run.log.states.append({"start": start, "gamma": state.gamma, "curvature": softest.curvature})
        run.observer.note(f"lowest curvature {softest.curvature:.2e}: {'a saddle' if saddle else 'a minimum'}")
    if saddle and sum(each["start"] == start for each in run.log.states) <= tuning.MOST_SADDLES and run.affords():
        problem.move()
        problem.move(problem.line(math.sqrt(variance(run.plan.bicrystal)) * softest.direction).escape())
        run.begin("leaving a saddle")
        # A slight saddle is left slowly, and stopping beside it would cost a whole test again.
        work = 0 if error else run.log.work - began
        return descend(run, slab, state.trail, error or run.plan.allowed(state.gamma), work=work)
    stable = not saddle if saddle or softest.converged else None
    return state if error else replace(state, curvature=softest.curvature, stable=stable)


def off_saddles(run: Run, state: State, error: float) -> State:
    while run.options.stability and (lower := tested(run, state, error)) is not state:
        state = lower
    return state
