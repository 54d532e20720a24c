"""The density's peaks as atoms, in the extended XYZ format of ASE and OVITO."""

import os
import re
from dataclasses import replace

import numpy as np

from pgb.arrays import Reals
from pgb.bulk.phase import conventional_cell
from pgb.case import values
from pgb.case.schema import Case
from pgb.errors import InputError
from pgb.files.format import BulkFile
from postproc.export import Span, box_of, case_of, output_of, replacing, source_of
from postproc.result import Result
from postproc.structure.atoms import Atoms, atoms_with_order, polarity
from postproc.structure.grains import crystals, periodic_cell
from postproc.waves import Crystal

_COLUMNS = "species:S:1:pos:R:3:height:R:1:grain:I:1:order:R:1"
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
) -> int:
    """Write the atoms in this box, and give their number. Without y and z, a commensurate boundary gives its cell."""
    source, case = source_of(result), case_of(result)
    path = output_of(result, path, ".extxyz")
    if path.suffix.lower() not in (".extxyz", ".xyz"):
        raise InputError(f"the output {path} must end in .extxyz, by which ASE and OVITO know it")
    if not (isinstance(element, str) and re.fullmatch(r"[A-Za-z]{1,2}", element)):
        raise InputError("element must be a chemical symbol, such as Fe")
    grains = crystals(source) if isinstance(source, Result) else [source]
    scale = 1.0 if lattice_constant is None else _scale(case, grains[0], lattice_constant)
    finest = values.checked("spacing", values.between(1e-9, 1e9), 1e9 if spacing is None else spacing)

    box = np.array(box_of(source, x, y, z))
    thickness = np.where(box[:, 1] > box[:, 0], box[:, 1] - box[:, 0], grains[0].wavelength)
    origin, cell = box[:, 0].copy(), np.diag(thickness)
    periods = periodic_cell(source) if isinstance(source, Result) and y is None and z is None else None
    periodic = np.arange(1, 1 + (0 if periods is None else len(periods)))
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
    atoms = atoms[inside]
    flags = " ".join("T" if axis in periodic else "F" for axis in range(3))
    head = f'Lattice="{_spelt(scale * cell)}" Origin="{_spelt(scale * origin)}" Properties={_COLUMNS} pbc="{flags}"'
    lines = _lines(replace(atoms, positions=scale * atoms.positions), order[inside], element.capitalize())
    with replacing(path, result) as file:
        file.write("\n".join([str(len(atoms)), head, *lines, ""]).encode())
    return len(atoms)


def _scale(case: Case | None, crystal: Crystal, lattice_constant: float | str) -> float:
    wanted = values.checked("lattice_constant", values.between(1e-9, 1e9), lattice_constant)
    sides = [side for side in (case.left, case.right) if side.phase == crystal.record.phase] if case else []
    cell = conventional_cell(case.phase(sides[0]), crystal.record.projection) if case and sides else None
    if cell is None:
        raise InputError(f"the phase {crystal.record.phase} has no known unit cell, and so no lattice constant")
    return wanted / float(np.linalg.norm(cell[0]))


def _spelt(numbers: Reals) -> str:
    return " ".join(f"{number:.8f}" for number in (numbers.round(8) + 0.0).flat)


def _lines(atoms: Atoms, order: Reals, element: str) -> list[str]:
    return [
        f"{element} {_spelt(position)} {height:.8f} {grain} {degree:.4f}"
        for position, height, grain, degree in zip(atoms.positions, atoms.heights, atoms.grains, order)
    ]
