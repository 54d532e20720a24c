"""⟨(Aφ)²⟩/2 with A = √c Πⱼ (Δ + qⱼ²): the interaction of Swift and Hohenberg, and of Lifshitz and Petrich."""

import math
from dataclasses import dataclass

import numpy as np

from pgb.arrays import Reals
from pgb.physics.terms.term import Interaction


@dataclass(frozen=True)
class Product(Interaction):
    c: float
    scales: tuple[float, ...]

    local = True

    def symbol(self, squares: Reals) -> Reals:
        """A, given the squared wave numbers."""
        product = np.full(np.shape(squares), math.sqrt(self.c), np.result_type(squares, float))
        for scale in self.scales:
            product *= scale**2 - squares
        return product

    def kernel(self, squares: Reals) -> Reals:
        return self.symbol(squares) ** 2

    def factors(self, squares: Reals) -> tuple[Reals, Reals]:
        return (symbol := self.symbol(squares)), symbol

    def powers(self, squares: Reals) -> Reals:
        """The rows aₚ in A = Σₚ aₚ (∂/∂x)²ᵖ, for in-plane waves of these squared wave numbers."""
        powers = np.zeros((len(self.scales) + 1, len(squares)))
        powers[0] = math.sqrt(self.c)
        for scale in self.scales:
            powers = powers * (scale**2 - squares) + np.roll(powers, 1, axis=0)
        return powers
