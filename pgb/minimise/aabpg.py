"""The adaptive accelerated Bregman proximal gradient method.

K. Jiang, W. Si, C. Chen, C. Bao, SIAM J. Sci. Comput. 42 (2020) B1350. The points xₖ, xₖ₊₁ and the next extrapolation
lie on one line, so that line's quartic gives every energy difference that the two tests need.
"""

import math
from collections.abc import Iterator

import numpy as np

from pgb.arrays import Reals
from pgb.minimise.problem import Iterate, Problem, residual

# τ keeps to the ladder 2^(n/4): its factorisations are reused, and rounding cannot steer the path.
_RUNGS_AN_OCTAVE = 4
_LOWEST, _FIRST, _HIGHEST = 1e-6, 0.5, 1.0  # τ times the typical curvature of F
_BACKTRACK = 2  # rungs
_PATIENCE = 100  # steps after a backtrack before τ may rise again
# η = 0.5/τ admits τF″ up to 1. A smaller η lets momentum excite the stiff modes, which costs restarts.
_DESCENT = 0.5
_ACCEPTANCE = 1e-12  # c₀ over the typical curvature


def _rung(tau: float) -> int:
    return math.floor(_RUNGS_AN_OCTAVE * math.log2(tau) + 1e-6)


def aa_bpg(problem: Problem, tolerance: float, kernel: str = "quadratic") -> Iterator[Iterate]:
    """The start, then each iteration, until the residual is within the tolerance or no step lowers E."""
    lowest, rung, highest = (_rung(bound / problem.curvature) for bound in (_LOWEST, _FIRST, _HIGHEST))
    step, momentum, direction = problem.zeros(), problem.zeros(), problem.zeros()
    gradient = problem.move()
    size = residual(problem, gradient, step)
    yield Iterate(0.0, size)
    streak, wait, rise = 0, 0, 0.0  # rise is E(y) − E(x), and momentum is y − x
    while size > tolerance:
        nesterov = streak / (streak + 3)
        while True:
            tau = 2 ** (rung / _RUNGS_AN_OCTAVE)
            if kernel == "quartic":
                tau = _quartic_step(problem, gradient, problem.field() + momentum, tau, step)
            else:
                problem.step(gradient, tau, step)
            line = problem.line(np.add(momentum, step, out=direction), [np.vdot(step, step)], ahead=nesterov)
            step_square, change = line.extras[0], line.whole
            if rise - change >= _DESCENT / tau * step_square or rung <= lowest:
                break
            rung, wait = rung - _BACKTRACK, _PATIENCE

        accepted = change < -_ACCEPTANCE * problem.curvature * line.square
        if not accepted and not streak:
            return
        size = math.sqrt(step_square) / tau
        checking = size <= tolerance
        streak = streak + 1 if accepted else 0
        weight = nesterov if accepted and not checking else 0.0
        gradient = problem.move(float(accepted), ahead=weight)
        np.multiply(direction, weight, out=momentum)
        rise = line(1 + weight) - change if weight else 0.0
        if checking:
            size = residual(problem, gradient, step)

        wait -= 1
        barzilai_borwein = _rung(line.square / line.secant) if line.secant > 0 else highest
        rung = max(lowest, rung - _BACKTRACK, min(barzilai_borwein, highest, rung + (wait <= 0)))
        yield Iterate(change if accepted else 0.0, size)


def _quartic_step(problem: Problem, gradient: Reals, y: Reals, tau: float, out: Reals) -> float:
    """The step from y for the kernel h = ‖x‖⁴/4 + ‖x‖²/2. Returns the quadratic kernel's τ that it amounts to.

    ∇h(z) = (1 + ‖z‖²) z, so the step is linear once the growth ‖z‖² − ‖y‖² is known: one scalar equation.
    """
    from scipy.optimize import brentq

    base = 1 + problem.sum([np.vdot(y, y)])[0]

    def mismatch(growth: float) -> float:
        problem.step(gradient + growth / tau * y, tau / (base + growth), out)
        return problem.sum([2 * np.vdot(y, out) + np.vdot(out, out)])[0] - growth

    problem.step(gradient, tau / base, out)
    # The mismatch falls with a slope of at least 1, which brackets its root.
    bound = max(2 * mismatch(0.0), -(base - 1))
    growth = brentq(mismatch, 0.0, bound, xtol=1e-10 * abs(bound)) if bound * mismatch(bound) < 0 else 0.0
    mismatch(growth)
    return tau / (base + growth)
