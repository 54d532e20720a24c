"""How a free boundary's γ changes when its grains are strained in its plane.

Only the interaction depends on the in-plane wave vectors k. Under k → (1 + η)k, its density changes by
2 (k·ηk) Re(Aφ̂* A′φ̂), where A′ is the derivative of A by k². The grains' own share averages to zero.
"""

import math
from dataclasses import replace

import numpy as np

from pgb.arrays import Complexes, Reals
from pgb.physics.model import Model, symbol_powers
from pgb.space import legendre
from postproc.result import Result
from postproc.waves import Crystal


def strain_derivative(result: Result, model: Model) -> Reals:
    """∂γ/∂ε for a strain ε in (y, z), which is −η."""
    vectors, points = result.wave_vectors, result.x / result.L
    derivatives = [
        legendre.derivative(result.series, 2 * p) / result.L ** (2 * p) for p in range(len(model.scales) + 1)
    ]
    operated = [
        legendre.evaluate(np.einsum("pk,pnk->nk", powers, derivatives), points) for powers in _operators(model, vectors)
    ]
    density = _product(*operated)
    # Giving way smoothly, the two grains take off just the oscillation that the walls cut short.
    fade = np.vectorize(math.erf)(5 * points)[:, None]
    for sign, grain in zip((-1, 1), result.grains):
        density -= (
            (1 + sign * fade)
            / 2
            * _product(*(_operated(grain, powers[0], result) for powers in _operators(model, grain.vectors)))
        )
    by_mode = result.header.weights @ density * result.multiplicity
    return -2 * np.einsum("k,ka,kb->ab", by_mode, vectors, vectors)


def _operators(model: Model, vectors: Reals) -> tuple[Reals, Reals]:
    """A and A′, as rows of factors for the even derivatives in x."""
    powers = symbol_powers(model, np.sum(vectors**2, axis=1))
    return powers, -np.roll(powers * np.arange(len(powers))[:, None], -1, axis=0)


def _operated(grain: Crystal, factors: Reals, result: Result) -> Complexes:
    record = replace(grain.record, amplitudes=grain.record.amplitudes * factors)
    return Crystal(record).spectrum(result.x, result.indices)


def _product(applied: Complexes, derived: Complexes) -> Reals:
    return (applied.conj() * derived).real
