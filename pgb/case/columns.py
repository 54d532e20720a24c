"""The columns of a list of cases: which key each one names, or whether it is only carried along."""

import difflib
import re
from collections.abc import Sequence
from typing import NamedTuple

from pgb.case.named import named_keys
from pgb.case.schema import ANGLE_KEYS, PHASE_KEYS, TABLES
from pgb.case.text import key_path
from pgb.case.values import one_line
from pgb.errors import InputError

NAME = "name"
_KEYS = {f"{table}.{key}".lower(): f"{table}.{key}" for table, keys in TABLES.items() for key in keys}
_KEYS["preset"] = "preset"
_TITLE = re.compile(r"([a-z][\w.-]*?)(?:\.([0-9]{1,3}))?\s*(?:[(\[](.*)[)\]]|[\s/]+(\S+)|_(deg|rad))?")
_ANGLE_UNITS = {"°": "deg", "º": "deg", **dict.fromkeys(("deg", "degree", "degrees"), "deg")}
_ANGLE_UNITS |= dict.fromkeys(("rad", "radian", "radians"), "rad")
_NORMAL = re.compile(r"(?:(?!left|right)[a-z.]*normals?|n(?=.))\.?([xyz0-3]?)")  # to miss it would move the plane


class Column(NamedTuple):
    title: str
    key: str | None = None  # None if it is carried along
    part: int | None = None  # of a vector, from 1
    unit: str = ""

    @property
    def angular(self) -> bool:
        return str(self.key).endswith((*ANGLE_KEYS, ".euler"))


def column_of(title: str) -> Column:
    path = key_path(title[:200])
    if path[0] == "model" and any(len(key) == len(path) for key in named_keys(path)):
        return Column(title, ".".join(path))
    if parts := _TITLE.fullmatch(title.lower()[:200]):
        name, unit = parts[1], (parts[3] or parts[4] or parts[5] or "").strip()
        own = name.startswith("phases.") and name.count(".") == 2 and name.rpartition(".")[2] in PHASE_KEYS
        if key := name if own else _KEYS.get(name.replace("-", "_")):
            return Column(title, key, int(parts[2]) if parts[2] else None, _ANGLE_UNITS.get(unit, unit.strip("-")))
    return Column(title)


def with_units(header: Sequence[str], cells: Sequence[object]) -> list[str] | None:
    """The header with the units from the row under it, if that is a row of units."""
    given = {title: str(cell) for title, cell in zip(header, cells) if cell is not None and column_of(title).key}
    units = {title: cell.strip(" ()[]-").lower() for title, cell in given.items()}
    if not any(units.values()) or not set(units.values()) <= {"", *_ANGLE_UNITS}:
        return None
    return [
        f"{title} ({units[title]})" if units.get(title) and not column_of(title).unit else title for title in header
    ]


def columns_of(header: Sequence[str], source: str) -> list[Column]:
    columns = [column_of(title or f"column {place}") for place, title in enumerate(header, 1)]
    columns = [Column(NAME) if column.title.lower() == NAME else column for column in columns]
    if not any(column.key for column in columns):
        raise InputError(f"{source} names no key of a case, such as left.euler or model.r")
    if fault := next(filter(None, (_fault(column, columns) for column in columns)), None):
        raise InputError(one_line(f"{source}: {fault}"))
    return columns


def _fault(column: Column, columns: list[Column]) -> str | None:
    if column.key is None:
        return f"two columns are called {column.title[:60]}" if columns.count(column) > 1 else None
    parts = {other.part for other in columns if other.key == column.key} - {None}
    if parts != set(range(1, len(parts) + 1)):
        found = ", ".join(other.title for other in columns if other.key == column.key)
        return f"the parts of {column.key} must be numbered .1, .2 and so on without a gap, and there are {found}"
    units = ("deg", "rad") if column.angular else ("%",) if column.key == "grid.accuracy" else ()
    if column.unit and column.unit not in units:
        return f"the column {column.title[:60]} takes {' or '.join(f'({unit})' for unit in units) or 'no unit'}"
    return None


def misspellings(columns: Sequence[Column]) -> list[str]:
    """A warning for each carried column that was probably meant for a key."""
    titles = {column.title for column in columns}
    return list(filter(None, (_misspelling(column, f"{column.title[:-1]}0" in titles) for column in columns)))


def _misspelling(column: Column, from_zero: bool) -> str | None:
    words = re.split(r"[\W_]+", re.sub(r"\s*[(\[][^\d]*[)\]]$", "", column.title.lower()[:80]))
    name = ".".join(words).strip(".")
    if normal := _NORMAL.fullmatch(name):
        part = normal[1].translate(str.maketrans("xyz", "123"))
        name = f"boundary.normal.{int(part) + from_zero if normal[1].isdigit() else part}".strip(".")
    stem = name.rstrip("0123456789.")
    spelt = {key.replace("_", "."): _KEYS[key] for key in _KEYS}
    close = difflib.get_close_matches(stem, spelt, 1, 0.8)
    close = close or [key for key in spelt if stem != name and key.endswith(f".{stem}")]
    if column.key or not (close or column.title.lower().startswith(tuple(f"{table}." for table in TABLES))):
        return None
    part = name[len(stem) :].strip(".")
    fix = f"; did you mean {spelt[close[0]]}{f'.{part}' * bool(part)}?" if close else ""
    return one_line(f"the column {column.title[:60]} is no key, so it is only copied to the table{fix}")
