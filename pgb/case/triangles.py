"""DREAM.3D's triangle files: a header of comments, and then a line of numbers for each triangle of a mesh."""

import io
import math
import re
from collections.abc import Iterator

from pgb.errors import InputError

# EDAX's files of boundaries begin alike, but their seventh column is a length.
_SIGNATURE = re.compile(r"(?i)#\s*Column 7-9:\s*triangle normal")
_UNIT = re.compile(r"(?i)phi2 in (deg|rad)")
_PHASES = re.compile(r"(?i)Left hand Phase Id")  # in version 4, two further columns
Line = tuple[str, list[str]]


def are_triangles(content: str) -> bool:
    return bool(_SIGNATURE.search(content, 0, 10_000))


def table(content: str, source: str) -> tuple[list[str], list[Line], list[str]]:
    """The header that a list would have, the rows with their places, and warnings."""
    units = {unit.lower() for unit in _UNIT.findall(content, 0, 10_000)}
    if len(units) != 1:
        raise InputError(f"{source} does not say in its header whether its angles are in RADIANS or in DEGREES")
    header = [f"{side}.euler.{part} ({unit})" for unit in units for side in ("right", "left") for part in (1, 2, 3)]
    header += [*(f"boundary.normal.{part}" for part in (1, 2, 3)), "area"]
    phased = bool(_PHASES.search(content, 0, 10_000))
    header += ["left phase", "right phase"] * phased
    rows = list(_lines(content))
    header += [f"column {place + 1}" for place in range(len(header), len(rows[0][1]) if rows else 0)]
    for place, cells in rows:
        if len(cells) != len(header):
            raise InputError(f"{source}, {place}: a triangle has {len(header)} numbers, and this has {len(cells)}")

    def places(columns: slice) -> list[str]:
        return [place for place, cells in rows if all(map(_is_void, cells[columns]))]

    outside = places(slice(10, 11)) + places(slice(11, 12)) if phased else []
    left_out = {"have no normal": places(slice(6, 9)), "face phase 0, which is no crystal": outside}
    warnings = [f"{_counted(found)} {cause}, so they are left out" for cause, found in left_out.items() if found]
    gone = {place for found in left_out.values() for place in found}
    if unturned := [place for place in places(slice(0, 3)) + places(slice(3, 6)) if place not in gone]:
        warnings.append(f"{_counted(unturned)} have a grain with the angles 0 0 0, which DREAM.3D also gives to a void")
    return header, [row for row in rows if row[0] not in gone], warnings


def _lines(content: str) -> Iterator[Line]:
    for number, line in enumerate(io.StringIO(content, newline=None), 1):
        # A spreadsheet may have saved it again, with quotes and separators of its own.
        if (text := line.strip(' \t\n",;')) and not text.startswith("#"):
            yield f"line {number}", re.split(r"[\s;]+" if re.search(r"[\s;]", text) else ",", text)


def _is_void(cell: str) -> bool:
    try:
        return float(cell.replace(",", ".")) == 0 or math.isnan(float(cell))
    except ValueError:
        return "nan" in cell.lower()  # Windows writes -nan(ind)


def _counted(places: list[str]) -> str:
    return f"{len(set(places))} of the triangles, such as that on {places[0]},"
