"""summary.csv: a row for every case in the folder, whichever sweep put it there."""

import csv
import json
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from pgb.case import sources
from pgb.errors import InputError
from pgb.files import format
from pgb.study.axes import value_in

Row = dict[str, Any]
COLUMNS = (
    *("gamma", "gamma_error", "stable", "converged", "stop_reason", "energy", "bulk_energy", "residual"),
    *("iterations", "dimension", "modes", "N", "seconds", "file", "message"),
    *("angle_deg", "axis", "sigma", "plane_left", "plane_right", "kind", "free", "excess_mass", "L"),
)


def row_of(summary: dict[str, Any], path: Path) -> Row:
    geometry = dict(summary.get("geometry") or {})
    left, right = geometry.pop("planes", (None, None))
    flat = dict.fromkeys(("angle_deg", "axis", "sigma", "kind")) | geometry | {"plane_left": left, "plane_right": right}
    return summary | flat | {"file": path.name, "message": "; ".join(summary.get("warnings", []))}


def listing(table: Path, keys: Sequence[str], rows: dict[str, Row]) -> tuple[list[str], list[Row]]:
    """The columns and rows of the table, given this sweep's own by the names of their files."""
    earlier_keys, earlier = _earlier(table)
    all_keys = list(dict.fromkeys([*earlier_keys, *keys]))
    files = {path.name: path for path in table.parent.glob("*.h5") if not path.name.startswith(".")}
    listed = {row["file"]: row for row in earlier if row.get("file") in files}
    unlisted = sorted(files.keys() - listed.keys(), key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name))
    found: dict[str, Row] = {}
    for name in (*listed, *unlisted):
        own = rows.get(name, {})
        if "file" in own and set(all_keys) <= own.keys():
            found[name] = own
        elif stored := _stored(files[name], all_keys):
            labels = {key: value for key in all_keys if (value := listed.get(name, {}).get(key)) is not None}
            found[name] = stored | (own if "file" in own else labels)

    def labels_of(row: Row) -> list[str]:
        return [str(_parsed(str(row.get(key)))) for key in keys]

    # An earlier failure stays on record until its case is tried again.
    tried = {tuple(labels_of(row)) for row in rows.values()}
    failures = [row for row in earlier if not row.get("file") and tuple(labels_of(row)) not in tried]
    others = [row for name, row in found.items() if "file" not in rows.get(name, {})]
    ours = [
        found.get(name, row) if "file" in row else row
        for name, row in rows.items()
        if row["stop_reason"] != "not_started" or name not in found
    ]
    return [*all_keys, *COLUMNS], [*others, *failures, *ours]


def _stored(path: Path, keys: Sequence[str]) -> Row | None:
    try:
        header = format.read(path)
    except InputError as error:
        return {"converged": False, "stop_reason": "damaged", "file": path.name, "message": str(error)}
    if isinstance(header, format.BulkFile):
        return None
    row = row_of(header.summary, path)
    with suppress(InputError):
        case = sources.resolve(sources.from_toml(header.case, str(path)))
        row |= {key: value_in(case, key) for key in keys}
    return row


def _earlier(table: Path) -> tuple[list[str], list[Row]]:
    """The swept keys and the rows of the table that is there. The results can stand in for one that is unreadable."""
    with suppress(OSError, csv.Error), table.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        header, *lines = [*csv.reader(file)] or [[]]
        if {"gamma", "file", "stop_reason"} <= set(header):
            return header[: header.index("gamma")], [dict(zip(header, map(_parsed, line))) for line in lines if line]
    return [], []


def _parsed(cell: str) -> Any:
    if re.fullmatch(r"true|false|-?\d{1,20}(\.\d+)?(e[-+]?\d{1,3})?", cell.lower()):
        with suppress(ValueError):
            return json.loads(cell.lower())
    return re.sub(r"^'(?=\s*[-=+@])", "", cell) or None
