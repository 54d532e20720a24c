"""The energy of a bulk phase on some modes, as the minimisers see it: in units of its curvature."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from pgb.arrays import Complexes, Integers, Reals, Shares
from pgb.minimise.problem import Arc, Line
from pgb.parallel.ranks import Ranks
from pgb.physics import matrices
from pgb.physics.functional import Functional, Held
from pgb.physics.stiffness import Stiffness
from pgb.space.grids import AnyPlane, from_grid, on_grid
from pgb.space.integral import integral_of
from pgb.space.slices import Slices

_RETREAT = 0.9  # of the waves, again and again, while a field is outside the potential's domain
_POINTS_AT_ONCE = 2**15


def sampled(functional: Functional, plane: AnyPlane, squares: Reals, values: Complexes) -> tuple[Complexes, Reals]:
    """The force on each channel, and the mean of F″, for fields with these scaled coefficients."""
    channels = matrices.times(functional.channels(squares), values)[:, None]
    (_, grid), forces = next(on_grid(plane, channels)), np.empty_like(channels)
    with np.errstate(all="ignore"):
        parts = np.array_split(grid, 1 + grid.shape[1] // _POINTS_AT_ONCE, axis=1)
        hessian = sum(functional.potential.hessian(part).sum(axis=2) for part in parts) / grid.shape[1]
        from_grid(plane, functional.potential.force(grid), forces)
    return forces[:, 0], np.asarray(hessian if np.isfinite(forces).all() else hessian * np.nan)


class Periodic:
    """`values` are the fields' scaled coefficients. Those that are not `held` at a mean are held at their μ."""

    curvature = 1.0

    def __init__(
        self,
        functional: Functional,
        held: Sequence[Held],
        plane: AnyPlane,
        modes: Integers,
        squares: Reals,
        values: Complexes,
    ) -> None:
        values = values.copy()
        while not np.isfinite(hessian := sampled(functional, plane, squares, values)[1]).all() and values[:, 1:].any():
            values[:, 1:] *= _RETREAT
        self.stiffness = stiffness = Stiffness(functional, values[:, 0].real, hessian)
        mixed, slices = stiffness.functional, Slices(1, modes, Ranks(), 1)
        self.sum, self._integral, self._unit = slices.sum, integral_of(mixed, slices, plane), stiffness.curvature
        self._quadratic, self._filters = (np.repeat(each(squares), 2, -1) for each in (mixed.quadratic, mixed.filtered))
        self._mu = stiffness.mixed_forces(np.array([each.mu or 0.0 for each in held]))
        self._diagonal = mixed.completed
        moving = stiffness.mixed(np.eye(len(values))[:, [each.mean is None for each in held]])

        @lru_cache(maxsize=2)
        def division(tau: float) -> Reals:
            costs = stiffness.above(squares, stiffness.curvature / tau) / stiffness.curvature
            inverse = matrices.inverse(costs)
            inverse[..., 0] = moving @ np.linalg.solve(moving.T @ costs[..., 0] @ moving, moving.T)
            return -np.repeat(inverse, 2, axis=2)

        self._division, self._point = division, np.ascontiguousarray(stiffness.mixed(values)).view(float)
        self._integral.place(self._channels(self._point))
        self._slope = matrices.times(self._quadratic, self._point)  # of the diagonal part
        self._slope[:, 0] += self._diagonal.linear - self._mu

    def coefficients(self, vector: Reals | None = None) -> Complexes:
        """Of the point, or of another vector."""
        return self.stiffness.unmixed((self._point if vector is None else vector).view(complex))

    def energy(self) -> tuple[float, float]:
        """Less μ times each mean that is not held; and the size of its parts, which sets its rounding."""
        linear = (self._diagonal.linear - self._mu) @ self._point[:, 0]
        parts = np.vdot(self._point, self._slope) / 2, linear / 2, self._diagonal.constant, self._integral.means()[0]
        return float(sum(parts)), float(sum(map(abs, parts)))

    def _channels(self, vector: Reals) -> Reals:
        return (np.concatenate([vector, matrices.times(self._filters, vector)]) if len(self._filters) else vector)[
            :, None
        ]

    def _from_channels(self, forces: Complexes) -> Reals:
        own, filtered = np.split(forces[:, 0].view(float), [len(self._point)])
        return own + matrices.times(self._filters.swapaxes(0, 1), filtered) if len(filtered) else own

    def zeros(self) -> Reals:
        return np.zeros(self._point.shape)

    def field(self) -> Reals:
        return self._point

    def step(self, gradient: Reals, tau: float, out: Reals) -> Reals:
        return matrices.times(self._division(tau), gradient, out)

    def line(self, direction: Reals, shares: Shares = (), ahead: float | None = None) -> Line:
        self._direction, self._bend = direction, matrices.times(self._quadratic, direction)
        slope, bend, square = (float(np.vdot(each, direction)) for each in (self._slope, self._bend, direction))

        def chord(length: float) -> Line | None:
            self._length, potential = length, self._integral.along(self._channels(length * direction), ahead)
            if potential is None:
                return None
            first, second, third, fourth = (potential / self._unit).tolist()
            secant = self.stiffness.bend * length**2 * square / self._unit + 2 * second + 3 * third + 4 * fourth
            first, second = first + length * slope / self._unit, second + length**2 * bend / (2 * self._unit)
            return Line((first, second, third, fourth), length**2 * square, secant, self.sum(shares).tolist())

        exact = chord(1) if self._integral.reach == math.inf else None
        return exact or Arc.of(chord, 1, self._integral.reach)

    def move(self, step: float = 0, ahead: float = 0) -> Reals:
        if step:
            self._point, self._slope = self._point + step * self._direction, self._slope + step * self._bend
        force = self._integral.force(step and step / self._length, step and ahead / self._length)
        return (self._from_channels(force) + self._slope + (step and ahead and ahead * self._bend)) / self._unit

    def hessian_times(self, vector: Reals, out: Reals) -> Reals:
        image = self._from_channels(self._integral.hessian_times(self._channels(vector)))
        return np.divide(image + matrices.times(self._quadratic, vector), self._unit, out=out)
