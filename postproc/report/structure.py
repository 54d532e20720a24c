"""The report's section on a boundary's structure: dislocations in two dimensions, and the block in three."""

import numpy as np

from pgb.errors import InputError
from postproc import tables
from postproc.analysis import Analysis
from postproc.figures import defects, solid
from postproc.figures.columns import along_the_axis
from postproc.indices import customary_direction, customary_plane, spelt
from postproc.report.page import Page
from postproc.result import Result
from postproc.structure import scene
from postproc.structure.atoms import find_atoms, neighbour_counts, polarity
from postproc.structure.columns import Columns, columns
from postproc.structure.dislocations import dislocations
from postproc.structure.excess import excess_energy
from postproc.structure.grains import dividing_plane, patch, wavelength


def section(page: Page, analysis: Analysis) -> None:
    result = analysis.result
    if len(result.grains) < 2 or (result.planar and any(grain.liquid for grain in result.grains)):
        return
    page.heading("Structure")
    try:
        if found := columns(result):
            _along_the_axis(page, result, found)
        if result.planar:
            _in_the_plane(page, result, triangular=bool(found and found.coordination == 6))
        else:
            _in_space(page, result)
    except InputError as error:
        page.text(f"Not shown: {error}.")


def _along_the_axis(page: Page, result: Result, found: Columns) -> None:
    sigma, planes = result.summary.get("geometry", {}).get("sigma"), map(customary_plane, result.grains)
    words = [f"Σ{sigma}"] * bool(sigma) + [" | ".join(dict.fromkeys(spelt(plane) for plane in planes if plane))]
    if result.planar:
        title, caption = (
            "The atoms and their bonds",
            "A bond joins two nearest neighbours.",
        )
    else:
        title, caption = (
            "The atoms along the axis",
            "One period in depth. Each atom is shaded by the nearest layer of its own grain.",
        )
        words += [f"along {spelt(axis, '[]')}" for axis in [customary_direction(result.grains[0], found.axis)] if axis]
    figure = along_the_axis(found, result.scales.length, " ".join(filter(None, words)))
    page.figure("atoms", figure, title, f"{caption} The left grain is below.")


def _in_the_plane(page: Page, result: Result, triangular: bool) -> None:
    found, length, middle = dislocations(result), wavelength(result), dividing_plane(result)
    heights = [each.position[1] for each in found.dislocations[:6]]
    y = np.array([0, np.clip(max(heights, default=0) + 2 * length, 24 * length, 60 * length)])
    x = middle + np.array([-1, 1]) * max(5 * length, y[1] / 8)
    sites = None
    if triangular:  # only then can rounding not change the number of neighbours
        sign, margin = polarity(result.case, result.grains[0]), np.array([-3, 3]) * length
        atoms = find_atoms(result, sign, [tuple(x + margin), tuple(y + margin), (0, 0)])
        sites = (atoms.positions, neighbour_counts(atoms)) if len(atoms) > 20 else None
    caption = f"The dislocations are not marked: {found.note}." if found.note else "Each arrow is centred on its core."
    page.figure("defects", defects.dislocations(result, found, x, y, sites), "The boundary's defects", caption)
    page.table(
        tables.Table(
            "content", "Dislocation content", ["quantity", "value"], tables.content_rows(found, result.scales.length)
        )
    )
    if found.dislocations:
        page.table(tables.dislocations(found, result.scales.length), folded=True)


def _in_space(page: Page, result: Result) -> None:
    side = patch(result)
    block = scene.scene(result, side)
    if isinstance(block, scene.Balls):
        title = "The atoms, by their local order"
        caption = "Order is 1 where an atom and its neighbours lie as in either grain."
    else:
        title = "An isosurface of the core"
        caption = f"It lies {scene.LEVEL:g} of the way from the mean density to that of the bulk's peaks."
    if any(grain.liquid for grain in result.grains):
        caption += " The melt is on top, and the peaks fade towards it."
    else:
        caption += " The normal x points up, and the right grain is partly cut away."
    page.figure("block", solid.picture(block, result.scales.length), title, caption)
    hint = "Drag it, or use the arrow keys. After a click, the wheel or + and − zoom."
    page.view(solid.view_data(block), "The same block, to turn", hint)
    caption = (
        "The grand potential over the bulk's, summed along x and smoothed over the atoms. Its mean over the plane is "
        "γ. Dislocations and steps show as bright lines, if they lie more than two atoms apart."
    )
    page.figure(
        "excess-energy",
        defects.excess_map(*excess_energy(result, side), result.scales),
        "The energy over the plane",
        caption,
    )
