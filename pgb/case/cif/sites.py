"""From a CIF's cell, its listed sites and its symmetry to all the sites of the cell."""

import re
from functools import partial

import gemmi
import numpy as np

from pgb.arrays import Reals
from pgb.case.cif.blocks import Block, blocks, number
from pgb.case.cif.cartesian import as_fractions
from pgb.case.cif.symmetry import Setting, Statement, statements
from pgb.case.contents import MAX_SITES, Contents, Reader

_SAME = 2.5e-3  # in fractions of the cell: the images of 0.333 and 0.667 are up to 0.002 apart


def structures(content: str) -> list[tuple[str, Reader]]:
    """The blocks that have sites, by name."""
    found = [block for block in blocks(content) if {"_atom_site_fract_x", "_atom_site_cartn_x"} & block.columns.keys()]
    if not found:
        raise ValueError("has no sites: it needs a loop with _atom_site_fract_x, _y and _z")
    return [(block.name, partial(_contents, block)) for block in found]


def _contents(block: Block) -> Contents:
    cell = _cell(block)
    listed, elements, occupancies, notes = _listed_sites(block, cell)
    species = ["/".join(sorted(set(np.array(elements)[_coincide(listed, site)]))) for site in listed]
    if said := statements(block, cell):
        sites, origins = _images(listed, said[0].settings[0])
        species = [species[origin] for origin in origins]
        notes += _other_readings(listed, sites, said) if len(sites) <= MAX_SITES else []
    else:
        sites = listed
        notes.append("names no space group, so its sites are taken to be all; if so, add _space_group_IT_number 1")
    if len(sites) > MAX_SITES:
        raise ValueError(f"has more than {MAX_SITES} atoms, which is the limit for a cell")
    filling = [occupancies[_coincide(listed, site)].sum() for site in listed]
    return Contents(cell, sites @ cell, species, min(filling), notes=notes)


def _cell(block: Block) -> Reals:
    """As rows, with a along x and b in the x-y plane."""

    def value(tag: str, default: str | None = None) -> float:
        return number((block.column(tag) or [default])[0], tag)

    edges = [value(f"_cell_length_{edge}") for edge in "abc"]
    angles = [value(f"_cell_angle_{angle}", "90") for angle in ("alpha", "beta", "gamma")]
    if min(edges) < 1e-6 or min(angles) < 1e-3 or max(2 * max(angles) - sum(angles), sum(angles) - 360) > -1e-3:
        raise ValueError(f"has the edges {edges} and the angles {angles}, which make no cell")
    if max(angles) <= np.pi:
        raise ValueError(f"has the angles {angles}, which seem to be in radians; a CIF has degrees")
    return np.array(gemmi.UnitCell(*edges, *angles).orth.mat.tolist()).T


def _listed_sites(block: Block, cell: Reals) -> tuple[Reals, list[str], Reals, list[str]]:
    """Those that hold an atom: their fractions, species and occupancies; and a note on the empty ones."""
    kind = "fract" if block.column("_atom_site_fract_x") or "_atom_site_cartn_x" not in block.columns else "cartn"
    axes = [f"{kind}_{axis}" for axis in "xyz"]
    columns = {
        name: block.column(f"_atom_site_{name}") for name in (*axes, "label", "type_symbol", "occupancy", "calc_flag")
    }
    if len({len(column) for column in columns.values()} - {0}) > 1:
        raise ValueError("has columns _atom_site_… of different lengths; put them into one loop")
    positions, species, occupancies, empty = [], [], [], []
    for row in range(max(map(len, columns.values()))):
        site = {name: column[row] for name, column in columns.items() if column}
        label = (site.get("label") or f"number {row + 1}")[:20]
        occupancy = number(site.get("occupancy") or "1", f"the occupancy of the site {label}")
        if occupancy < 0:
            raise ValueError(f"has a negative occupancy at the site {label}")
        if occupancy == 0 or site.get("calc_flag") == "dum":
            empty.append(label)
            continue
        positions.append([number(site.get(axis), f"_atom_site_{axis} of the site {label}") for axis in axes])
        species.append(_element(site.get("type_symbol") or site.get("label") or "X"))
        occupancies.append(occupancy)
    if not positions:
        raise ValueError("has no site that holds an atom")
    notes = [f"has no atom at {', '.join([*dict.fromkeys(empty)][:5])}, so such sites are left out"] if empty else []
    fractions = np.array(positions)
    if kind == "cartn":
        fractions, doubts = as_fractions(fractions, block, cell)
        notes += doubts
    return fractions, species, np.array(occupancies), notes


def _element(label: str) -> str:
    """Fe for Fe1, FE and Fe3+; O for OA."""
    letters = re.sub(r"[^A-Za-z].*", "", label)[:2].capitalize()
    return letters if gemmi.Element(letters).atomic_number else letters[:1] or "X"


def _coincide(sites: Reals, site: Reals) -> np.ndarray:
    return abs((sites - site + 0.5) % 1 - 0.5).max(axis=1) < _SAME


def _images(listed: Reals, setting: Setting) -> tuple[Reals, list[int]]:
    """The images of each listed site in turn, and whose they are. It gives up beyond the limit for a cell."""
    sites, origins = np.zeros((0, 3)), list[int]()
    turns, shifts = setting.operations[:, :3, :3], setting.operations[:, :3, 3]
    for origin, first in enumerate(listed):
        # The images of images count too, since a list of operations may hold only the generators.
        waiting = turns @ first + shifts
        while len(waiting) and len(sites) <= MAX_SITES:
            site = waiting[0].round(12) % 1
            if _coincide(sites, site).any():
                waiting = waiting[~_coincide(waiting, site)]
            else:
                sites, waiting = np.vstack([sites, site]), np.vstack([waiting, turns @ site + shifts])
                origins.append(origin)
    return sites, origins


def _other_readings(listed: Reals, sites: Reals, said: list[Statement]) -> list[str]:
    """A note if the first statement may mean other sites, or if a later one cannot mean these."""

    def rivals(settings: list[Setting]) -> list[tuple[str, int]]:
        readings = [(setting.name, _images(listed, setting)[0]) for setting in settings]
        return [
            (name, len(other))
            for name, other in readings
            if len(other) != len(sites) or not all(_coincide(sites, site).any() for site in other)
        ]

    first, notes = said[0], []
    for name, count in rivals(first.settings[1:])[:1]:
        notes.append(
            f"has {first.words}, which leaves the origin or the axes open: it is read as {first.settings[0].name!r} "
            f"(sites: {len(sites)}), but may mean {name!r} (sites: {count}); write the one that you mean"
        )
    for words, settings in said[1:]:
        if len(others := rivals(settings)) == len(settings):
            return [
                *notes,
                f"contradicts itself: it is read by {first.words} (sites: {len(sites)}), "
                f"but {words} gives another crystal (sites: {others[0][1]}); remove the one that is wrong",
            ]
    return notes
