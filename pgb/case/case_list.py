"""A list of cases, from a spreadsheet or from dictionaries: each row's settings, or what is wrong with it."""

import math
import numbers
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from pgb.case import sources, spreadsheet, text, values
from pgb.case.columns import NAME, Column, column_of, columns_of, misspellings, with_units
from pgb.case.doubts import radians_as_degrees
from pgb.case.options import MAX_VALUES
from pgb.case.schema import TABLES
from pgb.case.sources import Settings
from pgb.case.spreadsheet import Sheet
from pgb.errors import InputError

_FAULTS_IN_FULL = 30
_DECIMAL = re.compile(r"-?[0-9]+\.[0-9]+")
_MISSING = re.compile(r"(?i)#?n/?a|null|none|#[a-z/0]+[!?]|[-–—?]+")
_DIRECTIONS = ".normal", ".up", ".axis", ".plane"
_NORMAL = "boundary.normal"


class Listed(NamedTuple):
    place: str  # where it stands, and its name
    name: str
    cells: dict[str, Any]  # the clean values by key, as the table shows them
    carried: dict[str, str]
    settings: Settings
    fault: str | None = None


class CaseList(NamedTuple):
    rows: list[Listed]
    warnings: list[str]


def sheet_of(dictionaries: object) -> Sheet:
    rows = values.as_list(dictionaries, MAX_VALUES)
    if rows is None or not all(isinstance(row, Mapping) for row in rows):
        raise InputError("cases must be the name of a CSV file, or a list of dictionaries by column")
    flat = [dict(_flattened(row)) for row in rows]
    header = list({title: None for row in flat for title in row})
    return Sheet("cases", header, [(f"row {n}", [row.get(title) for title in header]) for n, row in enumerate(flat, 1)])


