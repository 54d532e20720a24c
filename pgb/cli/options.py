"""From the command line's options to settings."""

import argparse
import math
import re
from collections.abc import Sequence

from pgb.case import sources, text, values
from pgb.case.sources import Settings
from pgb.cli.arguments import KEY_OPTIONS
from pgb.errors import InputError
from pgb.parallel.ranks import Ranks

MAX_VALUES = 10_000


def option_settings(name: str, word: str) -> Settings:
    """What one named option sets."""
    if name in KEY_OPTIONS:
        listed = f"[{word}]" if name == "NF" and "," in word and "[" not in word else word
        return sources.from_mapping({KEY_OPTIONS[name][0]: text.parse_value(listed)}, f"--{name}")
    angle = values.checked(f"--{name}", values.angle, text.parse_value(word))
    if name == "twist":
        return {"left.twist": -angle, "right.twist": angle}
    return {"left.axis": (0.0, 0.0, 1.0), "right.axis": (0.0, 0.0, 1.0), "left.angle": -angle, "right.angle": angle}


def case_sources(arguments: argparse.Namespace, ranks: Ranks) -> list[Settings]:
    """The file, the named options that have one value, and last each --set, in rising precedence."""
    found = [ranks.on_root(lambda: sources.from_file(arguments.case))] if arguments.case else []
    found += [{"solver.free": True}] * getattr(arguments, "free", False)
    for name in ("theta", "twist", *KEY_OPTIONS):
        if isinstance(word := getattr(arguments, name, None), str):
            found.append(option_settings(name, word))
    return found + [sources.from_assignment(assignment, "--set") for assignment in arguments.set]


def expanded(words: Sequence[str], option: str, kind: values.Kind[float] = values.number) -> list[str]:
    """The values of a list in which FIRST:LAST:STEP stands for a range, both ends included."""
    found = []
    for word in words:
        if word.endswith(".toml"):
            raise InputError(f"{option} took {word} for a value; put the case file before the options")
        if ":" not in word:
            found.append(word.strip())
            continue
        if word.count(":") != 2:
            raise InputError(f"{option} {word.strip()}: write a range as FIRST:LAST:STEP")
        first, last, step = (values.checked(option, kind, part) for part in word.split(":"))
        steps = (last - first) / step if step else -1
        if not (first == last or 1 - 1e-9 <= steps < MAX_VALUES):
            raise InputError(
                f"{option} {word.strip()}: the STEP must lead from FIRST to LAST in 1 to {MAX_VALUES} steps"
            )
        found += [f"{first + index * step:.15g}" for index in range(max(1, math.floor(steps + 1e-9) + 1))]
    return found


def wall_seconds(word: str | None) -> float:
    """Seconds, or SLURM's MM:SS, HH:MM:SS, D-HH, D-HH:MM and D-HH:MM:SS."""
    spelt = (word or "unlimited").strip().lower()
    if spelt in ("unlimited", "infinite"):
        return math.inf
    seconds = 0.0
    if re.fullmatch(r"[0-9]*\.?[0-9]+(e-?[0-9]+)?", spelt):
        seconds = float(spelt)
    elif match := re.fullmatch(r"(?:([0-9]{1,9})-)?([0-9]{1,9}(?::[0-9]{1,9}){0,2})", spelt):
        parts = [int(part) for part in match[2].split(":")]
        units = (3600, 60, 1) if match[1] else (3600, 60, 1)[-len(parts) :]
        seconds = 86400 * int(match[1] or 0) + sum(part * unit for part, unit in zip(parts, units))
    if seconds <= 0:
        raise InputError(f"--wall-time {spelt}: expected a positive time as seconds, MM:SS, HH:MM:SS or D-HH:MM:SS")
    return seconds
