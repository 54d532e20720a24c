"""The liquid: uniform fields."""

from collections.abc import Sequence

import numpy as np

from pgb.arrays import Reals
from pgb.bulk.absence import Absent
from pgb.physics.density import Series
from pgb.physics.functional import Functional, Held
from pgb.physics.grain import Bulk
from pgb.physics.phases import LIQUID
from pgb.physics.uniform import Uniform


def liquid(functional: Functional, held: Sequence[Held], relaxed: bool, near: Reals | None = None) -> Bulk:
    uniform, origin = Uniform(functional), np.zeros((1, 0), np.int64)
    means = uniform.means(held, near)
    if not np.isfinite(energy := float(uniform.energy(means))):
        raise Absent(f"with {functional.label}, there is no liquid at these chemical potentials")
    soft = functional.response(np.append(0, functional.scales) ** 2, hessian := uniform.hessian(means))
    return Bulk(
        functional=functional,
        phase=LIQUID,
        others=tuple(held[1:]),
        relaxed=relaxed,
        projection=np.zeros((3, 0)),
        reciprocal=np.eye(3),
        seeds=origin[:0],
        indices=origin,
        amplitudes=means[:, None].astype(complex),
        forces=functional.potential.force(uniform.channels(means))[:, None].astype(complex),
        hessian=hessian,
        density=Series(origin, np.array([energy], complex)),
        energy=energy,
        energy_error=1e-15 * abs(energy),
        mu=uniform.mu(means),
        stress=np.zeros((3, 3)),
        unstable=bool(np.linalg.eigvalsh(np.moveaxis(soft, 2, 0)).min() < 0),
    )


def at_mu(mu: Reals) -> tuple[Held, ...]:
    return tuple(Held(mu=each) for each in mu.tolist())


def liquid_beside(other: Bulk) -> Bulk:
    """The liquid at another phase's μ."""
    return liquid(other.functional, at_mu(other.mu), other.relaxed, other.means)
