"""How a free boundary's γ changes when its grains are strained in its plane.

Only the interaction depends on the in-plane wave vectors k. Under k → (1 + η)k, its density changes by
(k·ηk) Re(φ̂* K′φ̂), where K′ is the derivative of the kernel by k². The grains' own share averages to zero.
"""

import math

import numpy as np

from pgb.arrays import Reals
from pgb.physics.model import Model, kernel_slope
from postproc.operators import operated
from postproc.result import Result


def strain_derivative(result: Result, model: Model) -> Reals:
    """∂γ/∂ε for a strain ε in (y, z), which is −η."""

    def slope(squares: Reals) -> Reals:
        return kernel_slope(model, np.maximum(squares, 1e-12 / result.unit**2))

    x, vectors = result.x, result.wave_vectors
    density = (result.slices.conj() * operated(result, slope, x, np.arange(len(vectors)))).real
    # Giving way smoothly, the two grains take off just the oscillation that the walls cut short.
    fade = np.vectorize(math.erf)(5 * x / result.L)[:, None]
    for sign, grain in zip((-1, 1), result.grains):
        own = grain.spectrum(x, result.indices).conj() * grain.operated(slope).spectrum(x, result.indices)
        density -= (1 + sign * fade) / 2 * own.real
    return -np.einsum("k,ka,kb->ab", result.header.weights @ density * result.multiplicity, vectors, vectors)
