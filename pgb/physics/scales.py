"""A boundary's natural length and energy. Thresholds are shares of these, so that none depends on the units."""

from functools import lru_cache

import numpy as np

from pgb.physics.bicrystal import Bicrystal
from pgb.physics.grain import Bulk
from pgb.physics.model import kernel


def healing_length(bicrystal: Bicrystal) -> float:
    """Over which a disturbed amplitude recovers: 1/δ, where detuning a soft wave by δ costs as much as F″.

    It is that of the kernel's narrowest minimum, but at least half a wavelength of the grains.
    """
    return _healing_length(bicrystal.left.bulk, bicrystal.wave_number, bicrystal.curvature)


@lru_cache(maxsize=4)  # a search asks thousands of times
def _healing_length(bulk: Bulk, wave_number: float, curvature: float) -> float:
    model, detunings = bulk.model, wave_number / 3 * np.geomspace(1e-4, 1, 200)
    soft = np.array(model.scales)[:, None]
    beside = (kernel(model, (soft + detunings) ** 2) + kernel(model, (soft - detunings) ** 2)) / 2
    costs = np.maximum.accumulate((beside - kernel(model, soft**2)).max(axis=0))
    return 1 / float(np.interp(curvature, costs, detunings))


def acts_from_afar(bicrystal: Bicrystal) -> bool:
    """Whether the kernel has a cusp or a plateau at a soft wave, so that a disturbance has a long tail."""
    model, steps = bicrystal.model, np.array([[0], [1], [2]]) * 0.01 / healing_length(bicrystal)
    own, near, far = (kernel(model, (model.scales + steps) ** 2) + kernel(model, (model.scales - steps) ** 2)) / 2
    return bool(model.shape) and not np.all(abs(far - own - 4 * (near - own)) < 0.1 * (far - own))


def variance(bicrystal: Bicrystal) -> float:
    """The mean square of the stronger grain's waves."""
    return max(float(np.sum(abs(side.amplitudes[1:]) ** 2)) for side in bicrystal.sides)


def typical_gamma(bicrystal: Bicrystal) -> float:
    """That of a general boundary, to a factor of two or so: the grains' waves are weakened over a healing length."""
    return 0.1 * bicrystal.curvature * variance(bicrystal) * healing_length(bicrystal)
