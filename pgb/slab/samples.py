"""A field at a few values of x, for the checks that need no slab."""

import math

import numpy as np

from pgb.arrays import Complexes, Reals
from pgb.parallel.layout import Layout
from pgb.parallel.ranks import Ranks
from pgb.physics.bicrystal import Bicrystal
from pgb.slab.field import Field
from pgb.space import legendre

_SPACING = 1.2  # over the wave number: products of four waves are the first to pass for slow ones


def even_points(field: Field, bicrystal: Bicrystal) -> Reals:
    """The middles of equal cells of [−1, 1], or of [0, 1] for a symmetric field."""
    fastest = max(bicrystal.wave_number, *bicrystal.model.scales)
    count = max(8, math.ceil(field.L * fastest / _SPACING)) * (1 if field.symmetric else 2)
    points = (np.arange(count) + 0.5) / count
    return points if field.symmetric else 2 * points - 1


def by_slices(field: Field, points: Reals, ranks: Ranks) -> Complexes:
    """The coefficients that a plane takes, of every mode at this rank's share of the points."""
    layout = Layout(ranks, len(points), len(field.modes))
    ranks.clock.lap("set-up")
    by_modes = legendre.evaluate(field.series, points)
    values = by_modes if ranks.size == 1 else np.empty(layout.by_slices, complex)
    ranks.clock.lap("x transform")
    layout.to_slices(by_modes, values)
    values[:, 1:] *= math.sqrt(2)
    return values


def peaks(field: Field, points: Reals, ranks: Ranks) -> Reals:
    """Every mode's largest |φ̂| at these points."""
    return np.concatenate(ranks.gather(abs(legendre.evaluate(field.series, points)).max(axis=0)))
