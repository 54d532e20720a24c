"""The stress of a bulk phase: how its energy changes when every wave vector K is strained to (1 + η) K.

Only the interaction Σ kernel(K²) |φ̂|² depends on η. The sums here run over one of each pair ±K.
"""

from collections.abc import Callable

import numpy as np

from pgb.arrays import Complexes, Reals
from pgb.physics.model import Model, kernel_slope

LONGEST_STRAIN = 0.05  # in one step, within which a kernel's well is near enough to a parabola
_HALVINGS = 40  # from that to rounding


def _squares(vectors: Reals) -> Reals:
    squares = np.sum(vectors**2, axis=1)
    return np.where(squares > 0, squares, squares.max())  # the mean has no part in any strain


def stress(model: Model, vectors: Reals, amplitudes: Complexes) -> Reals:
    return 2 * (vectors.T * kernel_slope(model, _squares(vectors)) * abs(amplitudes) ** 2) @ vectors


def _bends(model: Model, vectors: Reals, amplitudes: Complexes) -> Reals:
    """Each wave's energy, differentiated twice by K². That only steers the steps, so beside a kink a slope serves."""
    squares, weights = _squares(vectors), abs(amplitudes) ** 2
    slopes = kernel_slope(model, squares)
    bends = (kernel_slope(model, squares * (1 + 1e-8)) - slopes) / (1e-8 * squares)
    return weights * max(bends, abs(slopes) / squares, key=lambda each: each @ (weights * squares**2))


def _downhill(model: Model, vectors: Reals, amplitudes: Complexes, strain: Reals) -> Reals:
    """1 + η, for as much of this strain as does not pass a kink of the kernel."""
    strain = strain * LONGEST_STRAIN / max(LONGEST_STRAIN, abs(strain).max())
    start = abs(np.sum(stress(model, vectors, amplitudes) * strain))
    for _ in range(_HALVINGS):
        if np.sum(stress(model, vectors + vectors @ strain, amplitudes) * strain) <= start / 2:
            break
        strain, start = strain / 2, start / 2
    return np.eye(3) + strain


def swelling(model: Model, vectors: Reals, amplitudes: Complexes) -> Reals:
    """The matrix 1 + η of a Newton step towards zero pressure, at fixed amplitudes."""
    stiffness = 4 * _bends(model, vectors, amplitudes) @ np.sum(vectors**2, axis=1) ** 2
    return _downhill(
        model, vectors, amplitudes, -stress(model, vectors, amplitudes).trace() / (stiffness or 1) * np.eye(3)
    )


def relaxing_stretch(model: Model, vectors: Reals, amplitudes: Complexes, symmetries: Callable[[], Reals]) -> Reals:
    """The same towards zero stress."""
    pairs = np.einsum("ka,kb->kab", vectors, vectors).reshape(-1, 9)
    stiffness = 4 * pairs.T @ (_bends(model, vectors, amplitudes)[:, None] * pairs)
    strain = -np.linalg.lstsq(stiffness, stress(model, vectors, amplitudes).ravel(), rcond=1e-8)[0].reshape(3, 3)
    # Most phases only swell. Keeping that, or any other symmetry, exact keeps their integer relations exact.
    uniform = np.sum(vectors @ strain * vectors) / np.sum(vectors**2)
    if abs(vectors @ strain - uniform * vectors).max() < 1e-11 * abs(vectors[abs(amplitudes).argmax()]).max():
        return _downhill(model, vectors, amplitudes, uniform * np.eye(3))
    operations = symmetries()
    strain = np.mean(operations @ (strain + strain.T) @ operations.transpose(0, 2, 1), axis=0) / 2
    return _downhill(model, vectors, amplitudes, strain)
