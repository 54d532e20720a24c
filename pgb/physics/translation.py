"""A grain's translation as d₀ phases θ, with φ̂₀(k) → φ̂₀(k) exp(ik·θ). A shift t has θ = Pᵀt; phasons have no t."""

import numpy as np

from pgb.arrays import Reals


def is_periodic(projection: Reals) -> bool:
    return not projection.size or bool(np.linalg.matrix_rank(projection) == projection.shape[1])


def phases_of(projection: Reals, translation: Reals) -> Reals:
    """Three numbers are a shift, and any other count the phases themselves."""
    return translation @ projection if len(translation) == 3 else translation[: projection.shape[1]]


def phase_count(projection: Reals) -> int:
    """How many numbers give a quasicrystal's phases. With d₀ = 3 an idle fourth tells them from a shift."""
    return projection.shape[1] + (projection.shape[1] == 3)


def translation_with(projection: Reals, phases: Reals) -> Reals:
    """The inverse of `phases_of`: a short shift for a crystal, and phases within ±π for a quasicrystal."""
    wrapped = (phases + np.pi) % (2 * np.pi) - np.pi
    if is_periodic(projection):
        return np.linalg.pinv(projection.T) @ wrapped + 0.0
    return np.append(wrapped, np.zeros(phase_count(projection) - len(phases)))
