"""Tables, for the terminal, CSV and the page alike, and those of a single boundary's analysis."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle
from typing import TYPE_CHECKING

from pgb.case.units import Scale
from pgb.files.table import Name as Name
from pgb.files.table import marked
from pgb.terminal.console import aligned
from postproc.analysis import Analysis, pair, pairs
from postproc.spectral import bulk_combinations, primary_indices
from postproc.width import RHO_RANGE, index_text

if TYPE_CHECKING:
    from postproc.structure.dislocations import Dislocations

Cell = str | float | None
Row = Sequence[Cell]
_OWN = Scale()
_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[-+]?\d+)?")


@dataclass(frozen=True)
class Table:
    name: str  # of its CSV file
    title: str
    header: Sequence[str]
    rows: Sequence[Row]
    note: str = ""
    digits: str = ".6g"  # the format of floats on display, or one for each column; the CSV has all their digits
    units: Mapping[str, Scale] = field(default_factory=dict)  # by column. The CSV has the model's numbers as well

    def _converted(self) -> dict[int, list[Cell]]:
        """By their places, the columns that have a unit of the user's, each with its title."""
        return {
            place: [scale.label(title), *(scale.factor * cell if isinstance(cell, float) else cell for cell in cells)]
            for place, (title, *cells) in enumerate(zip(self.header, *self.rows))
            if (scale := self.units.get(title)) and scale.unit
        }

    def displayed(self) -> list[list[str]]:
        """The header and the rows."""
        converted, columns = self._converted(), []
        column: Row
        for place, (column, digits) in enumerate(zip(zip(self.header, *self.rows), cycle(self.digits.split()))):
            if place in converted:  # a number of decimals suits only the model's own units
                column, digits = (
                    converted[place],
                    ".2g" if digits.endswith("e") else f".{min(int(digits[1:-1]) + 1, 7)}g",
                )
            columns.append([shown(cell, digits) for cell in column])
        return list(map(list, zip(*columns)))

    def as_text(self) -> str:
        return aligned(self.displayed())

    def as_csv(self, excel: bool = False) -> bytes:
        """In UTF-8, which Excel reads only after a byte-order mark, and Python's `open` only without."""
        text = io.StringIO()
        columns = *zip(self.header, *self.rows), *self._converted().values()
        csv.writer(text).writerows(map(_inert, row) for row in zip(*columns))
        return text.getvalue().encode("utf-8-sig" if excel else "utf-8", errors="replace")


def shown(cell: Cell, digits: str) -> str:
    if cell is None:
        return "–"
    return format(cell, digits) if isinstance(cell, float) else str(cell)


def _inert(cell: Cell) -> Cell:
    """A spreadsheet would run text that starts like a formula, and take the index (1) for −1."""
    if not isinstance(cell, str) or (_NUMBER.fullmatch(cell) and not isinstance(cell, Name)):
        return cell
    return marked(Name(cell) if re.fullmatch(r"\(\d+\)", cell) else cell)


def basis_text(basis: Sequence[Sequence[int]]) -> str:
    terms = [f"j{place} {index_text(list(index))}" for place, index in enumerate(basis, 1)]
    return f"k = {' + '.join(terms)}." if terms else ""


def primary(analysis: Analysis, x: float = 0.0) -> Table:
    result, bulk = analysis.result, pairs(analysis.bulk)
    indices = primary_indices(result, x, analysis.threshold)
    basis, combinations = bulk_combinations(result, indices, analysis.threshold)
    vectors = (indices @ result.header.projection.T).round(12) + 0.0
    rows = [
        [index_text(k), None if j is None else index_text(j), float(size), *vector, "yes" if pair(k) in bulk else ""]
        for k, j, size, vector in zip(
            indices.tolist(), combinations, abs(result.spectrum(x, indices)), vectors.tolist()
        )
    ]
    note = f"Intensities above {analysis.threshold:g}, one of each pair ±k. {basis_text(basis.tolist())}".strip()
    header = ["k", "j", "intensity", "Ky", "Kz", "BSI"]
    units = dict.fromkeys(("Ky", "Kz"), result.scales.wave_number)
    return Table("primary", f"Primary spectral indices at x = {x:g}", header, rows, note, ".5f", units)


def edges(analysis: Analysis) -> Table:
    rows = [[index_text(mode.mode), mode.left, mode.right, mode.note] for mode in analysis.interface.edges]
    title = f"Edges of the bulk spectral indices, for ρ = {analysis.rho:g}"
    lengths = dict.fromkeys(("left edge", "right edge"), analysis.result.scales.length)
    return Table("edges", title, ["k", *lengths, "remark"], rows, "", ".2f", lengths)


def width_by_rho(analysis: Analysis) -> Table:
    found = [analysis.interface.at(rho) for rho in RHO_RANGE]
    rows = [[each.rho, *(each.region or (None, None)), each.width] for each in found]
    lengths = dict.fromkeys(("left", "right", "width"), analysis.result.scales.length)
    return Table("width-by-rho", "The interface region against ρ", ["rho", *lengths], rows, "", ".2f", lengths)


def dislocations(found: "Dislocations", length: Scale = _OWN) -> Table:
    rows = [[*each.position, *each.burgers] for each in found.dislocations]
    note = "A Burgers vector b is ∮ du anticlockwise, in the lattice midway between the grains."
    lengths = dict.fromkeys(("x", "y", "bx", "by"), length)
    return Table("dislocations", "Dislocations", list(lengths), rows, note, ".3f", lengths)


def content_rows(found: "Dislocations", length: Scale = _OWN) -> list[tuple[str, str]]:
    def vector(entries: tuple[float, float]) -> str:
        return f"[{', '.join(f'{round(entry, 5) + 0.0:.5f}' for entry in entries)}]"

    count = f"{len(found.dislocations)} with y in {interval_text(*found.y, length)}"
    return [
        ("dislocations", f"not counted: {found.note}" if found.note else count),
        *([("Burgers vector per length", vector(found.content))] if found.content else []),
        ("by Frank and Bilby", vector(found.frank_bilby)),
    ]


def interval_text(left: float | None, right: float | None, length: Scale = _OWN) -> str:
    ends = (shown(end and length.factor * end, ".2f") for end in (left, right))
    return f"[{', '.join(ends)}] {length.unit}".strip()


def width_rows(analysis: Analysis) -> list[tuple[str, str]]:
    found, length = analysis.interface, analysis.result.scales.length
    if found.region is None:
        rows = [("interface width", f"none: {found.note}")]
    else:
        width = f"{found.width:.2f}{length.beside(found.width or 0)}"
        rows = [("interface region", interval_text(*found.region, length)), ("interface width", width)]
    widths = [found.at(rho).width for rho in RHO_RANGE]
    if known := [width for width in widths if width is not None]:
        gaps = ", and none for some" if None in widths else ""
        span = f"{length.factor * min(known):.2f} to {length.factor * max(known):.2f} {length.unit}".strip() + gaps
        rows.append((f"width for ρ from {RHO_RANGE[0]:g} to {RHO_RANGE[-1]:g}", span))
    return rows
