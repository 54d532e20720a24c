"""F = a₀ + a₁φ + a₂φ² + a₃φ³ + a₄φ⁴ of one field, with a₄ > 0."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pgb.arrays import Reals
from pgb.physics.terms.term import Potential


class Completed(NamedTuple):
    """F = constant + linear φ + bend φ²/2 + weight (φ − centre)⁴/4, of which only the last part needs a grid."""

    constant: float
    linear: float
    bend: float
    weight: float
    centre: float


@dataclass(frozen=True)
class Quartic(Potential):
    coefficients: tuple[float, ...]

    degree = 4

    def energy(self, values: Reals) -> Reals:
        (phi,), (constant, first, second, third, fourth) = values, self.coefficients
        square = phi * phi
        return square * (square * fourth + phi * third + second) + (phi * first + constant if first else constant)

    def force(self, values: Reals) -> Reals:
        _, first, second, third, fourth = self.coefficients
        return ((4 * fourth * values + 3 * third) * values + 2 * second) * values + first

    def hessian(self, values: Reals) -> Reals:
        _, _, second, third, fourth = self.coefficients
        return np.asarray((12 * fourth * values + 6 * third) * values + 2 * second)[None]

    @property
    def completed(self) -> Completed:
        constant, first, second, third, fourth = self.coefficients
        centre = -third / (4 * fourth)
        rest = constant - fourth * centre**4, first + 4 * fourth * centre**3, 2 * (second - 6 * fourth * centre**2)
        return Completed(*rest, 4 * fourth, centre)
