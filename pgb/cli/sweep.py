"""`pgb sweep`: groups of ranks take the cases side by side."""

import argparse
import itertools
import math
import re
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pgb.case import sources, values
from pgb.case.options import MAX_VALUES, expanded, option_settings
from pgb.case.sources import Settings
from pgb.cli.job import INTERRUPTIONS, Session, solve_to_file
from pgb.cli.options import case_sources
from pgb.errors import InputError, PgbError
from pgb.files.table import write_table
from pgb.files.target import Target, make_folder
from pgb.parallel.relay import Relay
from pgb.terminal.console import Console, aligned, describe_failure

_TURNS = {"theta": "right.angle", "twist": "right.twist"}
_RESULTS = ("gamma", "gamma_error", "stable", "converged", "stop_reason", "energy", "bulk_energy", "residual")
_SIZES = ("iterations", "dimension", "modes", "N", "seconds", "file", "message")


@dataclass(frozen=True)
class _Choice:
    """One value of one swept key."""

    key: str
    value: Any
    settings: Settings

    @property
    def label(self) -> str:
        if self.key in _TURNS:
            return f"{self.key}_{math.degrees(self.value):.10g}deg"
        text = f"{self.value:.12g}" if isinstance(self.value, float) else str(self.value)
        plain = re.sub(r"[^a-z0-9.+-]+", "_", text.lower()).strip("_")[:40]
        # Values that share a plain spelling must not share a file.
        return f"{self.key}_{plain}" + ("" if plain == text.lower() else f"_{zlib.crc32(text.encode()):08x}")


def _axes(arguments: argparse.Namespace) -> list[list[_Choice]]:
    axes = []
    for name, key in _TURNS.items():
        if words := getattr(arguments, name):
            turns = [option_settings(name, word) for word in expanded(words, f"--{name}", values.angle)]
            axes.append([_Choice(name, settings[key], settings) for settings in turns])
    for key, *words in arguments.vary:
        if not words:
            raise InputError(f"--vary {key} has no values; write --vary model.epsilon 0.02 0.04, or FIRST:LAST:STEP")
        assignments = [sources.from_assignment(f"{key}={word}", "--vary") for word in expanded(words, "--vary")]
        axes.append([_Choice(*next(iter(settings.items())), settings) for settings in assignments])
    if not axes:
        raise InputError("sweep needs values: give --theta, --twist or --vary")
    if len({axis[0].key for axis in axes}) < len(axes):
        raise InputError("a key is swept twice; give all its values in one --vary")
    if math.prod(map(len, axes)) > MAX_VALUES:
        raise InputError(f"a sweep may have at most {MAX_VALUES} cases")
    return [list({choice.label: choice for choice in axis}.values()) for axis in axes]


def sweep(arguments: argparse.Namespace, session: Session) -> int:
    world, folder = session.ranks, arguments.output
    base = case_sources(arguments, world)
    axes = _axes(arguments)
    cases = list(itertools.product(*axes))
    wanted = values.checked("--groups", values.integer(1, 10**6), arguments.groups or world.size)
    groups = min(wanted, world.size, len(cases))
    world.on_root(lambda: make_folder(folder))
    with Target(folder / "summary.csv", world) as table:
        colour = world.rank * groups // world.size
        group, relay = world.group(colour), Relay(world)
        mine = replace(session, ranks=group, signalled=_relayed(session.signalled, relay))
        rows, interrupted = {}, False
        for number in range(colour, len(cases), groups):
            name = "__".join(choice.label for choice in cases[number])
            row = {choice.key: choice.value for choice in cases[number]} | {
                "converged": False,
                "stop_reason": "not_started",
            }
            interrupted = interrupted or any(group.gather(mine.signalled()))
            if not interrupted:
                console = Console(group.root, arguments.json, prefix=f"[{name}] ")
                settings = _in_precedence(base, len(arguments.set), cases[number])
                row |= _solve(settings, folder / f"{name}.h5", replace(mine, console=console), arguments)
                interrupted = row["stop_reason"] in INTERRUPTIONS
            rows[number] = row
        relay.close()
        everyone = {number: row for share in world.gather(rows) for number, row in share.items()}
        ordered = [everyone[number] for number in range(len(cases))]
        keys = [axis[0].key for axis in axes]
        write_table(table, [*keys, *_RESULTS, *_SIZES], ordered)

    converged = all(row["converged"] for row in ordered)
    session.console.result(
        {"converged": converged, "cases": ordered}, f"\n{_overview(keys, ordered)}\nwrote {table.path}"
    )
    reasons = {row["stop_reason"] for row in ordered}
    return 0 if converged else 1 if "failed" in reasons and reasons.isdisjoint([*INTERRUPTIONS, "not_started"]) else 3


def _in_precedence(base: list[Settings], assignments: int, choices: tuple[_Choice, ...]) -> list[Settings]:
    """The turns are named options, so they come before the --set at the end of `base`; --vary comes after."""
    turns = [choice.settings for choice in choices if choice.key in _TURNS]
    varied = [choice.settings for choice in choices if choice.key not in _TURNS]
    named = len(base) - assignments
    return [*base[:named], *turns, *base[named:], *varied]


def _relayed(signalled: Callable[[], bool], relay: Relay) -> Callable[[], bool]:
    def anywhere() -> bool:
        if signalled():
            relay.send()
        return signalled() or relay.heard()

    return anywhere


def _solve(settings: list[Settings], path: Path, session: Session, arguments: argparse.Namespace) -> dict[str, Any]:
    try:
        case = sources.resolve(*settings)
        summary = solve_to_file(
            case, path, session, resume=arguments.resume or not arguments.force, force=arguments.force
        )
    except Exception as error:
        # Only a failure that the whole group knows of can be survived.
        if session.ranks.size > 1 and not isinstance(error, PgbError):
            raise
        session.console.warn(f"failed: {describe_failure(error)}")
        return {"stop_reason": "failed", "message": describe_failure(error)}
    return summary | {"file": path.name, "message": "; ".join(summary["warnings"])}


def _overview(keys: list[str], rows: list[dict[str, Any]]) -> str:
    def shown(row: dict[str, Any], key: str, style: str = "") -> str:
        value = row.get(key, "")
        return format(value, style) if isinstance(value, float) else str(value)

    lines = [
        [
            *(shown(row, key, ".8g") for key in keys),
            shown(row, "gamma", ".9f"),
            shown(row, "gamma_error", ".1e"),
            shown(row, "stable"),
            row["stop_reason"],
        ]
        for row in rows
    ]
    return aligned([[*keys, "gamma", "gamma_error", "stable", "stop_reason"], *lines])
