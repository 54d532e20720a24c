"""Checking each source of settings, and merging them into a case. Later sources win."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from pgb.case import hints, structure_file, text, values
from pgb.case.assembly import assembled
from pgb.case.doubts import doubt
from pgb.case.merging import SIDES, merged, rivals_of
from pgb.case.merging import Settings as Settings
from pgb.case.named import KeyPath, named_keys
from pgb.case.schema import NAMED_KEYS, PHASE_KEYS, PRESETS, TABLES, Case
from pgb.errors import InputError
from pgb.physics.phases import BUILT_IN

_FIELDS = "model", "fields"


def from_file(path: Path) -> Settings:
    empty = {"note.file": f"the case file {values.one_line(str(path))} sets nothing, so the defaults are used"}
    return _with_structures(from_toml(text.read(path), str(path)), path.parent) or empty


def from_toml(toml: str, source: str) -> Settings:
    tables, lines = text.parse(toml, source)

    def where(path: KeyPath) -> str:
        own_and_below = (number for key, number in lines.items() if key[: len(path)] == path)
        line = next(own_and_below, None) or next(
            (lines[path[:end]] for end in range(len(path), 0, -1) if path[:end] in lines), None
        )
        return f"{source}, line {line}: " if line else f"{source}: "

    return _settings(tables, where)


def from_mapping(settings: Mapping[str, Any], source: str = "", folder: Path = Path()) -> Settings:
    return _with_structures(_settings(settings, lambda path: f"{source}: " if source else ""), folder)


def from_assignment(assignment: str, source: str) -> Settings:
    key, equals, value = assignment.partition("=")
    if not equals:
        raise InputError(values.one_line(f"{source} {assignment[:80]}: write table.key=value, as in grid.L=10pi"))
    return from_mapping({key: text.parse_value(value)}, source)


def _with_structures(settings: Settings, folder: Path) -> Settings:
    """Each structure file gives way to its cell and sites, so that a result needs it no more."""
    for table in [key.removesuffix(".file") for key in settings if key.startswith("phases.") and key.endswith(".file")]:
        path = folder / settings.pop(f"{table}.file")
        for key in PHASE_KEYS:
            if key != "conventional" and any(f"{own}.".startswith(f"{table}.{key}.") for own in settings):
                raise InputError(f"give either {table}.file or {table}.{key}, not both")
        try:
            keys, species, notes = structure_file.read(path)
        except InputError as error:
            raise InputError(values.one_line(f"{table}.file: {error}")) from None
        settings |= _settings({table: keys}, lambda _, path=path: f"{path}: ")  # type: ignore[misc]
        settings |= {f"file.{table}": structure_file.located(path)[0], f"species.{table}": species} | {
            f"note.{table}.sites": "; ".join(notes) for _ in notes[:1]
        }
    return settings


def _leaves(table: Mapping[str, Any], prefix: KeyPath = ()) -> Iterator[tuple[KeyPath, Any]]:
    for key, value in table.items():
        path = text.key_path(str(key), prefix)
        is_table = len(path) == 1 or any(len(named) > len(path) for named in named_keys(path))
        if path[:2] == _FIELDS and len(path) > 2:
            yield ("order", path[2]), None
        if isinstance(value, Mapping) and is_table and (value or path[0] in (*TABLES, "phases")):
            yield from _leaves(value, path)
        else:
            yield path, value


def _settings(tables: Mapping[str, Any], where: Callable[[KeyPath], str]) -> Settings:
    settings: Settings = {}
    notes: Settings = {}
    for path, value in _leaves(tables):
        if path[0] == "order" and value is None:
            notes.setdefault(".".join(path))
            continue
        if path[0] not in (*TABLES, "phases", "preset") and (len(path) > 1 or isinstance(value, Mapping)):
            fix = hints.hint(path[0], [*TABLES, "phases"])
            raise InputError(values.one_line(f"{where(path[:1])}unknown table [{path[0][:60]}]; {fix}"))
        key, kind = _key(path, where(path))
        if key in settings:
            raise InputError(f"{where(path)}{key} is a duplicate; keep one of them")
        settings[key] = values.checked(key, kind, value, where(path))
        if note := doubt(key, value):
            notes[f"note.{key}"] = note
    for key in settings:
        for rival in sorted(rivals_of(key) & settings.keys()):
            raise InputError(f"{where(text.key_path(rival))}give either {key} or {rival}, not both")
    defined = {key.split(".")[1] for key in settings if key.startswith("phases.")}
    for side in SIDES:
        if settings.get(f"{side}.phase", "hex") not in (*BUILT_IN, *defined):
            settings[f"{side}.where"] = where((side, "phase"))  # another source may still define it
    return settings | notes


def _key(path: KeyPath, where: str) -> tuple[str, values.Kind[Any]]:
    """The documented spelling of a key, and its kind."""
    if path == ("preset",):
        return "preset", values.choice(*PRESETS)
    *table, name = path
    if named := [key for key in named_keys(path) if len(key) == len(path)]:
        return ".".join(path), NAMED_KEYS[".".join(named[0])]
    if path[0] == "model" and len(path) > 1 and (named := named_keys(path[:2])):
        keys = " or ".join(".".join(key).replace("*.*", "A.B").replace("*", "NAME") for key in named)
        raise InputError(values.one_line(f"{where}unknown key {'.'.join(path)[:80]}; write {keys}"))
    kinds = PHASE_KEYS if len(table) == 2 and table[0] == "phases" else TABLES.get(".".join(table), {})
    for key, kind in kinds.items():
        if key.lower() == name.replace("-", "_"):
            return ".".join([*table, key]), kind
    homes = [f"{home}.{key}" for home, keys in TABLES.items() for key in keys if key.lower() == name]
    if name in hints.KEYS:
        fix = hints.KEYS[name]
    elif homes:
        fix = f"did you mean {' or '.join(homes)}?"
    elif name in TABLES and not table:
        fix = f"{name} is a table, with keys such as {name}.{next(iter(TABLES[name]))}"
    elif name in TABLES:
        fix = f"a key after [{table[0]}] belongs to that table, so move it above, or under [{name}]"
    elif "phases" in path[:1] and not kinds:
        fix = "a phase of your own is a table [phases.NAME] with a file, a cell and sites, or projection and waves"
    else:
        further = ["fields", "kernels", "filters", "parameters"] * (table == ["model"])
        fix = hints.hint(name, [*kinds, *further] or ["preset", *TABLES])
        fix += f"; a custom model's number is model.parameters.{name[:40]}" * (
            "choices" in fix and table in ([], ["model"])
        )
    raise InputError(values.one_line(f"{where}unknown key {'.'.join(path)[:80]}; {fix}"))


def resolve(*sources: Settings) -> Case:
    preset = next((source["preset"] for source in reversed(sources) if "preset" in source), None)
    return assembled(merged([PRESETS.get(preset or "", {}), *sources]))
