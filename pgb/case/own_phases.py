"""Checking a phase that the user defines."""

import re
from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from pgb.case import hints
from pgb.case.contents import MAX_SITES
from pgb.case.merging import Settings
from pgb.case.values import one_line
from pgb.errors import InputError
from pgb.physics.phases import Phase
from pgb.physics.space_groups import standardised
from pgb.physics.structure import Structure

Rows = tuple[tuple[float, ...], ...]
_OF_STRUCTURE = {"cell", "sites", "conventional"}


def by_field(settings: Settings, fields: Sequence[str]) -> Settings:
    """With each phase's sites in one key. A file's species go to the fields of their names, if there are such."""
    settings = dict(settings)
    for key in [key for key in settings if re.fullmatch(r"(?s)phases\.[^.]*\.sites\..*", key)]:
        sites, _, name = key.rpartition(".")
        if name not in fields:
            raise InputError(one_line(f"{key[:100]}: the field {name[:40]} is unknown; {hints.hint(name, fields)}"))
        if not isinstance(settings.setdefault(sites, {}), dict):
            raise InputError(one_line(f"give either {sites} or {key}, not both"))
        settings[sites][name] = settings.pop(key)
    for table in [key.removeprefix("species.") for key in settings if key.startswith("species.")]:
        species, file = settings[f"species.{table}"], settings[f"file.{table}"]
        kinds = {element for site in species for element in site.split("/")}
        if set(species) <= set(fields):
            sites = settings[f"{table}.sites"]
            settings[f"{table}.sites"] = {
                name: tuple(compress(sites, map(name.__eq__, species))) for name in fields if name in kinds
            }
        elif kinds & set(fields):
            raise InputError(
                f"{file} has {min(set(species) - set(fields))}, and no field has that name; add such a field"
            )
        elif len(kinds) > 1:
            whose = "the model's one field" if len(fields) == 1 else f"no field has their names, so {fields[0]}"
            settings[f"note.{table}.species"] = (
                f"{file} has {' and '.join(sorted(kinds))}, and {whose} treats them alike"
            )
    return settings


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
        found = _distinct_sites(table, keys["cell"], keys["sites"])
        found = _conventional(table, found) if keys.get("conventional") else found
        by_species = {name: _rows(found.of_species(name).sites) for name in sorted(set(found.species))}
        return Phase(name, cell=_rows(found.cell[:, : len(found.cell)]), sites=by_species or _rows(found.sites))
    phase = Phase(name, **keys)
    if len({len(row) for row in (*phase.projection, *phase.waves)}) > 1:
        raise InputError(f"[{table}]: the three rows of projection and all the waves must have the same length")
    if phase.amplitudes is not None and (len(phase.amplitudes) != len(phase.waves) or not all(phase.amplitudes)):
        raise InputError(f"{table}.amplitudes needs one number other than 0 for each of the {len(phase.waves)} waves")
    for wave in phase.waves:
        if np.linalg.norm(np.dot(phase.projection, wave)) <= 1e-6 * np.abs(phase.projection).max():
            raise InputError(f"{table}.waves: {list(wave)} has the wave vector 0")
    return phase


def _rows(array: np.ndarray) -> Rows:
    return tuple(map(tuple, array.tolist()))


def _conventional(table: str, given: Structure) -> Structure:
    found, _ = standardised(given)
    if len(found.sites) > MAX_SITES:
        raise InputError(f"{table}.conventional: that cell has {len(found.sites)} sites, and the limit is {MAX_SITES}")
    # Rounded, so that a checkpoint has the same figures on another machine.
    edges = [[float(f"{entry:.11g}") + 0.0 for entry in row] for row in found.cell.tolist()]
    cell = np.where(abs(found.cell) < 1e-11 * found.spacing, 0, edges)
    return Structure(cell, found.sites.round(10) % 1 + 0.0, found.species)


def _distinct_sites(table: str, cell: Rows, sites: Rows | Mapping[str, Rows]) -> Structure:
    """Without those that repeat another of their species, as the corners of a cell do."""
    every = [site for rows in (sites.values() if isinstance(sites, Mapping) else [sites]) for site in rows]
    if {len(row) for row in (*cell, *every)} != {len(cell)} or len(every) > MAX_SITES:
        raise InputError(
            f"[{table}]: give three vectors and up to {MAX_SITES} sites of three entries each, or in 2D two of two"
        )
    sizes = np.linalg.svd(cell, compute_uv=False)
    if sizes[-1] <= 1e-4 * sizes[0] or sizes[0] < 1e-20:
        raise InputError(f"{table}.cell: its vectors span no {'area' if len(cell) == 2 else 'volume'}")
    given = Structure.of(cell, sites)
    same = (given.reduced.distances(given.reduced.sites) < 0.01 * given.spacing) & (given.kinds[:, None] == given.kinds)
    first = ~np.tril(same, -1).any(axis=1)
    distinct = Structure(given.cell, given.sites[first], tuple(compress(given.species, first)))
    if distinct.neighbour_distance < 0.3 * distinct.spacing:
        raise InputError(
            f"{table}.sites: two of them, or their images, are only {distinct.neighbour_distance:.3g} apart, where "
            f"the mean spacing is {distinct.spacing:.3g}; sites are fractions of the cell's vectors"
        )
    return distinct
