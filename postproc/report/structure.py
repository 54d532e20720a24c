"""The report's section on a boundary's structure: dislocations in two dimensions, and the block in three."""

import numpy as np

from pgb.errors import InputError
from postproc import tables
from postproc.analysis import Analysis
from postproc.figures import defects, solid
from postproc.report.page import Page
from postproc.result import Result
from postproc.structure import scene
from postproc.structure.atoms import find_atoms, neighbour_counts, polarity, why_no_atoms
from postproc.structure.dislocations import dislocations
from postproc.structure.excess import excess_energy
from postproc.structure.grains import dividing_plane, patch, wavelength


def section(page: Page, analysis: Analysis) -> None:
    result = analysis.result
    if len(result.grains) < 2 or (result.planar and any(grain.liquid for grain in result.grains)):
        return
    page.heading("Structure")
    try:
        (_in_the_plane if result.planar else _in_space)(page, result)
    except InputError as error:
        page.text(f"Not shown: {error}.")


def _in_the_plane(page: Page, result: Result) -> None:
    found, length, middle = dislocations(result), wavelength(result), dividing_plane(result)
    heights = [each.position[1] for each in found.dislocations[:6]]
    y = np.array([0, np.clip(max(heights, default=0) + 2 * length, 24 * length, 60 * length)])
    x = middle + np.array([-1, 1]) * max(5 * length, y[1] / 8)
    sign, sites = polarity(result.case, result.grains[0]), None
    if not why_no_atoms(result.grains, sign, planar=True):
        margin = np.array([-3, 3]) * length
        atoms = find_atoms(result, sign, [tuple(x + margin), tuple(y + margin), (0, 0)])
        counts = neighbour_counts(atoms) if len(atoms) > 20 else np.zeros(1, np.int64)
        # Only a triangular lattice has a number of neighbours that rounding cannot change.
        if all(len(grain.leading) == 6 for grain in result.grains) and np.median(counts) == 6:
            sites = atoms.positions, counts
    caption = f"The dislocations are not marked: {found.note}." if found.note else "Each arrow is centred on its core."
    page.figure("defects", defects.dislocations(result, found, x, y, sites), "The boundary's defects", caption)
    page.table(tables.Table("content", "Dislocation content", ["quantity", "value"], tables.content_rows(found)))
    if found.dislocations:
        page.table(tables.dislocations(found), folded=True)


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
    page.figure("block", solid.picture(block), title, caption)
    hint = "Drag it, or use the arrow keys. After a click, the wheel or + and − zoom."
    page.view(solid.view_data(block), "The same block, to turn", hint)
    caption = (
        "The grand potential over the bulk's, summed along x and smoothed over the atoms. Its mean over the plane is "
        "γ. Dislocations and steps show as bright lines, if they lie more than two atoms apart."
    )
    page.figure("excess-energy", defects.excess_map(*excess_energy(result, side)), "The energy over the plane", caption)
