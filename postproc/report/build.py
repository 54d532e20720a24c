"""The report's outline."""

import os
from collections.abc import Iterable
from pathlib import Path

from pgb.case import values
from pgb.files.format import BulkFile
from pgb.physics.oscillation import DEFAULT_RHO
from postproc.analysis import Analysis
from postproc.family import Family
from postproc.figures.style import house_style
from postproc.paper import comparison
from postproc.report import several, single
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
) -> Path:
    """Write the report of these result files, or folders of them, and give the path of its index.html."""
    threshold = values.checked("threshold", as_threshold, threshold)
    found = gather(map(Path, [inputs] if isinstance(inputs, str | os.PathLike) else inputs), allow_unconverged)
    analyses = [
        Analysis(each, name, threshold, rho) for name, each in found.results.items() if isinstance(each, Result)
    ]
    alone = len(found.results) == 1
    page = Page(Path(folder), f"pgb report: {next(iter(found.results)) if alone else f'{len(found.results)} results'}")
    for cause in found.skipped:
        page.warning(f"Left out: {cause}")
    with house_style():
        if len(analyses) > 1:
            family = Family(analyses)
            analyses = family.members
            _beside_the_paper(page, analyses)
            several.compare(page, family)
        with house_style(truetype=alone):
            for analysis in analyses:
                single.boundary(page, analysis, alone)
        if len(analyses) == 1:
            _beside_the_paper(page, analyses)
        single.bulk_phases(page, [grain.record for each in analyses for grain in each.result.grains], threshold)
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
