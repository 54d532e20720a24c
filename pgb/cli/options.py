"""From the command line's options to settings."""

import argparse
import math
import re

from pgb.case import sources
from pgb.case.options import KEY_OPTIONS, TURN_OPTIONS, option_settings
from pgb.case.sources import Settings
from pgb.errors import InputError
from pgb.parallel.ranks import Ranks


def case_sources(arguments: argparse.Namespace, ranks: Ranks) -> list[Settings]:
    """The file, the named options that have one value, and last each --set, in rising precedence."""
    found = [ranks.on_root(lambda: sources.from_file(arguments.case))] if arguments.case else []
    found += [{"solver.free": True}] * getattr(arguments, "free", False)
    if getattr(arguments, "theta", None) and getattr(arguments, "misorientation", None):
        raise InputError("give either --theta or --misorientation, which is twice as much, not both")
    for name in (*TURN_OPTIONS, *KEY_OPTIONS):
        if isinstance(word := getattr(arguments, name, None), str):
            found.append(option_settings(name, word))
    return found + [sources.from_assignment(assignment, "--set") for assignment in arguments.set]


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
