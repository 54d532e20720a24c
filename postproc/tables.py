"""Tables, for the terminal, CSV and the page alike, and those of a single boundary's analysis."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import TYPE_CHECKING

from pgb.case.units import scales_of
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
_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[-+]?\d+)?")


@dataclass(frozen=True)
class Table:
    name: str  # of its CSV file
    title: str
    header: Sequence[str]
    rows: Sequence[Row]
    note: str = ""
    digits: str = ".6g"  # the format of floats on display, or one for each column; the CSV has all their digits

    def displayed(self) -> list[list[str]]:
        """The header and the rows."""
        return [list(map(shown, row, cycle(self.digits.split()))) for row in (self.header, *self.rows)]

    def as_text(self) -> str:
        return aligned(self.displayed())

    def as_csv(self, excel: bool = False) -> bytes:
        """In UTF-8, which Excel reads only after a byte-order mark, and Python's `open` only without."""
        text = io.StringIO()
        csv.writer(text).writerows([_inert(cell) for cell in row] for row in (self.header, *self.rows))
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
    return Table("primary", f"Primary spectral indices at x = {x:g}", header, rows, note, ".5f")


def edges(analysis: Analysis) -> Table:
    rows = [[index_text(mode.mode), mode.left, mode.right, mode.note] for mode in analysis.interface.edges]
    title = f"Edges of the bulk spectral indices, for ρ = {analysis.rho:g}"
    return Table("edges", title, ["k", "left edge", "right edge", "remark"], rows, digits=".2f")


def width_by_rho(analysis: Analysis) -> Table:
    found = [analysis.interface.at(rho) for rho in RHO_RANGE]
    rows = [[each.rho, *(each.region or (None, None)), each.width] for each in found]
    return Table("width-by-rho", "The interface region against ρ", ["rho", "left", "right", "width"], rows, "", ".2f")


def dislocations(found: "Dislocations") -> Table:
    rows = [[*each.position, *each.burgers] for each in found.dislocations]
    note = "A Burgers vector b is ∮ du anticlockwise, in the lattice midway between the grains."
    return Table("dislocations", "Dislocations", ["x", "y", "bx", "by"], rows, note, ".3f")


def content_rows(found: "Dislocations") -> list[tuple[str, str]]:
    def vector(entries: tuple[float, float]) -> str:
        return f"[{', '.join(f'{round(entry, 5) + 0.0:.5f}' for entry in entries)}]"

    count = f"{len(found.dislocations)} with y in {interval_text(*found.y)}"
    return [
        ("dislocations", f"not counted: {found.note}" if found.note else count),
        *([("Burgers vector per length", vector(found.content))] if found.content else []),
        ("by Frank and Bilby", vector(found.frank_bilby)),
    ]


def interval_text(left: float | None, right: float | None) -> str:
    return f"[{shown(left, '.2f')}, {shown(right, '.2f')}]"


def width_rows(analysis: Analysis) -> list[tuple[str, str]]:
    found = analysis.interface
    if found.region is None:
        rows = [("interface width", f"none: {found.note}")]
    else:
        width = f"{found.width:.2f}{scales_of(analysis.result.summary)[1].beside(found.width or 0)}"
        rows = [("interface region", interval_text(*found.region)), ("interface width", width)]
    widths = [found.at(rho).width for rho in RHO_RANGE]
    if known := [width for width in widths if width is not None]:
        gaps = ", and none for some" if None in widths else ""
        span = f"{min(known):.2f} to {max(known):.2f}{gaps}"
        rows.append((f"width for ρ from {RHO_RANGE[0]:g} to {RHO_RANGE[-1]:g}", span))
    return rows
