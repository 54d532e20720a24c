"""HDF5 files in which damage shows, and reading one that may be damaged.

HDF5 keeps checksums of its own structure and of the arrays written here. It keeps none of text, so that gets ours.
"""

import io
import os
import stat
import struct
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pgb.errors import DamagedFile, InputError
from pgb.files import trial

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_FIRST_WITH_CHECKSUMS = 2
_SEAL = "text_checksums"
_BEST_COMPRESSION = 1100  # of deflate, which h5repack may have applied


class _Sink(io.FileIO):
    """HDF5 can crash after a failed write, so it is never told of one. The first failure is kept for its caller."""

    failure: OSError | None = None

    def write(self, buffer: Any) -> int:
        rest = whole = memoryview(buffer).cast("B")
        with self._noting_failure():
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        with self._noting_failure():
            super().truncate(size)
        return size or 0

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error


@contextmanager
def for_writing(path: Path, new: bool) -> Iterator[h5py.File]:
    options = {"libver": ("v110", "v110"), "track_order": True} if new else {}
    with _Sink(path, "w+" if new else "r+") as sink, h5py.File(sink, "w" if new else "r+", **options) as file:
        yield file
    if sink.failure:
        raise sink.failure


def write_array(group: h5py.Group, name: str, array: np.ndarray) -> None:
    checked = {"chunks": array.shape, "fletcher32": True} if array.size and array.ndim else {}
    group.create_dataset(name, data=array, **checked)


def write_attributes(group: h5py.Group, attributes: Mapping[str, Any]) -> None:
    """All of a group's attributes, and after them the checksums of those that are text."""
    group.attrs.update(attributes)
    texts = {name: value for name, value in attributes.items() if isinstance(value, str)}
    group.attrs[_SEAL] = np.array(
        [(name.encode(), _checksum(text)) for name, text in texts.items()], [("name", "S32"), ("crc32", "<u4")]
    )


def _checksum(text: str) -> int:
    return zlib.crc32(text.encode(errors="surrogateescape"))


def read_attributes(group: h5py.Group) -> dict[str, Any]:
    """Text that was written after the checksums has been edited on purpose, and is taken as it stands."""
    attributes = {name: _plain(group.attrs[name]) for name in group.attrs}  # items() would hide a failure

    def turn(name: bytes) -> int:
        info = h5py.h5a.get_info(group.id, name)
        return int(info.corder) if info.corder_valid else 0

    for name, checksum in attributes.pop(_SEAL, ()):
        text = attributes.get(name.decode())
        if text is not None and turn(name) < turn(_SEAL.encode()) and _checksum(str(text)) != checksum:
            raise ValueError(f"its {name.decode()} does not match its checksum")
    return attributes


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return value.decode() if isinstance(value, bytes) else value


def numbers(group: h5py.Group, name: str) -> h5py.Dataset:
    """An array of numbers, not yet read. A damaged shape must not become a request for all the memory."""
    dataset = group[name]
    if not isinstance(dataset, h5py.Dataset) or dataset.dtype.kind not in "iufc":
        raise ValueError(f"{name} is not an array of numbers")
    if dataset.nbytes > group.file.id.get_filesize() * (_BEST_COMPRESSION if dataset.compression else 1):
        raise ValueError(f"{name} is larger than the file")
    return dataset


class _Source(io.FileIO):
    """HDF5 walks the heap that holds a file's text without checking it, and a size of zero there stops it for ever."""

    def readinto(self, buffer: Any) -> int | None:
        start = self.tell()
        count = super().readinto(buffer)
        if bytes(memoryview(buffer)[:5]) == b"GCOL\x01":
            self._check_heap(start)
        return count

    def _check_heap(self, start: int) -> None:
        def entry(place: int) -> tuple[int, int]:
            return struct.unpack("<H6xQ", os.pread(self.fileno(), 16, place).ljust(16, b"\0"))

        place, end = start + 16, start + entry(start)[1]
        while place + 16 <= end:
            index, size = entry(place)
            step = 16 + size + -size % 8 if index else size  # entry 0 is the free space, and counts its own head
            if step < 16 or place + step > end:
                raise ValueError("its text is garbled")
            place += step


@contextmanager
def opened(path: Path, rehearsal: Callable[[h5py.File], object] | None = None) -> Iterator[h5py.File]:
    """The file for reading. Whatever is wrong with it becomes an InputError that says which.

    Where its structure has no checksums, the `rehearsal` of the reading is first tried in another process.
    """

    def rehearse(read: Callable[[h5py.File], object]) -> None:
        with opened(path) as file:
            read(file)

    if _superblock_version(path) < _FIRST_WITH_CHECKSUMS and rehearsal and trial.crashes(lambda: rehearse(rehearsal)):
        raise DamagedFile(f"{path} is damaged: the HDF5 library crashes on reading it")
    try:
        # Through a Python file: HDF5's own locks fail on some clusters, and clash if the caller has the file open.
        with _Source(path) as source, h5py.File(source, "r") as file:
            yield file
    except InputError:
        raise
    except (OSError, LookupError, ValueError, TypeError, RuntimeError, OverflowError, AttributeError) as error:
        truncated = "truncated" in str(error) or path.stat().st_size < 512
        cause = "damaged: it is truncated" if truncated else f"damaged or incomplete ({str(error).strip(chr(34))})"
        raise DamagedFile(f"{path} is {cause}") from None


def _superblock_version(path: Path) -> int:
    try:
        mode = path.stat().st_mode
        if not (stat.S_ISREG(mode) or stat.S_ISDIR(mode)):  # opening a pipe would wait for its writer
            raise InputError(f"cannot read {path}: it is not an ordinary file")
        with path.open("rb") as raw:
            signature, version = raw.read(8), raw.read(1)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if not _SIGNATURE.startswith(signature):
        raise DamagedFile(f"{path} is not a pgb result: it is no HDF5 file, or its start is damaged")
    return int.from_bytes(version, "little")
