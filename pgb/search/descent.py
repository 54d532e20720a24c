"""One descent on one grid."""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from pgb.minimise.aabpg import aa_bpg
from pgb.minimise.lbfgs import MEMORY, lbfgs
from pgb.minimise.problem import Iterate, Problem
from pgb.search.freedom import USUAL, Freedom, released
from pgb.search.outcome import State
from pgb.search.run import Run, Stopped

_NEAR_ROUNDING, _PATIENCE = 1e-11, 300  # a residual, and the iterations in which it must halve from there on
_STRETCH = 25  # iterations
_PACE = {"lbfgs": 1, "aa-bpg": 3}  # iterations for as much progress as one of L-BFGS


class Enough(NamedTuple):
    """When a descent may end short of its tolerance."""

    iterations: float = math.inf
    fall: float = 0.0  # in γ, over the last stretch


NEVER = Enough()


def slack(accuracy: float) -> float:
    """How far from its minimum a loose descent may leave γ."""
    return 0.02 * min(accuracy, 1e-4)


def descend_loosely(run: Run, accuracy: float, freedom: Freedom = USUAL, enough: Enough = NEVER) -> None:
    """Until even a soft mode, of curvature 1e-3 F″, leaves γ within half the slack."""
    bicrystal = run.slab.bicrystal
    tolerance = math.sqrt(slack(accuracy) / 2 * 1e-3 * bicrystal.curvature / bicrystal.L)
    descend(run, max(tolerance, run.options.tol), freedom, enough)


def descend(run: Run, tolerance: float, freedom: Freedom, enough: Enough = NEVER) -> None:
    slab, progress = run.slab, run.progress
    stage = {"start": progress.start, "L": slab.bicrystal.L, "N": slab.N, "modes": len(slab.space.modes)}
    progress.stages.append(stage)
    energy = slab.mean(slab.profile())
    gamma = slab.bicrystal.gamma(energy, slab.mean_density())
    lowest, since, pace = math.inf, 0, _PACE[run.options.method]
    recent = deque([math.inf], maxlen=_STRETCH * pace)
    for count, (change, residual) in enumerate(_iterates(run, released(run, slab, freedom).problem, tolerance)):
        energy += change
        gamma += 2 * stage["L"] * change
        progress.iterations += count > 0
        progress.history.append((progress.iterations, len(progress.stages) - 1, energy, gamma, residual))
        run.tick()
        if residual > tolerance and progress.iterations >= run.options.max_iterations:
            raise Stopped("max_iterations")
        lowest, since = (residual, 0) if residual < lowest / 2 else (lowest, since + 1)
        if lowest < _NEAR_ROUNDING and since > _PATIENCE:
            break
        recent.append(gamma)
        if count >= enough.iterations * pace or recent[0] - gamma < enough.fall:
            tolerance = math.inf
            break
    if residual > tolerance:
        raise Stopped("stalled")
    run.hold(State.of(slab, residual))


def _iterates(run: Run, problem: Problem, tolerance: float) -> Iterator[Iterate]:
    options = run.options
    if options.method == "aa-bpg":
        return aa_bpg(problem, tolerance, options.kernel)
    # Steps that turn the grain's waves stop short of the line's minimum, for which more pairs make up.
    return lbfgs(problem, tolerance, options.kernel, MEMORY if problem is run.slab else 2 * MEMORY)


def announce(run: Run) -> None:
    field = run.state.field
    length = f"L = {field.L:.4g}, " * run.options.free
    grid = f"{length}N = {field.N}, {len(field.modes)} modes"
    run.observer.note(f"{grid}: γ = {run.state.gamma:.9f} after {run.progress.iterations} iterations")
