"""The result file's format, for the writer and all readers. It needs no MPI. docs/result-file.md describes it."""

import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pgb.arrays import Complexes, Integers, Reals
from pgb.errors import InputError

FORMAT_VERSION = 1
_ARRAYS = ("x", "weights", "projection", "indices")
_OPTIONAL_ARRAYS = ("energy_density", "checksums")
_JSON = ("summary", "restart", "versions")


@dataclass(frozen=True, eq=False)
class GrainRecord:
    """φ₀(Rr + t), with φ₀ = Σ amplitudes · exp(i(projection @ indices)·r) over both signs of each index."""

    phase: str
    projection: Reals
    indices: Integers
    amplitudes: Complexes
    seeds: Integers  # the leading waves, one of each pair
    energy: float
    energy_error: float
    chemical_potential: float
    stress: Reals
    relaxed: bool
    turn: Reals  # R⁻¹
    translation: Reals
    to_plane: Integers  # (d, d₀): from the phase's indices to the file's


@dataclass(frozen=True, eq=False)
class Header:
    """All of a result but `phi_hat`. A file from another program may lack the parts that have defaults."""

    case: str
    x: Reals
    weights: Reals
    projection: Reals
    indices: Integers
    energy_density: Reals | None = None
    checksums: Integers | None = None
    summary: dict[str, Any] = field(default_factory=dict)
    restart: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    history: dict[str, np.ndarray] = field(default_factory=dict)
    grains: dict[str, GrainRecord] = field(default_factory=dict)  # "left" and "right"


@dataclass(frozen=True, eq=False)
class BulkFile:
    """What `pgb bulk -o` saves."""

    case: str
    grain: GrainRecord


def checksums(rows: Complexes) -> Integers:
    return np.array([zlib.crc32(row.tobytes()) for row in rows], np.int64)


def _write_grain(file: h5py.File, side: str, grain: GrainRecord) -> None:
    group = file.create_group(f"bulk/{side}")
    for name, value in vars(grain).items():
        (group if isinstance(value, np.ndarray) else group.attrs)[name] = value


def create(path: Path, header: Header) -> None:
    """Write the header, and lay out `phi_hat` so that filling it changes nothing else in the file."""
    with h5py.File(path, "w", locking=False) as file:
        file.attrs.update(format_version=FORMAT_VERSION, kind="boundary", case=header.case)
        file.attrs.update({name: json.dumps(getattr(header, name)) for name in _JSON})
        for name in (*_ARRAYS, *_OPTIONAL_ARRAYS):
            if getattr(header, name) is not None:
                file[name] = getattr(header, name)
        for name, column in header.history.items():
            file[f"history/{name}"] = column
        for side, grain in header.grains.items():
            _write_grain(file, side, grain)
        layout = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        layout.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        layout.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
        layout.set_obj_track_times(False)
        shape = h5py.h5s.create_simple((len(header.x), len(header.indices)))
        h5py.h5d.create(file.id, b"phi_hat", h5py.h5t.py_create(np.dtype(complex)), shape, layout)


def write_rows(path: Path, first: int, rows: Complexes, comm: Any = None) -> None:
    """Fill some slices of `phi_hat`; collectively through MPI-IO, if given a communicator."""
    options = {"locking": False} if comm is None else {"driver": "mpio", "comm": comm}
    with h5py.File(path, "r+", **options) as file:
        dataset = file["phi_hat"].id
        transfer = h5py.h5p.create(h5py.h5p.DATASET_XFER)
        if comm is not None:
            transfer.set_dxpl_mpio(h5py.h5fd.MPIO_COLLECTIVE)
        # The low-level call, because h5py's indexing skips an empty selection and so hangs a collective write.
        buffer = rows if rows.size else np.zeros((1, 1), complex)
        in_memory, in_file = h5py.h5s.create_simple(buffer.shape), dataset.get_space()
        if rows.size:
            in_file.select_hyperslab((first, 0), rows.shape)
        else:
            in_memory.select_none()
            in_file.select_none()
        dataset.write(in_memory, in_file, buffer, dxpl=transfer)


def write_bulk(path: Path, bulk: BulkFile, versions: dict[str, str]) -> None:
    with h5py.File(path, "w", locking=False) as file:
        file.attrs.update(format_version=FORMAT_VERSION, kind="bulk", case=bulk.case, versions=json.dumps(versions))
        _write_grain(file, "left", bulk.grain)


@contextmanager
def _opened(path: Path) -> Iterator[h5py.File]:
    """The file for reading. Whatever is wrong with it becomes an InputError that says which."""
    try:
        with path.open("rb") as raw:
            signature = raw.read(8)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if not b"\x89HDF\r\n\x1a\n".startswith(signature):
        raise InputError(f"{path} is not a pgb result: it is no HDF5 file, or its start is damaged")
    try:
        # Through a Python file: HDF5's own locks fail on some clusters, and clash if the caller has the file open.
        with path.open("rb") as raw, h5py.File(raw, "r") as file:
            if "format_version" not in file.attrs:
                raise InputError(f"{path} is an HDF5 file, but not a pgb result: it has no format_version")
            if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has the newer format version {version}, and this pgb reads {FORMAT_VERSION}; upgrade pgb"
                )
            yield file
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        truncated = "truncated" in str(error) or path.stat().st_size < 512
        cause = "truncated" if truncated else f"damaged or incomplete ({str(error).strip(chr(34))})"
        raise InputError(f"{path} is {cause}") from None


def _text(value: str | bytes) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


def _read_grain(group: h5py.Group) -> GrainRecord:
    names = [entry.name for entry in fields(GrainRecord)]
    return GrainRecord(
        **{name: group[name][()] if name in group else np.array(group.attrs[name]).item() for name in names}
    )


def read(path: Path) -> Header | BulkFile:
    with _opened(path) as file:
        case = _text(file.attrs["case"])
        grains = {side: _read_grain(group) for side, group in file.get("bulk", {}).items()}
        if file.attrs.get("kind") == "bulk":
            return BulkFile(case, grains["left"])
        parts = {name: file[name][()] for name in (*_ARRAYS, *filter(file.__contains__, _OPTIONAL_ARRAYS))}
        parts |= {name: json.loads(file.attrs[name]) for name in _JSON if name in file.attrs}
        history = {name: column[()] for name, column in file.get("history", {}).items()}
        header = Header(case, history=history, grains=grains, **parts)
        slices, (count, dimension) = len(header.x), header.indices.shape
        shapes = file["phi_hat"].shape, header.weights.shape, header.projection.shape
        if shapes != ((slices, count), (slices,), (2, dimension)) or slices % 2 or not slices:
            raise ValueError("the shapes of its arrays disagree")
        return header


def read_header(path: Path) -> Header:
    header = read(path)
    if isinstance(header, BulkFile):
        raise InputError(f"{path} holds a bulk phase, not a boundary")
    return header


def read_rows(path: Path, rows: slice = slice(None), expected: Integers | None = None) -> Complexes:
    """Some slices of `phi_hat`, verified against the file's checksums if those are given."""
    with _opened(path) as file:
        values = np.asarray(file["phi_hat"][rows], complex)
        if not np.isfinite(values).all():
            raise ValueError("phi_hat holds NaN or infinity")
        if expected is not None and not np.array_equal(checksums(values), expected[rows]):
            raise ValueError("phi_hat does not match its checksums")
        return values
