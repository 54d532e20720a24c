"""Checking a phase that the user defines."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pgb.case.contents import MAX_SITES
from pgb.case.values import one_line
from pgb.errors import InputError
from pgb.physics.phases import Phase
from pgb.physics.space_groups import standardised
from pgb.physics.structure import Structure

Rows = tuple[tuple[float, ...], ...]
_OF_STRUCTURE = {"cell", "sites", "conventional"}


def own_phase(name: str, keys: Mapping[str, Any]) -> Phase:
    """From keys of the right kinds."""
    table = one_line(f"phases.{name[:60]}")
    if "file" in keys:
        raise InputError(f"[{table}] names a file, which a stored case cannot")
    structure = bool(keys.keys() & _OF_STRUCTURE)
    if structure and keys.keys() - _OF_STRUCTURE:
        raise InputError(f"[{table}] takes either a structure (a file, or cell and sites) or projection and waves")
    for key in ("cell", "sites") if structure else ("projection", "waves"):
        if key not in keys:
            raise InputError(f"[{table}] needs the key {key}")
    if structure:
        cell, sites = keys["cell"], _distinct_sites(table, keys["cell"], keys["sites"])
        if keys.get("conventional"):
            cell, sites = _conventional(table, cell, sites)
        return Phase(name, cell=cell, sites=sites)
    phase = Phase(name, **keys)
    if len({len(row) for row in (*phase.projection, *phase.waves)}) > 1:
        raise InputError(f"[{table}]: the three rows of projection and all the waves must have the same length")
    if phase.amplitudes is not None and (len(phase.amplitudes) != len(phase.waves) or not all(phase.amplitudes)):
        raise InputError(f"{table}.amplitudes needs one number other than 0 for each of the {len(phase.waves)} waves")
    for wave in phase.waves:
        if np.linalg.norm(np.dot(phase.projection, wave)) <= 1e-6 * np.abs(phase.projection).max():
            raise InputError(f"{table}.waves: {list(wave)} has the wave vector 0")
    return phase


def _conventional(table: str, cell: Rows, sites: Rows) -> list[Rows]:
    found, _ = standardised(Structure(np.pad(cell, ((0, 0), (0, 3 - len(cell)))), np.array(sites)))
    if len(found.sites) > MAX_SITES:
        raise InputError(f"{table}.conventional: that cell has {len(found.sites)} sites, and the limit is {MAX_SITES}")
    # Rounded, so that a checkpoint has the same figures on another machine.
    edges = [[float(f"{entry:.11g}") + 0.0 for entry in row] for row in found.cell[:, : len(cell)].tolist()]
    tidy = np.where(abs(found.cell[:, : len(cell)]) < 1e-11 * found.spacing, 0, edges), found.sites.round(10) % 1 + 0.0
    return [tuple(map(tuple, rows.tolist())) for rows in tidy]


def _distinct_sites(table: str, cell: Rows, sites: Rows) -> Rows:
    """Without those that repeat another, as the corners of a cell do."""
    if {len(row) for row in (*cell, *sites)} != {len(cell)}:
        raise InputError(f"[{table}]: give three vectors and sites of three entries each, or in 2D two of two")
    sizes = np.linalg.svd(cell, compute_uv=False)
    if sizes[-1] <= 1e-4 * sizes[0] or sizes[0] < 1e-20:
        raise InputError(f"{table}.cell: its vectors span no {'area' if len(cell) == 2 else 'volume'}")
    given = Structure(np.array(cell), np.array(sites))
    repeats = np.tril(given.reduced.distances(given.reduced.sites) < 0.01 * given.spacing, -1).any(axis=1)
    distinct = Structure(given.cell, given.sites[~repeats])
    if distinct.neighbour_distance < 0.3 * distinct.spacing:
        raise InputError(
            f"{table}.sites: two of them, or their images, are only {distinct.neighbour_distance:.3g} apart, where "
            f"the mean spacing is {distinct.spacing:.3g}; sites are fractions of the cell's vectors"
        )
    return tuple(site for site, repeated in zip(sites, np.ravel(repeats)) if not repeated)
