"""The result file's format, for the writer and all readers. It needs no MPI. See docs/reference/result-file.md."""

import json
import zlib
from collections.abc import Callable, Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pgb.arrays import Complexes, Integers
from pgb.errors import DamagedFile, InputError
from pgb.files import hdf5
from pgb.files.records import FIELDS as FIELDS
from pgb.files.records import OTHER as OTHER
from pgb.files.records import BulkFile as BulkFile
from pgb.files.records import GrainRecord as GrainRecord
from pgb.files.records import Header as Header
from pgb.files.records import check_grain, check_header, lacks_for_restart
from pgb.parallel.layout import pieces

FORMAT_VERSION = 1
_ARRAYS = ("x", "weights", "projection", "indices")
_OPTIONAL_ARRAYS = ("energy_density", "checksums")
_JSON = ("summary", "restart", "versions")


class HoldsFunction(InputError):
    """The file is one that `postproc fit` wrote."""


def checksums(rows: Complexes) -> Integers:
    return np.array([zlib.crc32(row.tobytes()) for row in rows], np.int64)


def _write_grain(file: h5py.File, side: str, grain: GrainRecord) -> None:
    group = file.create_group(f"bulk/{side}", track_order=True)
    arrays = {name: value for name, value in vars(grain).items() if isinstance(value, np.ndarray)}
    hdf5.write_attributes(
        group, {name: value for name, value in vars(grain).items() if name not in arrays and value is not None}
    )
    for name, array in arrays.items():
        hdf5.write_array(group, name, array)


def create(path: Path, header: Header) -> None:
    """Write the header, and lay out `phi_hat` so that filling it changes nothing else in the file."""
    with hdf5.for_writing(path, new=True) as file:
        texts = {name: json.dumps(getattr(header, name)) for name in _JSON}
        hdf5.write_attributes(file, {"format_version": FORMAT_VERSION, "kind": "boundary", "case": header.case} | texts)
        for name in (*_ARRAYS, *_OPTIONAL_ARRAYS):
            if getattr(header, name) is not None:
                hdf5.write_array(file, name, getattr(header, name))
        for name, column in header.history.items():
            hdf5.write_array(file, f"history/{name}", column)
        for side, grain in header.grains.items():
            _write_grain(file, side, grain)
        for name, array in header.other.items():
            hdf5.write_array(file, OTHER + name, array)
        for group, sums in header.further.items():
            if (parent := group.rpartition(FIELDS)[0] + FIELDS) not in file:
                file.create_group(parent, track_order=True)
            hdf5.write_array(file, f"{group}checksums", sums)
        for place, core in header.cores.items():
            for name, array in core.items():
                hdf5.write_array(file, f"cores/{place}/{name}", array)
        layout = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        layout.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        layout.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
        layout.set_obj_track_times(False)
        for group, shape in header.field_shapes.items():
            space = h5py.h5s.create_simple(shape)
            h5py.h5d.create(file.id, f"{group}phi_hat".encode(), h5py.h5t.py_create(np.dtype(complex)), space, layout)


def write_rows(path: Path, first: int, rows: Complexes, comm: Any = None, group: str = "") -> None:
    """Fill some slices of `phi_hat`; collectively through MPI-IO, if given a communicator."""
    opening = hdf5.for_writing(path, new=False) if comm is None else h5py.File(path, "r+", driver="mpio", comm=comm)
    with opening as file:
        dataset = file[f"{group}phi_hat"].id
        transfer = h5py.h5p.create(h5py.h5p.DATASET_XFER)
        if comm is not None:
            transfer.set_dxpl_mpio(h5py.h5fd.MPIO_COLLECTIVE)
        most = len(rows) if comm is None else max(comm.allgather(len(rows)))
        for piece in pieces(most, 16 * rows.shape[1]):
            # The low-level call, because h5py's indexing skips an empty selection and so hangs a collective write.
            block = rows[piece]
            buffer = block if block.size else np.zeros((1, 1), complex)
            in_memory, in_file = h5py.h5s.create_simple(buffer.shape), dataset.get_space()
            if block.size:
                in_file.select_hyperslab((first + piece.start, 0), block.shape)
            else:
                in_memory.select_none()
                in_file.select_none()
            dataset.write(in_memory, in_file, buffer, dxpl=transfer)


def write_bulk(path: Path, bulk: BulkFile, versions: dict[str, str]) -> None:
    with hdf5.for_writing(path, new=True) as file:
        texts = {"kind": "bulk", "case": bulk.case, "versions": json.dumps(versions)}
        hdf5.write_attributes(file, {"format_version": FORMAT_VERSION} | texts)
        _write_grain(file, "left", bulk.grain)


