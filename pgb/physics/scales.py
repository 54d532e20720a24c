"""A boundary's natural length and energy. Thresholds are shares of these, so that none depends on the units."""

from functools import lru_cache

import numpy as np

from pgb.physics.bicrystal import Bicrystal
from pgb.physics.stiffness import Stiffness

_healing_lengths = lru_cache(maxsize=4)(Stiffness.healing_lengths)  # a search asks thousands of times


def healing_length(bicrystal: Bicrystal) -> float:
    """Over which a disturbed amplitude recovers."""
    return _healing_lengths(bicrystal.stiffness, bicrystal.wave_number)[0]


def slowest_length(bicrystal: Bicrystal) -> float:
    """The same for the field that recovers last, as a concentration may. The slab and its clamps follow it."""
    return _healing_lengths(bicrystal.stiffness, bicrystal.wave_number)[1]


def acts_from_afar(bicrystal: Bicrystal) -> bool:
    """Whether a kernel has a cusp or a plateau at a soft wave, so that a disturbance has a long tail."""
    scales, steps = bicrystal.functional.scales, np.array([[0], [1], [2]]) * 0.01 / healing_length(bicrystal)
    own, near, far = np.trace(bicrystal.stiffness.above(np.array([scales + steps, scales - steps]) ** 2)).sum(axis=0)
    return not bicrystal.functional.local and not np.all(abs(far - own - 4 * (near - own)) < 0.1 * (far - own))


def variance(bicrystal: Bicrystal) -> float:
    """The mean square of the stronger grain's waves."""
    return max(float(np.sum(abs(side.amplitudes[:, 1:]) ** 2)) for side in bicrystal.sides)


def typical_gamma(bicrystal: Bicrystal) -> float:
    """That of a general boundary, to a factor of two or so: the grains' waves are weakened over a healing length."""
    return 0.1 * bicrystal.curvature * variance(bicrystal) * healing_length(bicrystal)
