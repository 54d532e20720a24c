"""What a sweep of the inclination says of each of its planes: the torque, the stiffness, and whether it would facet."""

import math
from typing import NamedTuple

import numpy as np

from pgb.arrays import Reals
from postproc.maps.charts import Polar

_WIDEST = math.radians(45.001)  # between neighbours; a difference over more says nothing of a derivative
_SAME = 1e-7  # radians


class Facet(NamedTuple):
    angle: float
    sample: int  # of which it is a symmetric copy
    length: float  # for a unit length of the flat plane


class Plane(NamedTuple):
    """Each pair is a value and its error. Without neighbours on both sides there is none."""

    torque: tuple[float, float] | None
    stiffness: tuple[float, float] | None
    faceted: tuple[float, float] | None  # the least γ of two facets that make up this plane
    facets: tuple[Facet, ...]


def planes_of(polar: Polar) -> list[Plane]:
    images = polar.rosette.images(polar.angles)
    order = np.argsort(np.resize(polar.samples.gamma, images.size), kind="stable")  # of two alike, the lower is taken
    return [
        _plane(polar, sample, images.ravel()[order], order % len(polar.angles)) for sample in range(len(polar.angles))
    ]


def _plane(polar: Polar, sample: int, angles: Reals, samples: np.ndarray) -> Plane:
    gamma, error, own = polar.samples.gamma, polar.samples.error, float(polar.angles[sample])

    def summed(weights: Reals, places: list[int]) -> tuple[float, float]:
        """The copies of a sample share its error."""
        shares = np.bincount(places, weights, len(gamma))
        return float(shares @ gamma), float(np.linalg.norm(shares * error))

    away = ((angles - own + math.pi) % (2 * math.pi) - math.pi).round(9)
    below, above = np.flatnonzero(away < -_SAME), np.flatnonzero(away > _SAME)
    if not (len(below) and len(above)):
        return Plane(None, None, None, ())

    # Two facets at −a and b have the lengths sin b and sin a, over sin(a + b).
    a, b = -away[below, None], away[above]
    spans = np.sin(a + b)
    totals = (gamma[samples[below], None] * np.sin(b) + gamma[samples[above]] * np.sin(a)) / spans.clip(_SAME)
    one, other = np.unravel_index(np.where(spans > _SAME, totals, np.inf).argmin(), totals.shape)
    faceted, facets = None, []
    if spans[one, other] > _SAME:
        lengths = np.sin([b[other], a[one, 0]]) / spans[one, other]
        ends = below[one], above[other]
        faceted = summed(lengths, [samples[end] for end in ends])
        facets = [Facet(own + away[end], int(samples[end]), float(length)) for end, length in zip(ends, lengths)]

    before, after = below[away[below].argmax()], above[away[above].argmin()]
    h, k, three = -away[before], away[after], [samples[before], sample, samples[after]]
    if max(h, k) > _WIDEST:
        return Plane(None, None, faceted, tuple(facets))
    slope = np.array([-k / h, k / h - h / k, h / k]) / (h + k)
    side = np.array([1 / math.sin(h), -1 / math.tan(h) - 1 / math.tan(k), 1 / math.sin(k)])  # of the Wulff polygon
    return Plane(summed(slope, three), summed(side / side.sum(), three), faceted, tuple(facets))
