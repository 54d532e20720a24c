"""How a free boundary's γ changes when its grains are strained in its plane.

Only the kernels and the filters depend on the in-plane wave vectors k. Under k → (1 + η)k, the energy density changes
by (k·ηk) Re(φ̂* K′φ̂ + 2 f̂* G′φ̂), where ′ is the derivative by k² and f the potential's force on a filtered field. The
grains' own share averages to zero.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from pgb.arrays import Complexes, Reals
from pgb.physics.functional import Functional
from pgb.physics.terms.term import Multiplier
from postproc.energy import forces
from postproc.operators import operated
from postproc.result import Result


def strain_derivative(result: Result, functional: Functional) -> Reals:
    """∂γ/∂ε for a strain ε in (y, z), which is −η."""
    x, vectors, indices = result.x, result.wave_vectors, result.indices

    def slope(multiplier: Multiplier) -> Multiplier:
        return lambda squares: functional.slope(multiplier, np.maximum(squares, 1e-12 / result.unit**2))

    def change(fields: Complexes, under: Callable[[Multiplier], Complexes]) -> Reals:
        total = np.sum(fields.conj() * under(slope(functional.kernel)), axis=0)
        if functional.filters:
            pulls = forces(functional, np.concatenate([fields, under(functional.filtered)]), indices)[len(fields) :]
            total += 2 * np.sum(pulls.conj() * under(slope(functional.filtered)), axis=0)
        return total.real

    density = change(result.spectra(x, indices), partial(operated, result, x=x, columns=np.arange(len(vectors))))
    # Giving way smoothly, the two grains take off just the oscillation that the walls cut short.
    fade = np.vectorize(math.erf)(5 * x / result.L)[:, None]
    for sign, grain in zip((-1, 1), result.grains):
        density -= (
            (1 + sign * fade) / 2 * change(grain.spectra(x, indices), partial(grain.operated, x=x, indices=indices))
        )
    return -np.einsum("k,ka,kb->ab", result.header.weights @ density * result.multiplicity, vectors, vectors)
