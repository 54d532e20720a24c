"""The report's sections on one boundary and on bulk phases."""

from pgb.case.schema import Case
from pgb.case.units import Units
from pgb.errors import InputError
from pgb.files.format import BulkFile, GrainRecord
from postproc import tables
from postproc.analysis import Analysis
from postproc.figures import fields, lines, spectra
from postproc.figures.bulk import bulk_phase
from postproc.report import alloy, facts, free, structure
from postproc.report.page import Page
from postproc.result import Result, readable_case, shortfall
from postproc.spectral import primary_error
from postproc.waves import Crystal


def boundary(page: Page, analysis: Analysis, alone: bool) -> None:
    result = analysis.result
    page.section("The boundary" if alone else analysis.name, own_folder=not alone)
    if cause := shortfall(result.summary):
        page.warning(f"This run {cause}. What follows describes an unfinished state.")
    page.table(facts.key_figures(analysis))
    for warning in result.summary.get("warnings", []):
        page.warning(warning)
    page.listing("The case", result.header.case)
    for part in (_morphology, alloy.fields, free.section, structure.section, _spectrum, _width, _accuracy):
        part(page, analysis)


def _morphology(page: Page, analysis: Analysis) -> None:
    page.heading("Morphology")
    edges = "Dotted lines mark the interface region." if analysis.interface.region else "It has no interface region."
    caption = f"{edges} The lowest panel follows the red dashed line."
    page.figure("morphology", fields.morphology(analysis), "The field across the boundary", caption)
    if not analysis.result.planar:
        caption = "The left grain, the middle of the slab, and the right grain."
        page.figure("cuts", fields.cuts_along(analysis), "The field along the boundary", caption)
    try:
        energy = lines.energy_curve(analysis.result)
    except InputError as error:
        energy = None
        page.warning(str(error))
    caption = "The dashed line is the bulk energy density." if analysis.result.grains else ""
    page.figure("profiles", lines.profiles(analysis, energy), "Averages over the plane", caption)


def _spectrum(page: Page, analysis: Analysis) -> None:
    page.heading("Spectrum")
    if analysis.result.planar:
        caption = f"One of each pair ±k. The primary modes carry their indices, up to {spectra.MOST_LABELS} a slice."
        page.figure("spectra", spectra.line_spectra(analysis), "Spectra on four slices", caption)
    else:
        caption = "Primary modes have a red ring, and their indices where there is room."
        page.figure("spectra", spectra.diffraction(analysis), "Diffraction patterns of four slices", caption)
    page.table(tables.primary(analysis), folded=len(analysis.primary) > 30)
    error = primary_error(analysis.result, analysis.threshold)
    caption = f"Keeping only each slice's primary modes changes the field by {error:.2%}, in the root mean square."
    page.figure("rebuilt", fields.rebuilt(analysis), "All modes against the primary ones, at z = 0", caption)


def _width(page: Page, analysis: Analysis) -> None:
    page.heading("Interface width")
    found = analysis.interface
    if found.note:
        page.text(f"This boundary has no width: {found.note}.")
    if found.edges:
        caption = f"An edge is where the swings first fall below {found.rho:g} of the largest."
        if len(found.edges) > lines.MOST_MODES:
            caption += f" These are the {lines.MOST_MODES} widest of {len(found.edges)}."
        page.figure("intensities", lines.bulk_intensities(analysis), "Intensities of the bulk modes", caption)
        page.table(tables.edges(analysis))
    by_rho = tables.width_by_rho(analysis)
    if any(row[-1] is not None for row in by_rho.rows):
        caption = "An edge jumps by a whole swing when that swing's height crosses the level."
        page.figure("width-by-rho", lines.width_against_rho(analysis), "How the width depends on ρ", caption)
        page.table(by_rho, folded=True)


def _accuracy(page: Page, analysis: Analysis) -> None:
    result = analysis.result
    page.heading("Convergence and accuracy")
    if len(result.header.history.get("iteration", ())):
        caption = "A grey line starts a new stage: another grid, tolerance or start, or the descent from a saddle."
        page.figure("convergence", lines.convergence(result), "The iteration", f"{caption} The tolerance is dotted.")
    for table in facts.search_tables(result.summary):
        page.table(table)
    caption = (
        "The size of the field's terms, by degree in x and by mode. The last ones show how much the grid cuts off."
    )
    page.figure("decay", lines.decay(result), "Decay of the spectrum", caption)


def _bulk(page: Page, name: str, record: GrainRecord, threshold: float, case: Case | None) -> None:
    variable, scales = (case.model.variable, case.units.scales) if case else ("φ", Units().scales)
    if not Crystal(record).liquid:
        caption = f"In the crystal's own frame. Spots grow with their intensity; those above {threshold:g} are red."
        page.figure(
            name, bulk_phase(record, threshold, variable, scales), f"Morphology and spectrum of {record.phase}", caption
        )
    page.table(facts.bulk_figures(name, record, scales))


def bulk_phases(page: Page, results: list[Result], threshold: float) -> None:
    """Each phase once, however many grains are made of it."""
    distinct = {
        (grain.record.phase, f"{grain.record.energy:.10e}"): (grain.record, result.case)
        for result in results
        for grain in result.grains
    }
    if distinct:
        page.section("Bulk phases" if len(distinct) > 1 else "Bulk phase")
    for count, (record, case) in enumerate(distinct.values(), 1):
        _bulk(page, "bulk" if count == 1 else f"bulk-{count}", record, threshold, case)


def bulk_file(page: Page, name: str, file: BulkFile, threshold: float, alone: bool) -> None:
    page.section("Bulk phase" if alone else name, own_folder=not alone)
    _bulk(page, "bulk", file.grain, threshold, readable_case(file.case))
    page.listing("The case", file.case)
