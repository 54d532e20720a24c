"""The lengths of a free boundary's slabs, which follow from the model."""

import math

import numpy as np

from pgb.physics.bicrystal import Bicrystal
from pgb.physics.model import symbol

GROWTH = 1.4
# In half wavelengths of the model's first scale, which is π for a scale of 1.
_SHORTEST, _LONGEST_TRIAL, _LONGEST = 6, 40, 160
_HEALING_LENGTHS = 4.5  # in a slab that ranks the minima rightly


def _unit(bicrystal: Bicrystal) -> float:
    return math.pi / bicrystal.model.scales[0]


def healing_length(bicrystal: Bicrystal) -> float:
    """Over which a disturbed amplitude recovers, at the slowest of the model's scales."""
    scales, step = np.array(bicrystal.model.scales), 1e-6
    slopes = abs(symbol(bicrystal.model, (scales * (1 + step)) ** 2)) / (scales * step)
    return float(slopes.max()) / math.sqrt(bicrystal.curvature)


def typical_gamma(bicrystal: Bicrystal) -> float:
    """That of a general boundary, to a factor of two or so: the grains' waves are weakened over a healing length."""
    variance = max(float(np.sum(abs(side.amplitudes[1:]) ** 2)) for side in bicrystal.sides)
    return 0.1 * bicrystal.curvature * variance * healing_length(bicrystal)


def trial_length(bicrystal: Bicrystal) -> float:
    units = _HEALING_LENGTHS * healing_length(bicrystal) / _unit(bicrystal)
    return _unit(bicrystal) * min(max(round(units), _SHORTEST), _LONGEST_TRIAL)


def longest(bicrystal: Bicrystal) -> float:
    return _LONGEST * _unit(bicrystal)


def longer(L: float, bicrystal: Bicrystal) -> float:
    return _unit(bicrystal) * math.ceil(GROWTH * L / _unit(bicrystal) - 1e-9)
