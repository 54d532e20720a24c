"""The report's section on a fitted function."""

from pathlib import Path

import numpy as np

from pgb.case.units import Scale
from postproc.figures import function as figures
from postproc.function import fitting, views
from postproc.function.energy import EnergyFunction
from postproc.function.facets import LEAST_GAIN
from postproc.function.storage import load_function
from postproc.report.page import Page
from postproc.tables import Table

_MAPS = 6


def scale_of(function: EnergyFunction) -> Scale:
    return Scale(si[0], si[1].replace("^2", "²")) if (si := function.material.si) else Scale()


def section(page: Page, path: Path) -> None:
    function = load_function(path)
    scale, solved = scale_of(function), function.samples.gamma
    page.section(f"The function {path.stem}", own_folder=True)
    page.table(Table("function", "The fit", ["quantity", "value"], fitting.facts(function)))
    caption = f"Each of {fitting.FOLDS} parts of the samples was left out of a fit in turn, and predicted by it."
    page.figure("left-out", figures.left_out(solved, function.left_out, scale), "Left out against solved", caption)
    rows = np.column_stack([solved, function.left_out]).tolist()
    page.table(Table("left-out", "The samples", ["gamma", "left out"], rows), folded=True)

    caption = "The turn counts from one crystal. A symmetric tilt opens up a mirror plane through its axis."
    page.figure("curves", figures.curves(list(views.cuts(function)), scale), "Tilts and twists", caption)

    facets = f"A marked plane saves over {LEAST_GAIN:.0%} of its energy by breaking up into facets."
    if function.axis is None:
        figure = figures.spheres(list(views.planes(function, figures.ON_SPHERE, _MAPS)), scale)
        caption = f"The normals in the left crystal, projected stereographically along z; poles are Cartesian. {facets}"
        page.figure("planes", figure, "γ over the sphere", caption)
    else:
        normals = np.column_stack([np.cos(figures.ON_CIRCLE), np.sin(figures.ON_CIRCLE), 0 * figures.ON_CIRCLE])
        page.figure(
            "planes",
            figures.circles(list(views.planes(function, normals, _MAPS)), scale),
            "γ against the plane",
            facets,
        )
