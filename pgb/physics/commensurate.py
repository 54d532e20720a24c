"""Noticing an angle that was typed to a few digits near a commensurate one."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from pgb.arrays import Reals
from pgb.physics.lattice import TOLERANCE, generated_lattice, relation_candidates

NEAR = 1e-3  # radians
_LARGEST_COEFFICIENT = 12


def looks_rounded(typed: float, exact: float) -> bool:
    """Whether an angle reads like the exact one cut short, in radians or in degrees, or is all but equal to it."""
    for unit, fewest_decimals in ((1.0, 3), (math.pi / 180, 1)):
        decimals = len(f"{typed / unit:.11f}".rstrip("0").partition(".")[2])
        if decimals >= fewest_decimals and abs(typed - exact) < min(unit * 10**-decimals, NEAR):
            return True
    return abs(typed - exact) < 1e-6


def nearest_commensurate(generators: Callable[[float], Reals], dimension: int) -> tuple[float, int] | None:
    """A small offset of an angle that lowers d, and the d there. `generators` gives the waves at an offset."""
    vectors = generators(0.0)
    for row in relation_candidates(vectors, 10 * NEAR).astype(float):
        height = abs(row).max()
        # With many directions, some combination of large indices is always short.
        likely_chance = (2 * height + 1) ** dimension * NEAR > 1
        if height > _LARGEST_COEFFICIENT or likely_chance or np.linalg.norm(vectors @ row) < 100 * TOLERANCE:
            continue
        offset = 0.0
        for _ in range(4):
            slope = (generators(offset + 1e-6) - generators(offset - 1e-6)) @ row / 2e-6
            offset -= float(slope @ generators(offset) @ row / (slope @ slope + 1e-12))
        if abs(offset) <= NEAR and (lower := generated_lattice(generators(offset)).dimension) < dimension:
            return offset, lower
    return None


def closed_form(angle: float) -> str:
    """An expression with no spaces for a commensurate angle; all its digits, if it has no short one."""
    degrees = round(math.degrees(angle), 2)
    if abs(math.radians(degrees) - angle) < 1e-14:
        return f"{degrees:g}deg"
    forms = [_as_arc(angle)]
    if half := _as_arc(angle / 2):
        forms.append(f"2*{half}" if half.startswith("atan") else f"2*({half})")
    return min(filter(None, forms), key=len, default=repr(angle))


def _as_arc(angle: float) -> str | None:
    """As n·π ± atan(p√q/r)."""
    half_turns = round(angle / math.pi)
    rest = angle - half_turns * math.pi
    square = Fraction(math.tan(rest) ** 2).limit_denominator(100_000)
    product = square.numerator * square.denominator
    if not 0 < product < 10**8 or abs(math.atan(math.sqrt(square)) - abs(rest)) > 1e-14:
        return None
    whole = max(n for n in range(1, math.isqrt(product) + 1) if product % (n * n) == 0)
    ratio, root = Fraction(whole, square.denominator), product // whole**2
    above = "*".join([str(ratio.numerator)] * (ratio.numerator > 1 or root == 1) + [f"sqrt({root})"] * (root > 1))
    arc = f"{'-' if rest < 0 else '+'}atan({above}{f'/{ratio.denominator}' * (ratio.denominator > 1)})"
    return f"{half_turns}*pi{arc}".removeprefix("1*") if half_turns else arc.lstrip("+")
