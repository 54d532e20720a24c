"""One more linear constraint on any problem: no step has a part along a given vector."""

import numpy as np

from pgb.arrays import Reals
from pgb.minimise.problem import Problem


class Pinned:
    def __init__(self, problem: Problem, normal: Reals) -> None:
        self._problem, self._normal = problem, normal
        self._response, self._tau = problem.zeros(), 0.0  # the step that the normal would cause as a gradient
        self.curvature, self.zeros, self.field, self.sum = problem.curvature, problem.zeros, problem.field, problem.sum
        self.line, self.move, self.hessian_times = problem.line, problem.move, problem.hessian_times

    def step(self, gradient: Reals, tau: float, out: Reals) -> Reals:
        """As at the walls, the constraint's reaction is taken off the gradient."""
        if tau != self._tau:
            self._tau = tau
            self._problem.step(self._normal, tau, self._response)
        self._problem.step(gradient, tau, out)
        along, own = self.sum([np.vdot(self._normal, out), np.vdot(self._normal, self._response)])
        out -= along / own * self._response
        gradient -= along / own * self._normal
        return out
