"""Cartesian sites. A CIF may say how its axes lie in the cell, by a matrix either way, and by a vector."""

import re

import numpy as np

from pgb.arrays import Reals
from pgb.case.cif.blocks import Block, number

# As the core dictionary's two versions and that for macromolecules spell them.
_ENTRY = re.compile(r"_atom_sites_(cartn|fract)_tran[a-z]*_(?:mat|vec)[a-z]*[_\[]([123])(?:\]\[)?([123])?\]?")
_ROUNDED = 0.01  # of the metric, for a matrix that is printed to a few digits


def as_fractions(positions: Reals, block: Block, cell: Reals) -> tuple[Reals, list[str]]:
    """And a warning, if the axes are described only in words."""
    maps = {"cartn": np.zeros((3, 4)), "fract": np.zeros((3, 4))}
    for tag in block.columns:
        if (entry := _ENTRY.fullmatch(tag)) and (texts := block.texts(tag)):
            maps[entry[1]][int(entry[2]) - 1, int(entry[3] or 4) - 1] = number(texts[0], tag)
    for kind, affine in maps.items():
        if (matrix := affine[:, :3]).any():
            edges = matrix if kind == "cartn" else np.linalg.pinv(matrix)
            if abs(edges.T @ edges - cell @ cell.T).max() > _ROUNDED * np.sum(cell**2) / 3:
                raise ValueError(
                    f"has a matrix _atom_sites_{kind}_… that does not fit the edges and angles of its cell"
                )
            shift = affine[:, 3]
            return (
                np.linalg.solve(matrix, (positions - shift).T).T if kind == "cartn" else positions @ matrix.T + shift
            ), []
    worded = block.texts("_atom_sites_cartn_transform_axes")
    note = "describes its Cartesian axes only in words, and they are read with a along x and b in the x-y plane"
    return positions @ np.linalg.inv(cell), [note] * bool(worded)
