"""Reading a crystal structure: from a CIF with gemmi, and from any other file with ASE."""

import importlib
import io
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pgb.case import text
from pgb.case.contents import MAX_SITES as MAX_SITES
from pgb.case.contents import Contents, Reader
from pgb.errors import InputError

MAX_BYTES = 2**22
_COMPRESSIONS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
# ASE reads the sites of these formats without their symmetry, and so gives another crystal.
_PDB_WITH_GROUP = re.compile(r"(?m)^CRYST1.{49}(?! *(P ?1\b)? *\d* *$)")
_OTHER_WITH_GROUP = re.compile(
    r"(?ms)^CELL\s.*^(SYMM\s|LATT +(?!-1\s))"  # SHELX
    r"|^PBC [^\n]*\((?!P ?1\))"  # Materials Studio's .car
)


def extra(module: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise InputError(f"{purpose} needs the package {package}: pip install ase gemmi spglib") from None


def located(given: Path) -> tuple[Path, str | None]:
    """The file, and which of its structures is meant if the name is FILE@STRUCTURE."""
    name, _, choice = given.name.rpartition("@")
    if name and not os.path.lexists(given) and os.path.lexists(given.parent / name):
        return given.parent / name, choice
    return given, None


def read(given: Path) -> tuple[dict[str, Any], tuple[str, ...], list[str]]:
    """The keys `cell` and `sites` of the file's structure, each site's species, and what to warn of."""
    path, choice = located(given)
    try:
        reader, notes = _chosen(_structures(path), choice, path.name)
        contents = reader()
        keys = _keys(contents)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{path} {error}") from None
    notes += contents.notes
    if contents.least_occupancy < 0.99:
        notes.append("has partly occupied sites, which are taken as full")
    return keys, tuple(contents.species), [f"{path} {note}" for note in notes]


def _chosen(structures: list[tuple[str, Reader]], choice: str | None, file: str) -> tuple[Reader, list[str]]:
    named = {name.lower(): reader for name, reader in structures}
    if len(named) < len(structures):
        named = {str(place): reader for place, (_, reader) in enumerate(structures)}
    names = [name[:40] for name in named]
    listing = ", ".join(names if len(names) <= 8 else [*names[:6], "…", names[-1]])
    if choice is None:
        note = f"has {len(names)} structures ({listing}), and the last is read; to choose, write {file}@{names[0]}"
        return structures[-1][1], [note] * (len(names) > 1)
    if (reader := named.get(choice.lower()) or named.get(choice.lower().removeprefix("data_"))) is None:
        raise ValueError(f"has no structure {choice[:40]!r}; it has {listing}")
    return reader, []


def _keys(contents: Contents) -> dict[str, Any]:
    cell, positions = contents.cell, contents.positions
    if not 0 < len(positions) <= MAX_SITES:
        raise ValueError(f"has {len(positions)} atoms, and a cell may have 1 to {MAX_SITES}")
    if not (np.isfinite(cell).all() and np.isfinite(positions).all()):
        raise ValueError("has a cell or a position that is not a finite number")
    flat = np.ptp(positions[:, 2]) < 1e-3 and not cell[:2, 2].round(9).any()
    # A CIF cannot say that a sheet is not periodic along c, but a wide gap does.
    gap = cell[2, 2] ** 2 > 9 * abs(np.linalg.det(cell[:2, :2])) / len(positions)
    count = 2 if flat and (gap or not contents.periodic_along_c) else 3
    if np.linalg.matrix_rank(cell[:count, :count]) < count:
        raise ValueError("has atoms but no periodic cell; use a format that holds one, such as CIF or POSCAR")
    cell = cell[:count, :count]
    sites = np.linalg.solve(cell.T, positions[:, :count].T).T
    # Rounded, so that a checkpoint has the same figures on another machine.
    return {"cell": (cell.round(10) + 0.0).tolist(), "sites": (sites.round(10) + 0.0).tolist()}


def _structures(path: Path) -> list[tuple[str, Reader]]:
    content = text.decode(_bytes(path)).lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if _PDB_WITH_GROUP.search(content):
        content = _pdb_as_cif(content)
    elif _OTHER_WITH_GROUP.search(content):
        raise ValueError("lists only the sites that its symmetry does not repeat, which ASE ignores; save it as a CIF")
    if re.search(r"_cell[_.]length_a", content, re.IGNORECASE) or path.suffix.lower() == ".cif":
        for package in ("gemmi", "spglib"):
            extra(package, "a CIF file")
        from pgb.case.cif.sites import structures

        return structures(content)
    # Numbered from 0, as in ASE's own FILE@INDEX.
    return [(str(place), partial(_of_atoms, atoms)) for place, atoms in enumerate(_by_ase(path, content))]


def _pdb_as_cif(content: str) -> str:
    try:
        return str(extra("gemmi", "a PDB file").read_pdb_string(content).make_mmcif_document().as_string())
    except RuntimeError as error:
        raise ValueError(f"is no valid PDB file ({str(error).splitlines()[0][:100]})") from None


def _bytes(path: Path) -> bytes:
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"the structure file {path} is a folder or a device")
    try:
        with importlib.import_module(_COMPRESSIONS.get(path.suffix, "io")).open(path, "rb") as file:
            raw: bytes = file.read(MAX_BYTES + 1)
    except Exception as error:  # each compression has errors of its own
        raise InputError(f"cannot read the structure file {path}: {getattr(error, 'strerror', '') or error}") from None
    if len(raw) > MAX_BYTES or not raw.strip():
        size = f"too large; the limit is {MAX_BYTES // 2**20} MB" if raw.strip() else "empty"
        raise InputError(f"the structure file {path} is {size}")
    return raw


@contextmanager
def _ase_without_mpi() -> Iterator[None]:
    """Once mpi4py is loaded, ASE asks MPI for its size even in a serial read. That aborts unless MPI is running."""
    parallel = importlib.import_module("ase.parallel")
    before, parallel.world.comm = parallel.world.comm, parallel.DummyMPI()
    try:
        yield
    finally:
        parallel.world.comm = before


def _by_ase(path: Path, content: str) -> list[Any]:
    ase = extra("ase.io", "a structure file")
    # An absolute path, since ASE takes some bare names for the addresses of databases.
    name = str(path.absolute())
    try:
        with warnings.catch_warnings(), _ase_without_mpi():
            warnings.simplefilter("ignore")
            kind = ase.formats.ioformats[ase.formats.filetype(name)]
            source = io.StringIO(content) if kind.acceptsfd and not kind.isbinary else name
            first, *others = ase.read(source, ":", kind.name, do_not_split_by_at_sign=True, parallel=False)
            return [first, *others]
    except Exception as error:  # ASE's readers raise errors of every kind
        cause = f"{type(error).__name__}: {error}".rstrip(": ")[:200]
        raise InputError(f"ASE finds no structure in {path} ({cause}); use CIF, POSCAR, extxyz or the like") from None


def _of_atoms(atoms: Any) -> Contents:
    least = min((sum(site.values()) for site in atoms.info.get("occupancy", {}).values()), default=1)
    return Contents(np.array(atoms.cell), atoms.positions, atoms.get_chemical_symbols(), least, atoms.pbc[2])
