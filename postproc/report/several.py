"""The report's section that compares boundaries: the paper's three tables, and the figures against the angle."""

import warnings
from typing import Any

from pgb.case.units import scales_of
from postproc.analysis import Analysis, pair, pairs
from postproc.family import Family
from postproc.figures import series
from postproc.report.facts import stability
from postproc.report.page import Page
from postproc.result import shortfall
from postproc.spectral import bulk_combinations, count_primary
from postproc.tables import Cell, Name, Row, Table, basis_text, interval_text, shown
from postproc.width import index_text


def compare(page: Page, family: Family, brief: bool = False) -> None:
    page.section("Comparison")
    for member in family.members:
        if cause := shortfall(member.result.summary):
            page.warning(f"{member.name} {cause}.")
    if family.mixed:
        mixture = (
            f"These results differ in {', '.join(family.mixed)}, so their γ do not lie on one curve; "
            "the overview has a column for each such key"
        )
        page.warning(f"{mixture}.")
        warnings.warn(mixture, stacklevel=3)
    page.table(_overview(family))
    caption = "Bars on γ are its estimated error, and a cross marks an unstable or unfinished state."
    page.figure("gamma-and-width", series.energy_and_width(family), "Boundary energy and width", caption)
    if brief:
        return
    page.table(_counts(family))
    groups = family.comparable()
    for count, group in enumerate(groups, 1):
        suffix = f"-{count}" if count > 1 else ""
        if len(groups) > 1:
            page.heading(f"With the indices of {group.members[0].name}")
        page.table(_representation(group, f"table2{suffix}"))
        page.table(_regions(group, f"table3{suffix}"))
        if len(group.members) > 1 and len(indices := series.recurring_modes(group)):
            caption = "The modes that are primary most often. The dotted line is the threshold."
            page.figure(
                f"intensity-bars{suffix}", series.intensity_bars(group, indices), "Intensities at x = 0", caption
            )
            caption = "Solid where the mode is primary at x = 0, and hollow elsewhere."
            page.figure(f"spectral-points{suffix}", series.spectral_points(group, indices), "Spectral points", caption)


def _table(name: str, title: str, family: Family, header: list[str], rows: list[Row], note: str, digits: str) -> Table:
    """With each row's file, and its value of the parameter, in front."""
    rows = [
        [Name(member.name), *[place] * family.numeric, *row]
        for member, place, row in zip(family.members, family.places, rows)
    ]
    front = ["file", *[family.parameter] * family.numeric]
    formats = [".6g"] * len(front) + digits.split() * len(header)
    energy, length = scales_of(*(member.result.summary for member in family.members))
    units = {"gamma": energy, "error": energy, "disordered width": length, "width": length}
    return Table(name, title, [*front, *header], rows, note, " ".join(formats), units)


def _overview(family: Family) -> Table:
    def row(member: Analysis) -> Row:
        result, summary = member.result, member.result.summary
        grid = len(result.x) // 2, *result.indices.shape
        widths = member.disordered_width, member.interface.width
        return [summary.get("gamma"), summary.get("gamma_error"), stability(summary), *widths, *grid]

    header = ["gamma", "error", "stability", "disordered width", "width", "N", "modes", "d"]
    rows: list[Row] = [
        [*row(member), *map(_setting, others)] for member, *others in zip(family.members, *family.others.values())
    ]
    digits = ".8f .1e s .2f .2f d d d" + " .6g" * len(family.others)
    note = "The second width is that of the spectral region, and no thickness. "
    note += "Then come the further keys in which the cases differ; angles are in radians." * bool(family.others)
    return _table("overview", "Overview", family, [*header, *family.others], rows, note, digits)


def _setting(value: Any) -> Cell:
    if isinstance(value, tuple):
        return f"[{', '.join(shown(_setting(entry), '.6g') for entry in value)}]"
    if isinstance(value, bool):
        return str(value).lower()
    return Name(value) if isinstance(value, str) else value


def _counts(family: Family) -> Table:
    def row(member: Analysis) -> Row:
        result, cells = member.result, list[float]()
        for spectra in (result.slices, result.spectrum([0.0])):
            above, total = (
                count_primary(result, spectra, member.threshold),
                len(spectra) * int(result.multiplicity.sum()),
            )
            cells += [above, total - above, 100 * above / total]
        return cells

    header = [f"{where}: {what}" for where in ("all slices", "x = 0") for what in ("primary", "others", "PSI %")]
    note = f"Intensities above {family.members[0].threshold:g} among each file's own slices and modes, k and −k apart."
    rows = [row(member) for member in family.members]
    return _table("table1", "Table 1: how many modes are primary", family, header, rows, note, ".2f")


def _representation(family: Family, name: str) -> Table:
    first, primary = family.members[0], [pairs(member.primary) for member in family.members]
    spelling = {pair(index): index for member in family.members for index in member.primary.tolist()}
    rows: list[Row] = []
    basis = first.bulk[:0]
    if indices := sorted(spelling.values()):
        basis, combinations = bulk_combinations(first.result, indices, first.threshold)
        for index, j in zip(indices, combinations):
            marks = ["✓" if pair(index) in each else "" for each in primary]
            bulk = "yes" if pair(index) in pairs(first.bulk) else ""
            rows.append([index_text(index), None if j is None else index_text(j), bulk, *marks, marks.count("✓")])
    note = f"A column for each {family.parameter if family.connected else 'file'}. {basis_text(basis.tolist())}"
    header = ["k", "j", "BSI", *(family.labels if family.connected else map(Name, family.labels)), "times"]
    return Table(name, "Table 2: the primary indices at x = 0, as combinations of the BSI", header, rows, note)


def _regions(family: Family, name: str) -> Table:
    modes = list(dict.fromkeys(mode.mode for member in family.members for mode in member.interface.edges))

    def row(member: Analysis) -> Row:
        found, length = member.interface, member.result.scales.length
        cells = {mode.mode: mode.note or interval_text(mode.left, mode.right, length) for mode in found.edges}
        return [*map(cells.get, modes), found.region and interval_text(*found.region, length), found.width]

    header = [*(f"I{index_text(mode)}" for mode in modes), "region I", "width"]
    note = f"In true x, for ρ = {family.members[0].rho:g}."
    rows = [row(member) for member in family.members]
    return _table(name, "Table 3: the interface region", family, header, rows, note, ".2f")
