"""The density's peaks as a file of atoms: which of them, in which cell, and at which scale."""

import itertools
import os
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pgb.arrays import Reals
from pgb.bulk.crystal import structure_of
from pgb.bulk.phase import conventional_cell
from pgb.case import values
from pgb.errors import InputError
from pgb.files.format import BulkFile
from pgb.physics.phases import BuiltIn
from pgb.physics.space_groups import conventional_edge
from postproc.atom_formats import Specimen, chemical_symbol, column_name, extxyz, lammps_data, symbols_of
from postproc.export import ATOM_SUFFIXES, LAMMPS_SUFFIXES, Span, box_of, case_of, output_of, replacing, source_of
from postproc.result import Result
from postproc.structure.atoms import atoms_with_order, polarity, with_sites
from postproc.structure.grains import crystals, periodic_cell
from postproc.waves import Crystal

MAX_ATOMS = 10**7  # their text takes about a gigabyte
_SEAM = 1e-5  # of a period: an atom on the cell's face belongs to its lower side, whichever way it was rounded


def export_atoms(
    result: Result | BulkFile,
    path: str | os.PathLike[str],
    *,
    x: Span | None = None,
    y: Span | None = None,
    z: Span | None = None,
    spacing: float | str | None = None,
    lattice_constant: float | str | None = None,
    element: str = "X",
    repeat: Sequence[int | str] = (1, 1),
) -> int:
    """Write the atoms in this box, and give their number. Without y and z, a commensurate boundary gives its cell."""
    source, case = source_of(result), case_of(result)
    path = output_of(result, path, ".extxyz")
    if path.suffix.lower() not in ATOM_SUFFIXES:
        raise InputError(f"the output {path} must end in .extxyz, by which ASE and OVITO know it, or .data for LAMMPS")
    element = values.checked("element", chemical_symbol, element)
    counts = values.checked("repeat", values.list_of(values.integer(1, MAX_ATOMS), 2, 2), repeat)
    grains = crystals(source) if isinstance(source, Result) else [source]
    scale = case.units.angstroms if case else 1.0
    scale = scale if lattice_constant is None else _scale(grains[0], lattice_constant)
    finest = values.checked("spacing", values.between(1e-30, 1e30), 1e30 if spacing is None else spacing)

    box = np.array(box_of(result, x, y, z))
    thickness = np.where(box[:, 1] > box[:, 0], box[:, 1] - box[:, 0], grains[0].wavelength)
    origin, cell = box[:, 0].copy(), np.diag(thickness)
    periods = periodic_cell(source) if isinstance(source, Result) and y is None and z is None else None
    periodic = np.arange(1, 1 + (0 if periods is None else len(periods)))
    if any(count > 1 for count in counts[len(periodic) :]):
        raise InputError(
            f"the atoms cannot be repeated along {'yz'[len(periodic) :].replace('yz', 'y or z')}: that needs a "
            "commensurate boundary that varies in that direction, and no box in y and z"
        )
    if periods is not None:
        cell[periodic, 1:] = periods
        margin = 2 * _SEAM * abs(periods).sum()
        ends = np.stack([np.minimum(periods, 0).sum(axis=0) - margin, np.maximum(periods, 0).sum(axis=0) + margin], 1)
        box[periodic] = ends[: len(periods)]

    atoms, order = atoms_with_order(source, polarity(case, grains[0]), box.tolist(), spacing=finest)
    shares = ((atoms.positions - origin) @ np.linalg.inv(cell))[:, periodic]
    inside = ((shares >= -_SEAM) & (shares < 1 - _SEAM)).all(axis=1)
    if not inside.any():
        raise InputError("there is no atom in this box; make it larger")
    scaled = replace(atoms, positions=scale * atoms.positions)[inside]
    peaked = with_sites(grains[0])
    symbols = dict(zip(peaked, symbols_of([source.names[place] for place in peaked], element)))
    columns = {"species": np.array([symbols[place] for place in scaled.species]), "order": order[inside]}
    for place, name in enumerate(source.names):
        if place not in peaked:
            columns[column_name(name, place)] = source.fields[place].sheets(1e-7).at(atoms.positions[inside])
    specimen = Specimen(scaled, columns, scale * cell, scale * origin, np.isin(range(3), periodic))
    if for_lammps := path.suffix.lower() in LAMMPS_SUFFIXES:
        counts = _upright_counts(specimen.cell, counts)
    specimen = _repeated(specimen, counts) if max(counts) > 1 else specimen
    text = lammps_data(specimen) if for_lammps else extxyz(specimen)
    with replacing(path, result) as file:
        file.write(text.encode())
    return len(specimen.atoms)


def _least_tilted(cell: Reals, counts: Sequence[int]) -> Reals:
    """The repeated cell, whose last edge leans by at most half a period, as LAMMPS wants."""
    repeated = cell * np.array([1, *counts])[:, None]
    repeated[2] -= round(repeated[2] @ cell[1] / (cell[1] @ cell[1])) * cell[1]
    return repeated


def _upright_counts(cell: Reals, counts: Sequence[int]) -> tuple[int, int]:
    """LAMMPS also warns of a tilt beyond half the height along z, as that of any one hexagonal cell is."""
    for count in itertools.count(counts[1]):
        _, first, second = _least_tilted(cell, (counts[0], count))
        if abs(first @ second) < (0.5 - 1e-6) * np.linalg.norm(np.cross(first, second)):
            break
    if count > counts[1]:
        warnings.warn(
            f"the cell is repeated {count} times along z, so that its box is not too skew for LAMMPS", stacklevel=3
        )
    return counts[0], count


def _repeated(specimen: Specimen, counts: Sequence[int]) -> Specimen:
    if (total := len(specimen.atoms) * counts[0] * counts[1]) > MAX_ATOMS:
        raise InputError(f"the repeated cell has {total:,} atoms, and the limit is {MAX_ATOMS:,}")
    shifts = np.array(list(itertools.product(*map(range, counts)))) @ specimen.cell[1:]
    cell = _least_tilted(specimen.cell, counts)
    positions: Reals = (shifts[:, None] + specimen.atoms.positions).reshape(-1, 3)
    outside = np.floor((positions - specimen.origin) @ np.linalg.inv(cell) + _SEAM) * specimen.periodic
    copies = np.tile(np.arange(len(specimen.atoms)), len(shifts))
    atoms = replace(specimen.atoms[copies], positions=positions - outside @ cell)
    return specimen._replace(
        atoms=atoms, columns={name: own[copies] for name, own in specimen.columns.items()}, cell=cell
    )


def _scale(crystal: Crystal, lattice_constant: float | str) -> float:
    wanted = values.checked("lattice_constant", values.between(1e-9, 1e9), lattice_constant)
    if not (phase := crystal.phase) or (cell := conventional_cell(phase, crystal.record.projection)) is None:
        raise InputError(f"the phase {crystal.record.phase} has no known unit cell, and so no lattice constant")
    edge = given = float(np.linalg.norm(cell[0]))
    if phase.sites and not isinstance(phase, BuiltIn):
        edge = float(np.linalg.norm(conventional_edge(structure_of(phase)) @ cell))
    if not np.isclose(edge, given):
        warnings.warn(
            f"the cell that was given for {crystal.record.phase} is not the conventional one, whose edge a is set to "
            f"{wanted:g} Å; its own first vector becomes {wanted * given / edge:.4g} Å",
            stacklevel=3,
        )
    return wanted / edge
