"""Reading a crystal structure from a CIF, or from any other file that ASE reads."""

import importlib
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from pgb.case import text
from pgb.errors import InputError

MAX_BYTES = 2**22
MAX_SITES = 500


def extra(module: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise InputError(f"{purpose} needs the package {package}: pip install ase spglib") from None


def read(path: Path) -> tuple[dict[str, Any], list[str]]:
    """The keys `cell` and `sites` of the file's last structure, and what to warn of."""
    atoms = _atoms(path)
    if not 0 < len(atoms) <= MAX_SITES:
        raise InputError(f"{path} has {len(atoms)} atoms, and a cell may have 1 to {MAX_SITES}")
    cell, positions = np.array(atoms.cell), atoms.positions
    flat = np.ptp(positions[:, 2]) < 1e-3 and not cell[:2, 2].round(9).any()
    # A CIF cannot say that a sheet is not periodic along c, but a wide gap does.
    gap = cell[2, 2] ** 2 > 9 * abs(np.linalg.det(cell[:2, :2])) / len(atoms)
    count = 2 if flat and (gap or not atoms.pbc[2]) else 3
    if np.linalg.matrix_rank(cell[:count, :count]) < count:
        raise InputError(f"{path} has atoms but no periodic cell; use a format that holds one, such as CIF or POSCAR")
    cell = cell[:count, :count]
    sites = np.linalg.solve(cell.T, positions[:, :count].T).T
    # Rounded, so that a checkpoint has the same figures on another machine.
    keys = {"cell": (cell.round(10) + 0.0).tolist(), "sites": (sites.round(10) + 0.0).tolist()}
    species = sorted(set(atoms.get_chemical_symbols()))
    notes = [f"{path} has {' and '.join(species)}, and the model's one field treats them alike"] * (len(species) > 1)
    if any(sum(site.values()) < 0.99 for site in atoms.info.get("occupancy", {}).values()):
        notes.append(f"{path} has partly occupied sites, which are taken as full")
    return keys, notes


@contextmanager
def _ase_without_mpi() -> Iterator[None]:
    """Once mpi4py is loaded, ASE asks MPI for its size even in a serial read. That aborts unless MPI is running."""
    parallel = importlib.import_module("ase.parallel")
    before, parallel.world.comm = parallel.world.comm, parallel.DummyMPI()
    try:
        yield
    finally:
        parallel.world.comm = before


def _atoms(path: Path) -> Any:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"the structure file {path} is a folder or a device")
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the structure file {path}: {error.strerror}") from None
    if len(raw) > MAX_BYTES or not raw.strip():
        size = f"too large; the limit is {MAX_BYTES // 2**20} MB" if raw.strip() else "empty"
        raise InputError(f"the structure file {path} is {size}")
    ase = extra("ase.io", "a structure file")
    # An absolute path, since ASE takes some bare names for the addresses of databases.
    name = str(path.absolute())
    try:
        with warnings.catch_warnings(), _ase_without_mpi():
            warnings.simplefilter("ignore")
            content = text.decode(raw).lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
            is_cif = "_cell_length_a" in content.lower()
            kind = ase.formats.ioformats["cif" if is_cif else ase.formats.filetype(name)]
            if is_cif:
                return ase.read(io.BytesIO(content.lstrip().encode("latin-1", "replace")), format="cif", parallel=False)
            if kind.acceptsfd and not kind.isbinary and not ase.formats.get_compression(name)[1]:
                return ase.read(io.StringIO(content), format=kind.name, parallel=False)
            return ase.read(name, format=kind.name, do_not_split_by_at_sign=True, parallel=False)
    except Exception as error:  # ASE's readers raise errors of every kind
        cause = f"{type(error).__name__}: {error}".rstrip(": ")[:200]
        raise InputError(f"ASE finds no structure in {path} ({cause}); it reads CIF, POSCAR, extxyz and more") from None
