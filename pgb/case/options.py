"""The named options, such as --theta and --L, as settings; and lists of their values."""

import math
from collections.abc import Sequence

from pgb.case import expression, sources, text, values
from pgb.case.doubts import degrees_as_radians
from pgb.case.sources import Settings
from pgb.errors import InputError

TURN_OPTIONS = "theta", "misorientation", "twist"
KEY_OPTIONS = {
    **{name: f"grid.{name}" for name in ("L", "N", "NF", "accuracy")},
    **{name: f"solver.{name}" for name in ("method", "tol", "starts", "cells", "keep")},
    "snap": "boundary.snap",
    "preset": "preset",
}
MAX_VALUES = 10_000


class _MixedUnits(str):
    """A value from a range in which only some parts have a unit. `bare` is the largest of the others."""

    bare: str


def option_settings(name: str, word: str) -> Settings:
    """What one named option sets."""
    if name in KEY_OPTIONS:
        listed = f"[{word}]" if name == "NF" and "," in word and "[" not in word else word
        return sources.from_mapping({KEY_OPTIONS[name]: text.parse_value(listed)}, f"--{name}")
    option, written = f"--{name}", text.parse_value(word)
    angle = values.checked(option, values.angle, written) / (2 if name == "misorientation" else 1)
    key = "twist" if name == "twist" else "angle"
    settings = {} if name == "twist" else {"left.axis": (0.0, 0.0, 1.0), "right.axis": (0.0, 0.0, 1.0)}
    note = degrees_as_radians(option, word.bare if isinstance(word, _MixedUnits) else written)
    notes = {f"note.right.{key}": note} if note else {}
    return {**settings, f"left.{key}": -angle, f"right.{key}": angle, f"option.{key}": option, **notes}


def expanded(words: Sequence[str], option: str, kind: values.Kind[float] = values.number) -> list[str]:
    """The values of a list in which FIRST:LAST:STEP stands for a range, both ends included."""
    found = []
    for word in words:
        if word.endswith(".toml"):
            raise InputError(f"{option} took {word} for a value; put the case file before the options")
        if ":" not in word:
            found.append(word.strip())
            continue
        found += _range(word.strip(), option, kind)
        if len(found) > MAX_VALUES:
            raise InputError(f"{option} may have at most {MAX_VALUES} values")
    return found


def _range(word: str, option: str, kind: values.Kind[float]) -> list[str]:
    parts, shown = word.split(":"), values.one_line(f"{option} {word[:80]}")
    if len(parts) != 3:
        raise InputError(f"{shown}: write a range as FIRST:LAST:STEP")
    checked = [values.checked(option, kind, part) for part in parts]
    # An angle is checked modulo 2π, which must not turn 0:360deg:30deg around.
    first, last, step = map(values.number, parts) if kind is values.angle else checked
    steps = (last - first) / step if step else -1
    if first != last and not 1 - 1e-9 <= steps < MAX_VALUES:
        raise InputError(f"{shown}: the STEP must lead from FIRST to LAST in 1 to {MAX_VALUES} steps")
    numbers = [first + index * step for index in range(max(1, math.floor(steps + 1e-9) + 1))]
    bare = [part for part in parts if not expression.has_angle_unit(part)]
    if kind is not values.angle or len(bare) == 3:
        return [f"{number:.15g}" for number in numbers]
    words = [_MixedUnits(f"{number:.15g}{'rad' * (abs(number) > 6.28)}") for number in numbers]
    for each in words:
        each.bare = max(bare, key=lambda part: abs(values.number(part)), default="")
    return list(words)
