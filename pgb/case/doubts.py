"""Values that are taken as written, although something else was probably meant."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from pgb.case import values


def degrees_as_radians(name: str, written: Any) -> str | None:
    """A warning for a bare, round angle of 1 or more, unless it reads like a fraction of π."""
    try:
        angle = float(str(written).replace("−", "-"))
    except ValueError:
        return None
    size = abs(angle)
    if not 1 <= size <= 2 * math.pi or round(size, 2) != size:
        return None
    of_pi = round(size, 1) != size and abs(math.remainder(size, math.pi / 12)) < 0.01
    if of_pi or (size < math.pi / 2 and size % 0.5):
        return None
    return f"{name} {angle:g} is in radians, which makes {math.degrees(angle):.6g}°; for degrees write {angle:g}deg"


def radians_as_degrees(degrees: Mapping[str, Sequence[float]]) -> str | None:
    """A warning if a list's degrees, by key, all lie within 2π. Round ones are a series of low angles."""
    keys = [key for key in degrees if key.endswith(".euler")] or list(degrees)
    sizes = [abs(angle) for key in keys for angle in degrees[key]]
    if all(round(4 * size, 9) % 1 == 0 for size in sizes) or max(sizes) > values.ROUNDED_TURN:
        return None
    return (
        f"{' and '.join(keys)} are read in degrees, but none is over {max(sizes):.3g}°; "
        "if they are radians, say so in place of the degrees, as in (rad)"
    )


def mixed_units(name: str, angles: Sequence[Any]) -> str | None:
    """A warning for valid angles of which some are in degrees and some bare, unless the bare ones were computed."""
    bare = [values.number(angle) for angle in angles if not values.has_unit(angle)]
    typed = [angle for angle in bare if angle and round(angle, 6) == angle]
    if not typed or not any(re.search("(?i)deg|°|º", str(angle)) for angle in angles):
        return None
    return (
        f"{name} mixes degrees with bare angles, which are radians, so {typed[0]:g} makes "
        f"{math.degrees(typed[0]):.6g}°; give each its unit, as in {typed[0]:g}deg or {typed[0]:g}rad"
    )


def doubt(key: str, written: Any) -> str | None:
    """`written` is a valid value of this key."""
    name = key.rpartition(".")[2]
    if name in ("angle", "twist", "inclination"):
        return degrees_as_radians(f"{key} =", written)
    if name == "snap" and not values.has_unit(written) and (reach := values.number(written)) in (0.1, 0.2, 0.25):
        return f"{key} = {reach:g} is in radians, which makes {math.degrees(reach):.3g}°; for degrees write {reach}deg"
    if name == "euler":
        entries = values.euler_entries(written)
        if any(map(values.has_unit, entries)):
            return mixed_units(key, entries)
        # Radians from a map have many digits, so one round angle among them is chance.
        angles = values.euler(entries)
        if all(round(angle, 2) == angle for angle in angles):
            return next(filter(None, (degrees_as_radians(f"in {key}, the angle", angle) for angle in angles)), None)
    if key == "solver.sigma" and (steepness := values.number(written)) >= 3 and steepness % 2 == 1:
        return f"solver.sigma = {steepness:g} is the steepness of the starting blend; a boundary's Σ is boundary.sigma"
    return None
