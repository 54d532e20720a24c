"""The interaction ⟨(Aφ)²⟩/2 of a field that is a lift, which carries the wall data and the mass, plus a correction."""

from collections.abc import Sequence

import numpy as np

from pgb.arrays import Complexes, Reals
from pgb.physics.terms.product import Product
from pgb.space.proximal import Proximal
from pgb.space.space import Space


class Interaction:
    """`squares` are the local modes' squared wave numbers; `walls` has each parity's data for its lifts.

    `mass` says what is held of k = 0: its mean ("total"), or its whole profile ("slice").
    """

    def __init__(self, term: Product, space: Space, squares: Reals, walls: Sequence[Complexes], mass: str) -> None:
        self.term, self.space, self.squares, self.walls = term, space, squares, walls
        self.proximal = Proximal(space, self.symbol() ** 2, mass)
        self.correction = space.zeros()

    def symbol(self) -> Reals:
        return self.term.symbol(self.space.eigenvalues[:, None] + self.squares)

    def _times_symbol(self, vector: Reals) -> Reals:
        return (vector.view(complex) * self.symbol()).view(float)

    def _lift(self, powers: Reals) -> Reals:
        """Σₚ powers[p] (∂/∂x)²ᵖ applied to the lift."""
        parts = [
            np.hstack(list(parity.lifts[: len(powers)])) @ np.vstack([data * power for power in powers]).view(float)
            for parity, data in zip(self.space.parities, self.walls)
        ]
        return np.concatenate(parts)

    def field(self) -> Reals:
        return self._lift(self.space.scaling[None]) + self.correction

    def applied(self) -> Reals:
        """Aφ."""
        lifted = self._lift(self.term.powers(self.squares) * self.space.scaling)
        return lifted + self._times_symbol(self.correction)

    def nearest_correction(self, target: Reals, tau: float) -> Reals:
        """The correction of the admissible φ that minimises ⟨(Aφ)²⟩/2 + ‖φ − target‖²/2τ."""
        gradient = self._times_symbol(self.applied()) + (self.field() - target) / tau
        return self.correction + self.proximal.step(gradient, tau, self.space.zeros())