def _flattened(row: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for title, value in row.items():
        if isinstance(value, Mapping) and (prefix or title in (*TABLES, "phases")):
            yield from _flattened(value, f"{prefix}{title}.")
        else:
            # NaN is how pandas leaves a cell empty.
            empty = not value.strip() if isinstance(value, str) else isinstance(value, numbers.Real) and value != value
            yield f"{prefix}{title}", None if empty else value


def read(given: Path | Sheet, settled: Collection[str] = ()) -> CaseList:
    """`settled` are the keys that the case sets apart from the list."""
    sheet = spreadsheet.read(given, lambda title: bool(column_of(title).key)) if isinstance(given, Path) else given
    if sheet.rows and (header := with_units(sheet.header, sheet.rows[0][1])):
        sheet = sheet._replace(header=header, rows=sheet.rows[1:])
    if not 0 < len(sheet.rows) <= MAX_VALUES:
        raise InputError(f"{sheet.source} lists {f'over {MAX_VALUES}' if sheet.rows else 'no'} cases")
    columns = columns_of(sheet.header, sheet.source)
    of_keys = (
        (cell, not column.angular) for _, cells in sheet.rows for column, cell in zip(columns, cells) if column.key
    )
    mark = spreadsheet.decimal_mark(of_keys, sheet.separator)
    needs_normal = _NORMAL not in settled and any(column.key == _NORMAL for column in columns)

    @cache
    def structure(key: str, file: str) -> Settings:
        return sources.from_mapping({key: file}, folder=sheet.folder)

    rows, degrees = [], dict[str, list[float]]()
    for number, (place, cells) in enumerate(sheet.rows, 1):
        given_cells = list(zip(columns, [*cells, *[None] * len(columns)]))
        carried = {column.title: "" if cell is None else str(cell) for column, cell in given_cells if not column.key}
        name = carried.pop(NAME, "").strip()
        row = Listed(values.one_line(f"{place} ({name[:40]})" if name else place), name or str(number), {}, carried, {})
        try:
            if len(cells) > len(columns):
                advice = "; between commas, a decimal needs a point" * (sheet.separator == ",")
                raise InputError(f"it has {len(cells)} cells, and the header {len(columns)}{advice}")
            filled = _filled(row, written := _written(given_cells, mark), structure)
            if needs_normal and _mapped_sides(filled) and _NORMAL not in filled.settings:
                raise InputError(f"its {_NORMAL} is empty, and the case has none; fill it in, or remove the row")
        except InputError as error:
            rows.append(row._replace(fault=str(error)))
            continue
        rows.append(filled)
        for key, angles in _in_degrees(written, filled.settings):
            degrees.setdefault(key, []).extend(angles)
    warnings = [*sheet.warnings, *misspellings(columns), *filter(None, [radians_as_degrees(degrees)])]
    if not needs_normal and _NORMAL not in settled and any(_mapped_sides(row) == 2 for row in rows):
        warnings.append(
            f"the list orients its grains but has no {_NORMAL}, so every boundary is the plane x = 0 of their frame; "
            f"add that column, or set {_NORMAL} = [1, 0, 0] in the case if this is meant"
        )
    if re.fullmatch("(?i)(grand )?(totals?|sum|mean|average):?", rows[-1].name):
        warnings.append(f"{rows[-1].place} is taken for a case like the others; remove it if it only sums them up")
    return CaseList(rows, warnings)


def _mapped_sides(row: Listed) -> int:
    """How many of its grains are oriented as in a map."""
    return sum(key.endswith((".euler", ".quaternion")) for key in row.cells)


def _in_degrees(written: dict[str, Any], settings: Settings) -> Iterator[tuple[str, list[float]]]:
    for key, value in written.items():
        if key.endswith((".euler", ".angle", ".twist", ".inclination")) and re.search("(?i)deg|°|º", str(value)):
            angles = settings[key] if key.endswith(".euler") else [settings[key]]
            yield key, list(map(math.degrees, angles))


def _written(cells: Iterable[tuple[Column, Any]], mark: str) -> dict[str, Any]:
    """By key, as a case file would have it."""
    written = {}
    keyed = sorted((pair for pair in cells if pair[0].key), key=lambda pair: (pair[0].key, pair[0].part or 0))
    for key, group in groupby(keyed, lambda pair: str(pair[0].key)):
        pairs = list(group)
        parts = [column.part for column, cell in pairs if cell is not None]
        found = [_value(column, cell, mark) for column, cell in pairs if cell is not None]
        if len(set(parts)) < len(parts) or (None in parts and len(parts) > 1):
            raise InputError(f"{key} is given twice; keep one column for it, or one for each of its parts")
        if any(parts) and (empty := [column.title for column, _ in pairs if column.part not in (None, *parts)]):
            raise InputError(f"{empty[0]} is empty, and other parts of {key} are not")
        if found:
            written[key] = found if any(parts) else found[0]
    if not written:
        raise InputError("it sets no key")
    return written


def _value(column: Column, cell: Any, mark: str) -> Any:
    if isinstance(cell, str) and str(column.key).endswith((".file", ".phase")):
        return cell.strip()
    if str(column.key).endswith(_DIRECTIONS) and not column.part and re.fullmatch(r"\s*-?\d\d?\s*", str(cell)):
        raise InputError(
            f"{column.title} = {cell} may have lost its leading zeros; put spaces between the entries, as in 0 1 0"
        )
    if isinstance(cell, str):
        cell = cell.replace("\u00a0", " ").strip()
        if _MISSING.fullmatch(cell):
            raise InputError(f"{column.title} is {cell}, so its value is missing; fill it in, or remove the row")
        try:
            cell = spreadsheet.plain_number(cell, None if column.angular else mark)
        except ValueError as error:
            raise InputError(f"{column.title}: {error}") from None
        if not column.unit:
            cell = float(cell) if _DECIMAL.fullmatch(cell) else text.parse_value(cell)
    return _with_unit(cell, column) if column.unit else cell


def _with_unit(value: Any, column: Column) -> Any:
    """A value that names its own unit keeps it."""
    if (
        str(column.key).endswith(".euler")
        and not column.part
        and isinstance(parts := values.euler_entries(value), list)
    ):
        values.checked(column.title, values.list_of(values.number, 3, 3), value if len(parts) != 3 else parts)
        return [_with_unit(part, column._replace(part=1)) for part in parts]
    if isinstance(value, str) and (values.has_unit(value) or value.endswith("%")):
        return value
    # Checked before the unit is added, so that a message shows the cell as it was typed.
    return f"{values.checked(column.title, values.number, value)!r}{column.unit}"


def _filled(row: Listed, written: dict[str, Any], structure: Callable[[str, str], Settings]) -> Listed:
    files = {key: str(written.pop(key)) for key in list(written) if key.endswith(".file")}
    settings = sources.from_mapping(written)
    cells = {key: list(settings[key]) if isinstance(settings[key], tuple) else settings[key] for key in written}
    for key, file in files.items():
        settings |= structure(key, file)
    return row._replace(cells=cells | files, settings=settings)


def refusal(source: str, faults: Sequence[tuple[str, str]], total: int) -> InputError:
    """One message for all the bad rows, given the place and the fault of each."""
    lines = [f"{source}: nothing was solved, since {len(faults)} of its {total} rows cannot be used"]
    lines += [f"{place}: {fault}" for place, fault in faults[:_FAULTS_IN_FULL]]
    if rest := [place for place, _ in faults[_FAULTS_IN_FULL:]]:
        lines.append(f"and {', '.join(rest)}")
    if any("a bare angle is in radians" in fault for _, fault in faults):
        lines.append("A column of degrees says so in its name, as in left.euler.1 (deg).")
    return InputError("\n  ".join(lines))
