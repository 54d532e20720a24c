"""summary.csv: a row for every case in the folder, whichever sweep put it there."""

import csv
import json
import re
from collections import UserString
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from pgb.case import sources
from pgb.case.columns import NAME
from pgb.case.merging import RIVALS
from pgb.case.model import flat
from pgb.case.schema import Case
from pgb.errors import DamagedFile, InputError
from pgb.files import format
from pgb.files.table import Name, unmarked
from pgb.study.axes import values_in

Row = dict[str, Any]
Carried = dict[str, str]  # the cells that a row of a list only passes on
GEOMETRY = "angle_deg", "axis", "sigma", "plane_left", "plane_right", "kind"
COLUMNS = (
    *("gamma", "gamma_error", "stable", "converged", "stop_reason", "energy", "bulk_energy", "residual"),
    *("iterations", "dimension", "modes", "N", "seconds", "file", "message"),
    *(*GEOMETRY, "free", "excess_mass", "L", "snapped_deg", "disordered_width", "periods", "snap_error"),
)
SI = "si.gamma", "si.gamma_error", "si.L", "si.disordered_width"  # only where a case has units
_BY_FIELD = "mu", "excess"  # which have a column for each field
# The columns of the geometry show what these keys do.
_TURNING = {*RIVALS, "left.twist", "right.twist", "boundary.inclination"} - {"boundary.axis"}
_PHYSICAL = "model.", "bulk.", "phases.", "left.", "right.", "boundary.axis", "grid.L", "solver.free", "solver.mass"


def geometry_cells(geometry: dict[str, Any] | None) -> Row:
    cells = dict.fromkeys((*GEOMETRY, "snapped_deg")) | (geometry or {})
    cells["plane_left"], cells["plane_right"] = cells.pop("planes", None) or (None, None)
    return cells


def row_of(summary: dict[str, Any], path: Path) -> Row:
    message = "; ".join(summary.get("warnings", []))
    return (
        summary
        | flat({table: summary.get(table, {}) for table in ("si", *_BY_FIELD)})
        | geometry_cells(summary.get("geometry"))
        | {"file": path.name, "message": message}
    )


def with_carried(row: Row, carried: Carried, keys: Collection[str]) -> Row:
    return row | _retitled(carried, {*keys, *row})


def _is_own(title: str) -> bool:
    return title in (*COLUMNS, *SI) or bool(re.fullmatch(rf"({'|'.join(_BY_FIELD)})\.\w+", title))


def _retitled(carried: dict[str, Any], taken: Collection[str]) -> dict[str, Any]:
    return {f"given.{title}" if _is_own(title) or title in taken else title: cell for title, cell in carried.items()}


def _as_it_is(cell: str) -> object:
    """A number with a sign is no formula, and so needs no mark against being taken for one."""
    return UserString(cell) if re.fullmatch(r"[-+][0-9.,]+([eE][-+]?[0-9]+)?", cell) else cell


