"""The Lifshitz–Petrich energy, E = ⟨ (c/2) [Πⱼ (Δ + qⱼ²) φ]² + F(φ) ⟩ with F = −(ε/2) φ² − (α/3) φ³ + (β/4) φ⁴."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from pgb.arrays import Reals


@dataclass(frozen=True)
class Model:
    """The parameters of the energy. One scale gives the Landau–Brazovskii model."""

    scales: tuple[float, ...] = (1.0, 2 * math.cos(math.pi / 12))
    c: float = 1.0
    epsilon: float = 0.04
    alpha: float = 1.0
    beta: float = 1.0


def symbol(model: Model, squares: Reals) -> Reals:
    """What A = √c Πⱼ (Δ + qⱼ²) multiplies a wave by, given its squared wave number. The interaction is ⟨(Aφ)²⟩/2."""
    product = np.full(np.shape(squares), math.sqrt(model.c))
    for scale in model.scales:
        product *= scale**2 - squares
    return product


def symbol_powers(model: Model, squares: Reals) -> Reals:
    """The rows aₚ in A = Σₚ aₚ (∂/∂x)²ᵖ, for in-plane waves of these squared wave numbers."""
    powers = np.zeros((len(model.scales) + 1, len(squares)))
    powers[0] = math.sqrt(model.c)
    for scale in model.scales:
        powers = powers * (scale**2 - squares) + np.roll(powers, 1, axis=0)
    return powers


def potential(model: Model) -> Polynomial:
    """F(φ)."""
    return Polynomial([0, 0, -model.epsilon / 2, -model.alpha / 3, model.beta / 4])


def typical_curvature(model: Model, mean_square: float) -> float:
    """⟨F″⟩ for a field of this mean square, kept positive: the scale of steps and preconditioners."""
    return max(3 * model.beta * mean_square - model.epsilon, model.beta * mean_square)
