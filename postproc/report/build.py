"""The report's outline."""

import os
from collections.abc import Iterable
from pathlib import Path

from pgb.case import values
from pgb.files.format import BulkFile
from pgb.files.paths import as_path
from pgb.physics.oscillation import DEFAULT_RHO
from postproc.analysis import Analysis
from postproc.family import Family
from postproc.figures.style import house_style
from postproc.paper import comparison
from postproc.report import alloy, function, maps, melting, phases, several, single
from postproc.report.inputs import gather
from postproc.report.page import Page
from postproc.result import Result, as_threshold
from postproc.spectral import DEFAULT_THRESHOLD

PathLike = str | os.PathLike[str]


def write_report(
    inputs: PathLike | Iterable[PathLike],
    folder: PathLike,
    *,
    threshold: float = DEFAULT_THRESHOLD,
    rho: float = DEFAULT_RHO,
    allow_unconverged: bool = False,
    brief: bool = False,
    excel: bool = False,
) -> Path:
    """Write the report of these result files, or folders of them, and give the path of its index.html."""
    threshold = values.checked("threshold", as_threshold, threshold)
    brief = values.checked("brief", values.flag, brief)
    excel = values.checked("excel", values.flag, excel)
    folder = as_path(folder, "folder")
    listed = inputs if isinstance(inputs, Iterable) and not isinstance(inputs, str | bytes) else [inputs]
    found = gather([as_path(each, "each input") for each in listed], allow_unconverged)
    analyses = [
        Analysis(each, name, threshold, rho) for name, each in found.results.items() if isinstance(each, Result)
    ]
    alone = len(found.results) == 1
    title = next(iter(found.results)) if alone else f"{len(found.results)} results"
    title = title if found.results else found.functions[0].stem
    page = Page(folder, f"pgb report: {title}", found.paths, excel)
    for cause in found.skipped:
        page.warning(f"Left out: {cause}")
    with house_style():
        for path in found.functions:
            function.section(page, path)
        if len(analyses) > 1:
            family = Family(analyses)
            analyses = family.members
            _beside_the_paper(page, analyses)
            maps.section(page, [each.result for each in analyses])
            melting.section(page, [each.result for each in analyses])
            alloy.section(page, family)
            phases.section(page, family)
            several.compare(page, family, brief)
        with house_style(truetype=alone):
            for analysis in [] if brief and len(analyses) > 1 else analyses:
                single.boundary(page, analysis, alone)
        if len(analyses) == 1:
            _beside_the_paper(page, analyses)
        single.bulk_phases(page, [each.result for each in analyses], threshold)
        for name, each in found.results.items():
            if isinstance(each, BulkFile):
                single.bulk_file(page, name, each, threshold, alone)
    return page.save()


def _beside_the_paper(page: Page, analyses: list[Analysis]) -> None:
    if tables := comparison.tables([analysis.result for analysis in analyses]):
        page.section("Beside the paper")
        page.text(comparison.INTRODUCTION)
        for table in tables:
            page.table(table)