class Listing:
    """The table of a folder, for a sweep of these keys into these files. `case` is any one of its cases."""

    def __init__(self, table: Path, keys: Sequence[str], files: Collection[str], case: Case | None) -> None:
        self._folder, self._own_keys = table.parent, keys
        self._read: dict[tuple[str, int], tuple[Row, Case | None] | None] = {}
        earlier_keys, self._earlier = _earlier(table)
        known = [*earlier_keys, *keys]
        others = [found[1] for name in sorted(self._files()) if name not in files and (found := self._stored(name))]
        differing = _differing(case, [other for other in others if other], keys) if case else {}
        from_files = tuple(key.removesuffix("file") for key in known if key.endswith(".file"))
        self.keys = list(dict.fromkeys([*known, *(key for key in differing if not key.startswith(from_files))]))
        mixed = ", ".join(text for key, text in differing.items() if key.startswith(_PHYSICAL))
        self.warning = mixed and (
            f"{self._folder} also holds results with {mixed}; {table.name} lists them all, so tell them apart by "
            "those columns, or choose another folder"
        )

    def _files(self) -> list[str]:
        return [path.name for path in self._folder.glob("*.h5") if not path.name.startswith(".")]

    def _stored(self, name: str) -> tuple[Row, Case | None] | None:
        path, stamp = self._folder / name, 0
        with suppress(OSError):
            stamp = path.stat().st_mtime_ns
        if (name, stamp) not in self._read:
            self._read[name, stamp] = _stored(path)
        return self._read[name, stamp]

    def table(self, own: Sequence[tuple[str, Row, Case | None, Carried]]) -> tuple[list[str], list[Row]]:
        """The columns and the rows, given this sweep's own: each with its file's name, its case and what it carries."""
        files, names = set(self._files()), {row[NAME] for _, row, _, _ in own if NAME in row}
        tried = {self._labels(row) for _, row, _, _ in own}
        # An earlier failure stays on record until its case is tried again.
        failures = [
            (row, carried)
            for row, carried in self._earlier
            if not row.get("file") and self._labels(row) not in tried and row[NAME] not in names
        ]
        ours = [
            (self._values(case) | row, carried)
            for name, row, case, carried in own
            if row["stop_reason"] != "not_started" or name not in files
        ]
        others = files - {name for name, row, _, _ in own if "file" in row}
        rows = [*self._others(others, {row[NAME] for row, _ in ours if NAME in row}), *failures, *ours]
        titles = _retitled({title: None for _, carried in rows for title in carried}, self.keys)
        cells = (_retitled({title: _as_it_is(cell) for title, cell in each.items()}, self.keys) for _, each in rows)
        lines = [row | _named(row) | titles | given for (row, _), given in zip(rows, cells)]
        si = [column for column in SI if any(column in row for row, _ in rows)]
        fields = dict.fromkeys(
            key for row, _ in rows for key in row if _is_own(key) and key.startswith(_BY_FIELD) and "." in key
        )
        return [*self.keys, *COLUMNS, *si, *fields, *titles], lines

    def _others(self, files: set[str], names: set[str]) -> Iterator[tuple[Row, Carried]]:
        """The rows of these files. Where one has one of these names, that row of a list has since been edited."""
        listed = [pair for pair in self._earlier if pair[0].get("file") in files]
        unlisted = sorted(files - {row["file"] for row, _ in listed}, key=_naturally)
        for row, carried in (*listed, *(({"file": name, NAME: None}, Carried()) for name in unlisted)):
            if found := self._stored(row["file"]):
                # A row of a list may share its file with an equivalent one, and has a geometry of its own.
                kept = (*self.keys, *GEOMETRY, "snapped_deg", "snap_error") if row[NAME] else self.keys
                cells = found[0] | self._values(found[1]) | {key: row[key] for key in kept if row.get(key) is not None}
                yield (cells | {NAME: None}, {}) if row[NAME] in names else (cells, carried)

    def _values(self, case: Case | None) -> Row:
        return values_in(case, self.keys) if case else {}

    def _labels(self, row: Row) -> tuple[str, ...]:
        return tuple(str(_parsed(str(row.get(key)))) for key in self._own_keys)


def _named(row: Row) -> Row:
    return {NAME: Name(row[NAME])} if row.get(NAME) else {}


def names_in(table: Path) -> dict[str, str]:
    """By the name of each result's file, that of the first row of a list that it stands for."""
    return {str(row["file"]): row[NAME] for row, _ in reversed(_earlier(table)[1]) if row[NAME] and row.get("file")}


def _naturally(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)


def _differing(case: Case, others: Sequence[Case], swept: Collection[str]) -> dict[str, str]:
    """The keys that a sweep holds fixed and other cases do not share, each with an example in words."""
    ours, found = case.settings(), dict[str, str]()
    for other in others:
        theirs = other.settings()
        for key in ours | theirs:
            if ours.get(key) != theirs.get(key) and key not in _TURNING and key not in swept:
                found.setdefault(key, f"{key} = {theirs.get(key)!s:.40} (here {ours.get(key)!s:.40})")
    return found


def _stored(path: Path) -> tuple[Row, Case | None] | None:
    try:
        header = format.read(path)
    except format.HoldsFunction:
        return None
    except InputError as error:
        reason = "damaged" if isinstance(error, DamagedFile) else "unreadable"
        return {"converged": False, "stop_reason": reason, "file": path.name, "message": str(error)}, None
    if isinstance(header, format.BulkFile) or header.summary.get("place", 1) > 1:  # a kept state is no case
        return None
    case = None
    with suppress(InputError):
        case = sources.resolve(sources.from_toml(header.case, str(path)))
    return row_of(header.summary, path), case


def _earlier(table: Path) -> tuple[list[str], list[tuple[Row, Carried]]]:
    """The swept keys of the table that is there, and its rows with what they carry.

    The results can stand in for one that is unreadable.
    """
    with suppress(OSError, csv.Error), table.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        header, *lines = [*csv.reader(file)] or [[]]
        if {"gamma", "file", "stop_reason"} <= set(header):
            keys = header[: header.index("gamma")]
            carried = [title for title in header if title not in keys and not _is_own(title)]
            rows = [dict(zip(header, line)) for line in lines if line]
            return keys, [
                (
                    {title: _parsed(cell) for title, cell in row.items() if title not in carried}
                    | {NAME: unmarked(row.get(NAME, "")) or None},
                    {unmarked(title): unmarked(row[title]) for title in carried if row.get(title)},
                )
                for row in rows
            ]
    return [], []


def _parsed(cell: str) -> Any:
    if re.fullmatch(r"true|false|-?\d{1,20}(\.\d+)?(e[-+]?\d{1,3})?", cell.lower()):
        with suppress(ValueError):
            return json.loads(cell.lower())
    return unmarked(cell) or None
