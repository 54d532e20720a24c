"""Lists of boundaries, as `pgb sweep --cases` reads them, and lists of grains."""

import json
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pgb.arrays import Reals
from pgb.bulk.grains import placed, turn_of
from pgb.case import case_list, sources, spreadsheet, values
from pgb.case.columns import NAME, column_of, with_units
from pgb.case.defaults import default_angles
from pgb.case.merging import RIVALS, SIDES
from pgb.case.options import MAX_VALUES
from pgb.case.schema import Case
from pgb.case.spreadsheet import Sheet
from pgb.errors import InputError
from pgb.function.features import Boundaries
from pgb.physics.phases import BUILT_IN
from pgb.remarks.misreading import misreadings
from postproc.function.material import Material

_TURNING = {*RIVALS, "left.twist", "right.twist", "boundary.inclination"}
_DECIMAL_COMMA = re.compile(r"0,\d+|\d+,(\d\d?|\d{4,})|.*,.*[eE].*")  # which cannot be one between thousands
_MOST_WARNINGS = 5  # a doubt about a column may come again in every row, with that row's numbers


class BoundaryList(NamedTuple):
    sheet: Sheet
    boundaries: Boundaries
    frames: Reals  # from the left crystal to the frame in which the row gives its normal


def read_boundaries(path: Path, material: Material) -> BoundaryList:
    sheet = _with_units(spreadsheet.read(path, lambda title: bool(column_of(title).key)))
    turns = [
        [*(grain.turn for grain in grains), turn_of(case.left) if case.boundary.normal else grains[0].turn]
        for case, grains in _cases(sheet, material)
    ]
    left, right, frames = np.swapaxes(turns, 0, 1)
    return BoundaryList(sheet, Boundaries.between(left, right), frames)


def read_grains(path: Path, material: Material) -> Reals:
    """The turn of each. Its columns are a grain's keys, with or without `left.` before them."""

    def as_left(title: str) -> str:
        return f"left.{title}" if column_of(f"left.{title}").key in (*_TURNING, "left.phase") else title

    try:
        sheet = spreadsheet.read(path, lambda title: str(column_of(as_left(title)).key).startswith("left."))
    except InputError as error:
        if "no header" not in str(error):
            raise
        raise InputError(f"{path} lists no grains; it needs a column such as euler (deg), or quaternion") from None
    sheet = _with_units(sheet._replace(header=list(map(as_left, sheet.header))))
    if NAME not in map(str.lower, sheet.header) and not column_of(sheet.header[0]).key:
        sheet = sheet._replace(header=[NAME, *sheet.header[1:]])  # so that a row of totals is noticed
    if any(str(column_of(title).key).startswith(("right.", "boundary.")) for title in sheet.header):
        raise InputError(f"{path} lists boundaries; give one grain in each row, under a column such as euler (deg)")
    return np.array([grains[0].turn for _, grains in _cases(sheet, material, {"right.angle": 0.0})])


def _with_units(sheet: Sheet) -> Sheet:
    header = with_units(sheet.header, sheet.rows[0][1]) if sheet.rows else None
    return sheet._replace(header=header, rows=sheet.rows[1:]) if header else sheet


def _cases(sheet: Sheet, material: Material, others: sources.Settings | None = None) -> Iterator[tuple[Case, Any]]:
    """Each row's case and grains. At the end it raises for all the bad rows at once."""
    faults, notes = [], dict[str, None]()
    phases = {f"{side}.phase": material.phase for side in SIDES} if material.phase in BUILT_IN else {}
    for start in range(0, len(sheet.rows) or 1, MAX_VALUES):  # a mesh has more rows than a sweep may
        listed = case_list.read(sheet._replace(rows=sheet.rows[start : start + MAX_VALUES]))
        notes |= dict.fromkeys(listed.warnings)
        for row in listed.rows:
            _require_same(row, material, sheet.source)
            turning = {key: value for key, value in row.settings.items() if key.removeprefix("note.") in _TURNING}
            try:
                if row.fault:
                    raise InputError(row.fault)
                case = sources.resolve(phases | (others or {}) | turning)
                if sides := default_angles(case):
                    raise InputError(f"it gives the {sides[0]} grain no orientation")
                notes |= dict.fromkeys([*case.remarks.warnings, *misreadings(case, material.bulk, material.bulk)])
                yield case, placed(case, material.bulk, material.bulk)
            except InputError as error:
                faults.append((row.place, str(error)))
    refuse(sheet, faults)
    for note in list(notes)[:_MOST_WARNINGS]:
        warnings.warn(note, stacklevel=2)


def refuse(sheet: Sheet, faults: list[tuple[str, str]]) -> None:
    if faults:
        message = str(case_list.refusal(sheet.source, faults[:100], len(sheet.rows)))
        head = f"{sheet.source}: {len(faults)} of its {len(sheet.rows)} rows cannot be used"
        raise InputError("\n".join([head, *message.split("\n")[1:]]))


def _require_same(row: case_list.Listed, material: Material, source: str) -> None:
    own = {f"{side}.phase": material.phase for side in SIDES} | material.settings
    for key, value in row.settings.items():
        other_phase = key in ("left.phase", "right.phase", "model.lattice") and value != material.phase
        other_model = material.settings and key.startswith(("model.", "phases.")) and as_json(value) != own.get(key)
        if other_phase or (other_model and key != "model.lattice"):
            kind, ours = ("crystal", material.phase) if other_phase else ("model", f"{key} = {own.get(key)!s:.60}")
            raise InputError(
                values.one_line(
                    f"{source} is a list for another {kind}: {row.place} has {key} = {value!s:.60}, "
                    f"and the function is for {ours}"
                )
            )


def as_json(value: Any) -> Any:
    return json.loads(json.dumps(value))


def column_values(sheet: Sheet, title: str) -> Reals:
    """The numbers of one column; NaN where a cell is empty."""
    carried = [each for each in sheet.header if not column_of(each).key]
    found = [each for each in carried if each == title] or [each for each in carried if each.lower() == title.lower()]
    if not found:
        others = f"its other columns are {', '.join(carried)[:300]}" if carried else "it has only orientations"
        raise InputError(values.one_line(f"{sheet.source} has no column of energies called {title[:60]}; {others}"))
    place = sheet.header.index(found[0])
    cells = [str(row[place] or "").strip() if place < len(row) else "" for _, row in sheet.rows]
    numbers, faults = np.full(len(cells), np.nan), []
    mark = "," if any(map(_DECIMAL_COMMA.fullmatch, cells)) else "."
    for number, (cell, (where, _)) in enumerate(zip(cells, sheet.rows)):
        try:
            if cell.lower() not in ("", "nan", "na", "n/a", "#n/a"):
                numbers[number] = values.checked(
                    found[0], values.between(0, 1e100), spreadsheet.plain_number(cell, mark)
                )
        except ValueError as error:
            faults.append((where, str(error)))
    refuse(sheet, faults)
    return numbers
