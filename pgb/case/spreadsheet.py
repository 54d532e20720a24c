"""Reading a table as spreadsheets and scripts save it."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from pgb.case import text, triangles
from pgb.errors import InputError

_MOST_BYTES = 2**26
_SEPARATORS = ";\t|,"  # the comma is last, since under a header of one column it is a decimal mark
_TITLE_LINES = 100
_NUMBER = re.compile(r"[-+−]?(\d*)([.,])(\d+)([eE][-+]?\d+)?\s*(deg|rad|°|%)?")
_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+")  # with both marks, so in no doubt
_SPACED_VECTOR = re.compile(r"[\[(]?\s*([-+−]?\d+(,\d+)?([eE][-+]?\d+)?(deg|°)?([\s;]+|\s*[\])]?$)){2,}")


class Sheet(NamedTuple):
    source: str
    header: list[str]
    rows: list[tuple[str, list[Any]]]  # each with its place, such as "line 7"; an empty cell is None
    folder: Path = Path()  # to which its file names refer
    separator: str = ""
    warnings: Sequence[str] = ()


def read(path: Path, is_known: Callable[[str], bool]) -> Sheet:
    """The header is the line with the most known names, whatever the separator and whatever stands above it."""
    content = _content(path)
    if triangles.are_triangles(content):
        header, lines, warnings = triangles.table(content, str(path))
        return Sheet(str(path), header, lines, path.parent, warnings=warnings)
    try:
        heads = {each: list(islice(_records(content, each, strict=False), _TITLE_LINES)) for each in _SEPARATORS}
    except csv.Error as error:
        raise InputError(f"{path} cannot be read as a table: {error}") from None
    candidates = [
        (sum(map(is_known, _names(cells))), separator, line, cells)
        for separator, records in heads.items()
        for line, cells in records
    ]
    known, separator, start, header = max(candidates, key=lambda each: each[0], default=(0, "", 0, []))
    if not known:
        raise InputError(
            f"{path} has no header that names a key; it needs columns such as left.euler.1 (deg), boundary.normal.3 "
            "or model.r, between commas, semicolons or tabs; or the header of a DREAM.3D triangle file"
        )
    rows, line = [], start
    try:
        for line, cells in _records(content, separator, strict=True, skipped=start - 1):
            is_comment = cells[0].startswith("#") and not any(cells[1:])
            if cells != header and not is_comment:
                rows.append((f"line {line}", [cell if cell.strip() else None for cell in cells]))
    except csv.Error as error:
        raise InputError(f"{path} cannot be read after line {line}: {error}; is a quotation mark unpaired?") from None
    return Sheet(str(path), _names(header), rows, path.parent, separator)


def _content(path: Path) -> str:
    content = text.read(path, "list of cases", _MOST_BYTES)
    if content.startswith(("PK\x03\x04", "ÐÏ\x11à")):  # as workbooks begin
        raise InputError(f"{path} is not a text file; save the list as CSV")
    return content.translate(dict.fromkeys(map(ord, "\ufeff\x1a\0\u200b")))


def _records(content: str, separator: str, strict: bool, skipped: int = 0) -> Iterator[tuple[int, list[str]]]:
    """Those that are not empty, each with its first line and without its last empty cells."""
    lines = islice(io.StringIO(content, newline=""), skipped, None)
    reader, line = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict), 0
    for cells in reader:
        while cells and not cells[-1].strip():
            cells.pop()
        if cells:
            yield skipped + line + 1, cells
        line = reader.line_num


def _names(cells: list[str]) -> list[str]:
    return [" ".join(cell.split()) for cell in (cells[0].lstrip("# "), *cells[1:])]  # NumPy writes a header as "# …"


def decimal_mark(cells: Iterable[tuple[Any, bool]], separator: str) -> str:
    """The file's one mark, from its cells, each with whether it may hold thousands. Empty if it uses both.

    Failing any number that can be read in one way only, it is the mark that goes with the separator.
    """
    marks = set()
    for cell, large in cells:
        if not isinstance(cell, str):
            continue
        if number := _NUMBER.fullmatch(cell := cell.strip()):
            marks |= set() if large and _may_be_thousands(number) else {number[2]}
        elif _is_spaced_vector(cell.replace(".", ",")):
            marks |= set(cell) & set(".,")
    return "" if len(marks) > 1 else marks.pop() if marks else "," if separator == ";" else "."


def plain_number(cell: str, mark: str | None) -> str:
    """A number, or a vector of them between spaces, with decimal points; and anything else as it is.

    Without a mark, the number cannot be in the thousands, and either mark is a decimal one.
    """
    if "," in cell and _is_spaced_vector(cell):
        return f"[{', '.join(re.split('[ ;]+', cell.strip('[]() ').replace(',', '.')))}]"
    if re.fullmatch(r"\(\d+[.,]\d+\)", cell):
        raise ValueError(f"{cell} may be an accountant's negative number; write it with or without a minus")
    if grouped := _GROUPED.fullmatch(cell):
        return cell.replace(grouped[1], "").replace(",", ".")
    if not (number := _NUMBER.fullmatch(cell)):
        return cell
    if mark not in (None, number[2]) and _may_be_thousands(number):
        whole, decimals = number[1], number[3]
        raise ValueError(f"{cell} may mean {whole}{decimals}; write that, or {whole}{mark or number[2]}{decimals}0")
    return cell.replace(",", ".")


def _is_spaced_vector(cell: str) -> bool:
    return len(cell) < 200 and bool(_SPACED_VECTOR.fullmatch(cell))


def _may_be_thousands(number: re.Match[str]) -> bool:
    return 1 <= len(number[1]) <= 3 and number[1][0] != "0" and len(number[3]) == 3 and not number[4]
