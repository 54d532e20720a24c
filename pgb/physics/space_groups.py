"""What spglib knows of a structure: its exact symmetric form, its name and its conventional cell."""

import warnings
from typing import Any

import numpy as np

from pgb.arrays import Reals
from pgb.case.structure_file import extra
from pgb.physics.rotations import turn_aligning
from pgb.physics.structure import Structure

_ROUNDING = 5e-3  # of the sites' spacing: what counts as a figure cut short
_NAMES = {(229, 1): "bcc", (225, 1): "fcc", (194, 2): "hcp", (223, 8): "a15", (221, 1): "simple cubic"}


def _in_space(structure: Structure) -> tuple[Reals, Reals]:
    """In units of its spacing. A structure in 2D is stacked, at a distance unlike any of its own."""
    cell = structure.cell / structure.spacing
    if len(cell) == 3:
        return cell, structure.sites
    across = np.cross(*cell)
    height = np.pi * np.linalg.norm(cell, axis=1).sum() * across / np.linalg.norm(across)
    return np.vstack([cell, height]), np.pad(structure.sites, ((0, 0), (0, 1)))


def _dataset(structure: Structure, tolerance: float = _ROUNDING) -> Any:
    spglib = extra("spglib", "a phase given by its structure")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        try:
            return spglib.get_symmetry_dataset((*_in_space(structure), structure.kinds), tolerance)
        except getattr(spglib, "SpglibError", ()):  # older versions return None
            return None


def symmetrised(structure: Structure) -> Structure:
    """With figures such as 0.3333 and 0.866 made exact, in the same cell, frame and origin."""
    cell, sites = _in_space(structure)
    found = _dataset(structure)
    if found is None:
        return structure
    change, shift = _snapped(found.transformation_matrix, 5040, 1e-7), _snapped(found.origin_shift, 24, 2e-3)
    standard = sites @ change.T + shift
    apart = (found.std_positions - standard[:, None] + 0.5) % 1 - 0.5
    standard += apart[np.arange(len(sites)), np.linalg.norm(apart @ found.std_lattice, axis=2).argmin(axis=1)]
    # Of the map from the given cell to the ideal one, only the stretch is wanted.
    _, stretches, axes = np.linalg.svd(np.linalg.solve(cell, change.T @ found.std_lattice).T)
    count = len(structure.cell)
    exact = (cell @ (axes.T * stretches) @ axes)[:count] * structure.spacing
    exact[abs(exact) < 1e-14 * abs(exact).max()] = 0
    return Structure(exact, np.linalg.solve(change, (standard - shift).T).T[:, :count], structure.species)


def _snapped(numbers: Reals, parts: int, tolerance: float) -> Reals:
    nearest = np.rint(numbers * parts) / parts
    return np.where(abs(numbers - nearest) < tolerance, nearest, numbers)


def space_group(structure: Structure) -> str | None:
    """Such as "Fm-3m (225)". A structure in 2D has none."""
    found = _dataset(structure) if len(structure.cell) == 3 else None
    return None if found is None else f"{found.international} ({found.number})"


def conventional_edge(structure: Structure) -> Reals:
    """The edge a of the conventional cell, in the vectors of the given one, which may be primitive or a supercell."""
    cell = _in_space(structure)[0]
    count, found = len(structure.cell), _dataset(structure)
    edges = np.eye(3) if found is None else np.linalg.inv(found.transformation_matrix).T
    # spglib sorts the edges of a cell that is conventional already, and the user's order is the one meant.
    if np.allclose(np.sort(np.linalg.norm(edges @ cell, axis=1)), np.sort(np.linalg.norm(cell, axis=1))):
        return np.eye(count)[0]
    return next(edge[:count] for edge in edges if np.allclose(edge[count:], 0))


def standardised(structure: Structure) -> tuple[Structure, Reals]:
    """In its conventional cell, with a along x and b in the x-y plane; and the turn from the given frame to that."""
    found, count = _dataset(structure), len(structure.cell)
    if found is None:
        return structure, np.eye(3)
    cell, sites, turn = found.std_lattice * structure.spacing, found.std_positions, found.std_rotation_matrix
    if count == 2:  # spglib may put the stacking along any edge
        edges = np.argsort(np.linalg.norm(cell, axis=1).round(9), kind="stable")[:2]
        upright = turn_aligning(cell[edges[0]], np.cross(*cell[edges]))
        cell, sites, turn = cell[edges] @ upright.T, sites[:, edges], upright @ turn
    names = sorted(set(structure.species))
    return Structure(cell, sites, tuple(names[kind] for kind in found.std_types if names)), turn


def name_of(peaks: Structure) -> str:
    """For the peaks of a field in 3D, which are known only as well as its grid allows."""
    twins = peaks.distances(peaks.sites) < 0.3 * peaks.spacing
    distinct = Structure(peaks.cell, peaks.sites[~np.tril(twins, -1).any(axis=1)])
    found = _dataset(distinct, 0.2)
    if found is None:
        return "another phase"
    count = len(set(found.mapping_to_primitive.tolist()))
    sites = f"{count} peak{'s' * (count > 1)} a primitive cell"
    return _NAMES.get((found.number, count), f"a structure of space group {found.international} with {sites}")
