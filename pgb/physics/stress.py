"""The stress of a bulk phase: how its energy changes when every wave vector K is strained to (1 + η) K.

Only the interaction Σ A(K²)² |φ̂|² depends on η. The sums here run over one of each pair ±K.
"""

import numpy as np
from numpy.polynomial import Polynomial

from pgb.arrays import Complexes, Reals
from pgb.physics.model import Model


def _weighted_derivative(model: Model, vectors: Reals, amplitudes: Complexes, order: int) -> Reals:
    """Each wave's energy, differentiated by K²."""
    interaction = model.c * Polynomial.fromroots(np.square(model.scales)) ** 2
    return interaction.deriv(order)(np.sum(vectors**2, axis=1)) * abs(amplitudes) ** 2


def stress(model: Model, vectors: Reals, amplitudes: Complexes) -> Reals:
    return 2 * np.einsum("k,ka,kb->ab", _weighted_derivative(model, vectors, amplitudes, 1), vectors, vectors)


def relaxing_stretch(model: Model, vectors: Reals, amplitudes: Complexes) -> Reals:
    """The matrix 1 + η of a Newton step towards zero stress, at fixed amplitudes."""
    pairs = np.einsum("ka,kb->kab", vectors, vectors).reshape(-1, 9)
    stiffness = 4 * pairs.T @ (_weighted_derivative(model, vectors, amplitudes, 2)[:, None] * pairs)
    strain = -np.linalg.lstsq(stiffness, stress(model, vectors, amplitudes).ravel(), rcond=1e-8)[0].reshape(3, 3)
    strain *= 0.05 / max(0.05, abs(strain).max())
    # A symmetric phase only swells. Keeping that exact keeps its integer relations exact.
    swelling = np.sum(vectors @ strain * vectors) / np.sum(vectors**2)
    if abs(vectors @ strain - swelling * vectors).max() < 1e-9:
        return (1 + swelling) * np.eye(3)
    return np.eye(3) + (strain + strain.T) / 2
