"""Functions that are fitted to a made-up γ, which has a boundary's symmetry and is none of the fit's own terms."""

from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from pgb.function.features import Boundaries
from postproc.function.energy import Samples
from postproc.function.fitting import fitted
from postproc.function.material import built_in


def random_turns(count, seed, planar=False):
    random = np.random.default_rng(seed)
    if planar:
        return Rotation.from_rotvec(random.uniform(0, 7, (count, 1)) * [0, 0, 1]).as_matrix()
    return Rotation.from_quat(random.normal(size=(count, 4))).as_matrix()


def made_up_gamma(phase, left, right):
    """A function of the least angle, times the bonds that the plane x = 0 cuts."""
    material = built_in(phase, "")
    turns = left.transpose(0, 2, 1) @ right
    traces = np.einsum("bij,sij->bs", turns, material.bulk.symmetry.rotations).max(axis=1)
    bonds = sum(np.mean((side[:, 0] @ material.shells[0].T) ** 4, axis=1) for side in (left, right))
    return np.tanh(4 * np.arccos(np.clip((traces - 1) / 2, -1, 1))) * (0.5 + 2 * bonds)


@cache
def made_up_function(phase, count=40):
    left, right = (random_turns(count, seed, phase in ("hex", "square")) for seed in (1, 2))
    gamma = made_up_gamma(phase, left, right)
    return fitted(built_in(phase, "a formula"), Samples(Boundaries.between(left, right), gamma, 0 * gamma))
