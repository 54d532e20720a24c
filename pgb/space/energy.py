"""The discrete energy of an anchored slab, at a point that minimisers move.

It takes one field with a `Product` for its kernel. All but the potential's `Integral` is diagonal.
"""

from collections.abc import Sequence

import numpy as np

from pgb.arrays import Complexes, Reals, Shares
from pgb.minimise.problem import Line
from pgb.physics.functional import Functional
from pgb.physics.terms.product import Product
from pgb.space.integral import Integral
from pgb.space.interaction import Interaction
from pgb.space.space import Space


class Energy(Interaction):
    def __init__(
        self,
        functional: Functional,
        integral: Integral,
        squares: Reals,
        walls: Sequence[Complexes],
        curvature: float,
        mass: str,
    ) -> None:
        space, (term,) = integral.space, functional.interactions
        assert isinstance(space, Space) and isinstance(term, Product)
        super().__init__(term, space, squares, walls, mass)
        self.integral, self.curvature, self._diagonal = integral, curvature, functional.completed
        self._quadratic = np.repeat(functional.quadratic(space.eigenvalues[:, None] + squares)[0, 0], 2, axis=1)
        self._slope = space.zeros()  # the gradient of the diagonal part at the point
        self._bend = space.zeros()  # the diagonal part's Hessian times the direction
        self._direction = self._bend
        self._gradient = space.zeros()

    def _linear_force(self, field: Reals) -> Reals:
        """The part of F′ that the integral leaves out."""
        force = self._diagonal.bend * field
        if self.space.ranks.root:
            force[0, 0] += self._diagonal.linear
        return force

    def _transposed(self, force: Complexes, out: Reals) -> Reals:
        self.space.transpose(force[0], out)
        out *= self.space.weight
        return out

    def descended(self, field: Reals, tau: float) -> Reals:
        """φ − τF′(φ) for any field. Stationary fields are the nearest ones to this target."""
        self.integral.place(field[None])
        return field - tau * (self._linear_force(field) + self._transposed(self.integral.force(), self._gradient))

    def place(self, correction: Reals) -> None:
        self.correction = correction
        self.integral.place((field := self.field())[None])
        np.add(self._times_symbol(self.applied()), self._linear_force(field), out=self._slope)

    def profile(self) -> Reals:
        """The energy density on the 2N ascending slices, averaged over the plane."""
        space, roots, diagonal = self.space, self.space.root_weights[:, 0], self._diagonal
        applied = space.synthesise(self.applied()).view(float)
        density = np.einsum("ij,ij->i", applied, applied) / (2 * roots**2)
        field = space.synthesise(self.field(), applied.view(complex)).view(float)
        density += diagonal.bend * np.einsum("ij,ij->i", field, field) / (2 * roots**2)
        density[space.layout.slices] += self.integral.means()
        if space.ranks.root:
            density += diagonal.constant + diagonal.linear * field[:, 0] / roots
        return space.ascending(self.sum(density))

    def mean(self, profile: Reals) -> float:
        return float(self.space.ascending(self.space.root_weights[:, 0] ** 4) @ profile)

    # What the minimisers see.

    def zeros(self) -> Reals:
        return self.space.zeros()

    def sum(self, shares: Shares) -> Reals:
        return self.space.sum(shares)

    def step(self, gradient: Reals, tau: float, out: Reals) -> Reals:
        return self.proximal.step(gradient, tau, out, self._slope if gradient is self._gradient else None)

    def line(self, direction: Reals, shares: Shares = (), ahead: float | None = None) -> Line:
        self._direction = direction
        np.multiply(self._quadratic, direction, out=self._bend)
        quartic = self.integral.along(direction[None], ahead)
        assert quartic is not None
        diagonal = [np.vdot(vector, direction) for vector in (self._slope, self._bend, direction)]
        first, second, third, fourth, slope, bend, square, *extras = self.sum([*quartic, *diagonal, *shares]).tolist()
        secant = self._diagonal.bend * square + 2 * second + 3 * third + 4 * fourth
        return Line((first + slope, second + bend / 2, third, fourth), square, secant, extras)

    def move(self, step: float = 0, ahead: float = 0) -> Reals:
        gradient = self._gradient
        if step:
            self.correction += self._direction if step == 1 else np.multiply(self._direction, step, out=gradient)
            self._slope += self._bend if step == 1 else np.multiply(self._bend, step, out=gradient)
        self._transposed(self.integral.force(step, ahead), gradient)
        gradient += self._slope
        if ahead:
            self._bend *= ahead
            gradient += self._bend
        return gradient

    def hessian_times(self, vector: Reals, out: Reals) -> Reals:
        self._transposed(self.integral.hessian_times(vector[None]), out)
        out += np.multiply(self._quadratic, vector, out=self._bend)
        return out
