"""Checking each source of settings, and merging them into a case. Later sources win."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pgb.case import text, values
from pgb.case.schema import (
    ANCHORED_DEFAULTS,
    FREE_DEFAULTS,
    PHASE_KEYS,
    PRESETS,
    TABLES,
    THETA,
    BulkOptions,
    Case,
    Grid,
    Side,
    Solver,
)
from pgb.errors import InputError, suggestion
from pgb.physics.model import Model
from pgb.physics.phases import LIBRARY, Phase

Settings = dict[str, Any]  # clean values by dotted key, such as "grid.L"
KeyPath = tuple[str, ...]
_ORIENTATIONS = ("axis", "angle"), ("normal", "up")


def from_file(path: Path) -> Settings:
    return from_toml(text.read(path), str(path))


def from_toml(toml: str, source: str) -> Settings:
    tables, lines = text.parse(toml, source)

    def where(path: KeyPath) -> str:
        line = next((lines[path[:end]] for end in range(len(path), 0, -1) if path[:end] in lines), None)
        return f"{source}, line {line}: " if line else f"{source}: "

    return _settings(tables, where)


def from_mapping(settings: Mapping[str, Any], source: str = "") -> Settings:
    return _settings(settings, lambda path: f"{source}: " if source else "")


def from_assignment(assignment: str, source: str) -> Settings:
    key, equals, value = assignment.partition("=")
    if not equals:
        raise InputError(f"{source} {assignment}: write table.key=value, as in grid.L=10pi")
    return from_mapping({key: text.parse_value(value)}, source)


def _leaves(table: Mapping[str, Any], prefix: KeyPath = ()) -> Iterator[tuple[KeyPath, Any]]:
    for key, value in table.items():
        path = prefix + text.key_path(key)
        is_table = len(path) == 1 or (len(path) == 2 and path[0] == "phases")
        if isinstance(value, Mapping) and is_table and (value or path[0] in (*TABLES, "phases")):
            yield from _leaves(value, path)
        else:
            yield path, value


def _settings(tables: Mapping[str, Any], where: Callable[[KeyPath], str]) -> Settings:
    settings: Settings = {}
    for path, value in _leaves(tables):
        if path[0] not in (*TABLES, "phases", "preset") and (len(path) > 1 or isinstance(value, Mapping)):
            raise InputError(f"{where(path[:1])}unknown table [{path[0]}]; {suggestion(path[0], [*TABLES, 'phases'])}")
        key, kind = _key(path, where(path))
        if key in settings:
            raise InputError(f"{where(path)}{key} is a duplicate; keep one of them")
        settings[key] = values.checked(key, kind, value, where(path))
    defined = {key.split(".")[1] for key in settings if key.startswith("phases.")}
    for side in ("left", "right"):
        if all(any(f"{side}.{key}" in settings for key in keys) for keys in _ORIENTATIONS):
            raise InputError(f"{where((side, 'normal'))}give {side} either axis and angle, or normal and up, not both")
        if settings.get(f"{side}.phase", "hex") not in (*LIBRARY, *defined):
            settings[f"{side}.where"] = where((side, "phase"))  # another source may still define it
    return settings


def _key(path: KeyPath, where: str) -> tuple[str, values.Kind[Any]]:
    """The documented spelling of a key, and its kind."""
    if path == ("preset",):
        return "preset", values.choice(*PRESETS)
    *table, name = path
    kinds = PHASE_KEYS if len(table) == 2 and table[0] == "phases" else TABLES.get(".".join(table), {})
    for key, kind in kinds.items():
        if key.lower() == name.replace("-", "_"):
            return ".".join([*table, key]), kind
    homes = [f"{home}.{key}" for home, keys in TABLES.items() for key in keys if key.lower() == name]
    if homes:
        fix = f"did you mean {' or '.join(homes)}?"
    elif name in ("theta", "θ"):
        fix = "set left.angle and right.angle, or pass --theta"
    elif name == "preset":
        fix = "preset goes at the top of the file, before any [table]"
    elif name in TABLES and not table:
        fix = f"{name} is a table, with keys such as {name}.{next(iter(TABLES[name]))}"
    elif "phases" in path[:1] and not kinds:
        fix = "a phase of your own is a table [phases.NAME] with projection and waves"
    else:
        fix = suggestion(name, kinds or ["preset", *TABLES])
    raise InputError(f"{where}unknown key {'.'.join(path)}; {fix}")


def resolve(*sources: Settings) -> Case:
    preset = next((source["preset"] for source in reversed(sources) if "preset" in source), None)
    merged: Settings = {}
    for source in (PRESETS.get(preset or "", {}), *sources):
        for side in ("left", "right"):
            for given, other in (_ORIENTATIONS, _ORIENTATIONS[::-1]):
                if any(f"{side}.{key}" in source for key in given):
                    merged = {key: value for key, value in merged.items() if key not in [f"{side}.{o}" for o in other]}
        merged |= source
    merged = _freed(merged) if merged.get("solver.free") else ANCHORED_DEFAULTS | merged

    def table(name: str) -> dict[str, Any]:
        return {key.removeprefix(f"{name}."): value for key, value in merged.items() if key.startswith(f"{name}.")}

    names = dict.fromkeys(key.split(".")[0] for key in table("phases"))
    phases = {name: own_phase(name, table(f"phases.{name}")) for name in names}
    tilt = 0.0 if "left.twist" in merged or "right.twist" in merged else THETA
    left, right = _side("left", table("left"), -tilt, phases), _side("right", table("right"), tilt, phases)
    model, grid = Model(**table("model")), Grid(**table("grid"))
    conditions = 4 * len(model.scales)
    if grid.N is not None and conditions > grid.N:
        raise InputError(
            f"grid.N = {grid.N} is too small for the {conditions} boundary conditions; use N ≥ {conditions}"
        )
    return Case(preset, model, BulkOptions(**table("bulk")), left, right, grid, Solver(**table("solver")), phases)


def _freed(settings: Settings) -> Settings:
    if settings.get("solver.mass") == "slice":
        origin = f", as the preset {settings['preset']} sets it," if "preset" in settings else ""
        raise InputError(
            f'solver.mass = "slice"{origin} holds the mass that --free sets free; leave out one of the two'
        )
    return FREE_DEFAULTS | settings | {"bulk.relax_cell": True}


def _side(name: str, keys: dict[str, Any], default_angle: float, phases: Mapping[str, Phase]) -> Side:
    where = keys.pop("where", "")
    side = Side(**keys)
    if side.phase not in (*LIBRARY, *phases):
        fix = suggestion(side.phase, [*LIBRARY, *phases])
        raise InputError(f"{where}{name}.phase = {side.phase!r} is unknown; {fix}")
    if side.normal is None and side.up is None:
        return replace(side, axis=side.axis or (0.0, 0.0, 1.0), angle=keys.get("angle", default_angle))
    normal, up = side.normal or (1.0, 0.0, 0.0), side.up or (0.0, 0.0, 1.0)
    values.require_perpendicular(f"{name}.normal", normal, f"{name}.up", up)
    return replace(side, normal=normal, up=up)


def own_phase(name: str, keys: Mapping[str, Any]) -> Phase:
    """A phase that the user defines, from keys of the right kinds."""
    table = f"phases.{name}"
    if name in LIBRARY:
        raise InputError(f"[{table}]: {name} is a built-in phase; choose another name")
    for key in ("projection", "waves"):
        if key not in keys:
            raise InputError(f"[{table}] needs the key {key}")
    phase = Phase(name, **keys)
    if len({len(row) for row in (*phase.projection, *phase.waves)}) > 1:
        raise InputError(f"[{table}]: the three rows of projection and all the waves must have the same length")
    if phase.amplitudes is not None and (len(phase.amplitudes) != len(phase.waves) or not all(phase.amplitudes)):
        raise InputError(f"{table}.amplitudes needs one number other than 0 for each of the {len(phase.waves)} waves")
    for wave in phase.waves:
        if math.hypot(*(sum(p * k for p, k in zip(row, wave)) for row in phase.projection)) < 1e-6:
            raise InputError(f"{table}.waves: {list(wave)} has the wave vector 0")
    return phase
