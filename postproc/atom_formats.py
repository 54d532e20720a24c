"""Atoms as text: extended XYZ for ASE and OVITO, and a data file for LAMMPS."""

import io
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pgb.arrays import Reals
from pgb.case.structure_file import extra
from postproc.structure.atoms import Atoms

_COLUMNS = "species:S:1:pos:R:3:height:R:1:grain:I:1:order:R:1"
# Spelt out, since extended XYZ needs no further package. X is ASE's atom of no element.
_SYMBOLS = (
    "X H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr Rb Sr Y Zr Nb "
    "Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb Lu Hf Ta W Re Os Ir Pt Au "
    "Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf Es Fm Md No Lr Rf Db Sg Bh Hs Mt Ds Rg Cn Nh Fl "
    "Mc Lv Ts Og"
)
_VACUUM = 10.0  # beyond each free surface: in Å, more than the range of the usual potentials
_MOST_TILT = 0.5 - 1e-9  # of an edge: LAMMPS's limit, which a hexagonal cell must not pass by rounding


class Specimen(NamedTuple):
    atoms: Atoms
    columns: dict[str, np.ndarray]  # each atom's species and order, and then any other field's value there
    cell: Reals  # its vectors as rows
    origin: Reals
    periodic: np.ndarray  # a flag for each vector


def chemical_symbol(given: Any) -> str:
    if not isinstance(given, str) or (symbol := given.capitalize()) not in _SYMBOLS.split():
        raise ValueError("it must be a chemical symbol, such as Fe")
    return symbol


def symbols_of(names: Sequence[str], element: str) -> list[str]:
    """For the fields whose peaks are atoms. Readers know species only by chemical symbols."""
    if len(names) == 1 and (element != "X" or names[0] not in _SYMBOLS.split()):
        return [element]
    spare = (symbol for symbol in _SYMBOLS.split()[1:] if symbol not in names)
    symbols = [name if name in _SYMBOLS.split() else next(spare) for name in names]
    if stand_ins := ", ".join(f"{name} as {symbol}" for name, symbol in zip(names, symbols) if name != symbol):
        warnings.warn(
            f"some fields' names are no chemical symbols, so their atoms are written: {stand_ins}", stacklevel=3
        )
    return symbols


def column_name(name: str, place: int) -> str:
    """For a field's values, which must not pass for one of the format's own columns."""
    taken = {*_COLUMNS.lower().split(":")[::3], "z", "numbers", "positions", "mass", "masses", "charge", "id", "type"}
    return name if name.isascii() and name.lower() not in taken else f"field_{place + 1}"


def extxyz(specimen: Specimen) -> str:
    atoms, columns, cell, origin, periodic = specimen
    further = "".join(f":{name}:R:1" for name in list(columns)[2:])
    flags = " ".join("T" if flag else "F" for flag in periodic)
    head = f'Lattice="{_spelt(cell)}" Origin="{_spelt(origin)}" Properties={_COLUMNS}{further} pbc="{flags}"'
    lines = (
        f"{element} {_spelt(position)} {height:.8f} {grain} {degree:.4f}" + "".join(f" {each:.8g}" for each in rest)
        for position, height, grain, element, degree, *rest in zip(
            atoms.positions, atoms.heights, atoms.grains, *columns.values()
        )
    )
    return "\n".join([str(len(atoms)), head, *lines, ""])


def _spelt(numbers: Reals) -> str:
    return " ".join(f"{number:.8f}" for number in (numbers.round(8) + 0.0).flat)


def lammps_data(specimen: Specimen) -> str:
    """For `units metal` and `atom_style atomic`. ASE turns the cell about x, and gives X the mass 1."""
    ase, writer = (extra(module, "a LAMMPS data file") for module in ("ase", "ase.io.lammpsdata"))
    cell = specimen.cell.copy()
    tilt = cell[2] @ cell[1] / (cell[1] @ cell[1])
    cell[2] += (np.clip(tilt, -_MOST_TILT, _MOST_TILT) - tilt) * cell[1]
    positions = specimen.atoms.positions - specimen.origin
    atoms = ase.Atoms(list(specimen.columns["species"]), positions, cell=cell, pbc=specimen.periodic)
    atoms.wrap(eps=0)
    atoms.center(vacuum=_VACUUM, axis=np.flatnonzero(~specimen.periodic).tolist())
    text = io.StringIO()
    writer.write_lammps_data(text, atoms, masses=True, atom_style="atomic")
    return text.getvalue()
