"""One descent on one grid."""

import math

from pgb.minimise.aabpg import aa_bpg
from pgb.minimise.lbfgs import lbfgs
from pgb.search.outcome import State
from pgb.search.run import Run, Stopped

_METHODS = {"aa-bpg": aa_bpg, "lbfgs": lbfgs}


def loose_tolerance(run: Run) -> float:
    """The residual at which even a soft mode, of curvature 1e-3 F″, leaves γ within 1% of the accuracy."""
    bicrystal = run.plan.bicrystal
    return max(run.options.tol, math.sqrt(0.01 * min(run.accuracy, 1e-4) * 1e-3 * bicrystal.curvature / bicrystal.L))


def descend(run: Run, tolerance: float) -> None:
    slab, progress, options = run.slab, run.progress, run.options
    run.activity = options.method
    stage = {"start": progress.start, "N": slab.N, "modes": len(slab.space.modes)}
    progress.stages.append(stage)
    energy = slab.mean(slab.profile())
    gamma, length = slab.bicrystal.gamma(energy, slab.mean_density()), 2 * slab.bicrystal.L
    for count, (change, residual) in enumerate(_METHODS[options.method](slab, tolerance, options.kernel)):
        energy += change
        progress.iterations += count > 0
        gamma += length * change
        progress.history.append((progress.iterations, len(progress.stages) - 1, energy, gamma, residual))
        run.tick()
        if residual > tolerance and progress.iterations >= options.max_iterations:
            raise Stopped("max_iterations")
    if residual > tolerance:
        raise Stopped("stalled")
    run.hold(State.of(slab, residual))
    run.observer.note(f"N = {slab.N}, {stage['modes']} modes: γ = {gamma:.9f} after {progress.iterations} iterations")