def _read(path: Path, reader: Callable[[h5py.File], hdf5.T], rehearsed: bool = True) -> hdf5.T:
    def of_this_format(file: h5py.File) -> hdf5.T:
        if "format_version" not in file.attrs:
            raise InputError(f"{path} is an HDF5 file, but not a pgb result: it has no format_version")
        if file.attrs.get("kind") == "function":
            raise HoldsFunction(f"{path} holds a fitted function, not a boundary")
        if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
            raise InputError(
                f"{path} has the newer format version {version}, and this pgb reads {FORMAT_VERSION}; upgrade pgb"
            )
        return reader(file)

    return hdf5.read(path, of_this_format, _rehearsal if rehearsed else None)


def _read_arrays(group: h5py.Group, names: Iterable[str]) -> dict[str, Any]:
    return {name: hdf5.numbers(group, name)[()] for name in names}


def _read_grain(group: h5py.Group) -> GrainRecord:
    names = [entry.name for entry in fields(GrainRecord)]
    parts = hdf5.read_attributes(group) | _read_arrays(group, filter(group.__contains__, names))
    grain = GrainRecord(**{name: parts[name] for name in names if name in parts})
    check_grain(grain)
    return grain


def _read_header(file: h5py.File) -> Header | BulkFile:
    texts = hdf5.read_attributes(file)
    grains = {side: _read_grain(file["bulk"][side]) for side in file["bulk"]} if "bulk" in file else {}
    if texts.get("kind") == "bulk":
        return BulkFile(str(texts["case"]), grains["left"])
    parts = _read_arrays(file, (*_ARRAYS, *filter(file.__contains__, _OPTIONAL_ARRAYS)))
    parts |= {name: json.loads(texts[name]) for name in _JSON if name in texts}
    history = _read_arrays(file["history"], file["history"]) if "history" in file else {}
    other = _read_arrays(file[OTHER], ("indices", "checksums", "energy_density")) if OTHER in file else {}
    cores = {
        int(place): _read_arrays(file["cores"][place], ("x", "waves", "phi_hat")) for place in file.get("cores", ())
    }
    groups = [f"{parent}{name}/" for parent in (FIELDS, OTHER + FIELDS) for name in file.get(parent, ())]
    parts["further"] = {group: hdf5.numbers(file, f"{group}checksums")[()] for group in groups}
    header = Header(str(texts["case"]), history=history, grains=grains, other=other, cores=cores, **parts)
    check_header(header, {group: hdf5.numbers(file, f"{group}phi_hat").shape for group in header.field_shapes})
    return header


def _read_rows(file: h5py.File, rows: slice, expected: Integers | None, group: str = "") -> Complexes:
    values = np.asarray(hdf5.numbers(file, f"{group}phi_hat")[rows], complex)
    if not np.isfinite(values).all():
        raise ValueError("phi_hat holds NaN or infinity")
    if expected is not None and not np.array_equal(checksums(values), expected[rows]):
        raise ValueError("phi_hat does not match its checksums")
    return values


def _rehearsal(file: h5py.File) -> None:
    int(file.attrs["format_version"])
    _read_header(file)
    _read_rows(file, slice(1), None)


def _boundary(path: Path, header: Header | BulkFile) -> Header:
    if isinstance(header, BulkFile):
        raise InputError(f"{path} holds a bulk phase, not a boundary")
    return header


def read(path: Path) -> Header | BulkFile:
    return _read(path, _read_header)


def read_whole(path: Path) -> tuple[Header, list[Complexes]] | BulkFile:
    """With all of each field's `phi_hat`, from one opening, since a running job may replace the file between two."""

    def whole(file: h5py.File) -> tuple[Header, list[Complexes]] | BulkFile:
        header = _read_header(file)
        if isinstance(header, BulkFile):
            return header
        return header, [_read_rows(file, slice(None), header.checksums_of(group), group) for group in header.groups()]

    return _read(path, whole)


def read_header(path: Path) -> Header:
    return _boundary(path, read(path))


def require_resumable(path: Path, header: Header) -> None:
    if lack := lacks_for_restart(header):
        raise DamagedFile(f"{path} is damaged or incomplete: it lacks what a restart needs ({lack})")


def read_rows(path: Path, rows: slice = slice(None), expected: Integers | None = None, group: str = "") -> Complexes:
    """Some slices of `phi_hat`, verified against the file's checksums if those are given."""

    def of_the_same_file(file: h5py.File) -> Complexes:
        if expected is not None and not np.array_equal(hdf5.numbers(file, f"{group}checksums"), expected):
            raise InputError(f"{path} was replaced while it was being read, as by a running job; try again")
        return _read_rows(file, rows, expected, group)

    return _read(path, of_the_same_file, rehearsed=False)  # its header has been read


def verify(path: Path) -> Header:
    """The header, once all of the file has proved whole. A running job may replace the file meanwhile."""

    def verified(file: h5py.File) -> Header:
        header = _boundary(path, _read_header(file))
        for group, (slices, modes) in header.field_shapes.items():
            for rows in pieces(slices, 16 * modes):
                _read_rows(file, rows, header.checksums_of(group), group)
        return header

    return _read(path, verified)
