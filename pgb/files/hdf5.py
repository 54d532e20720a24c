"""HDF5 files in which damage shows, and reading one that may be damaged.

HDF5 keeps checksums of its own structure and of the arrays written here. It keeps none of text, so that gets ours.
"""

import errno
import io
import os
import re
import stat
import struct
import time
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import h5py
import numpy as np

from pgb.errors import DamagedFile, InputError
from pgb.files import trial
from pgb.files.paths import reason

T = TypeVar("T")

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_FIRST_WITH_CHECKSUMS = 2
_SEAL = "text_checksums"
# Fletcher's cannot tell an integer 0 from −1. Deflate adds Adler's, which can; level 0 spends no time on packing.
_CHECKSUMS = {"fletcher32": True, "compression": "gzip", "compression_opts": 0}
_BEST_COMPRESSION = 1100  # of deflate, which h5repack may have applied
# What a network file system answers while another host replaces the file, or while its server is away.
_PASSING = errno.ESTALE, errno.EIO, errno.EAGAIN, errno.EBUSY, errno.ETIMEDOUT
_PAUSES = 0.0, 0.05, 0.2, 0.5, 1.0  # seconds before each new try; a stale handle is cured by the first
_BAD_ADDRESS = errno.EINVAL, errno.EOVERFLOW  # the answers to an absurd offset, which does come from damage


class _Source(io.FileIO):
    """HDF5 can crash after a failed write, and hide a failed read or call it damage. So it is never told of either.

    It reads zeros from then on, and the first failure is raised when this file closes.
    """

    failure: Exception | None = None

    def __exit__(self, *_: object) -> None:
        self.close()
        # Its traceback leads back here through HDF5, a cycle that Python cannot free and that HDF5 crashes on at exit.
        failure, self.failure = self.failure, None
        if failure:
            raise failure

    def readinto(self, buffer: Any) -> int | None:
        whole = memoryview(buffer).cast("B")
        with self._noting_failure():
            if not self.failure:
                start, count = self.tell(), super().readinto(whole)
                if bytes(whole[:5]) == b"GCOL\x01":
                    self._check_heap(start)
                return count
        whole[:] = bytes(len(whole))
        return len(whole)

    def seek(self, offset: int, whence: int = 0) -> int:
        with self._noting_failure():
            return super().seek(offset, whence)
        return offset

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except (OSError, OverflowError, ValueError) as error:
            self.failure = self.failure or error

    def _check_heap(self, start: int) -> None:
        """HDF5 walks the heap that holds a file's text without checking it, and a size of zero stops it for ever."""

        def entry(place: int) -> tuple[int, int]:
            return struct.unpack("<H6xQ", os.pread(self.fileno(), 16, place).ljust(16, b"\0"))

        place, end = start + 16, start + entry(start)[1]
        while place + 16 <= end:
            index, size = entry(place)
            step = 16 + size + -size % 8 if index else size  # entry 0 is the free space, and counts its own head
            if step < 16 or place + step > end:
                raise ValueError("its text is garbled")
            place += step


class _Sink(_Source):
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
def for_writing(path: Path, new: bool) -> Iterator[h5py.File]:
    options = {"libver": ("v110", "v110"), "track_order": True} if new else {}
    with _Sink(path, "w+" if new else "r+") as sink, h5py.File(sink, "w" if new else "r+", **options) as file:
        yield file


def write_array(group: h5py.Group, name: str, array: np.ndarray) -> None:
    checked = {"chunks": array.shape, **_CHECKSUMS} if array.size and array.ndim else {}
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
    h5py.h5a.exists(group.id, _SEAL.encode())  # on a newer HDF5's type this fails cleanly, where a listing can crash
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


def read(path: Path, reader: Callable[[h5py.File], T], rehearsal: Callable[[h5py.File], object] | None = None) -> T:
    """What `reader` takes from the file. Whatever is wrong with that becomes an InputError that says which.

    Where its structure has no checksums, the `rehearsal` of the reading is first tried in another process.
    """
    pauses, disturbed = list(_PAUSES), False
    while True:
        try:
            unchecked = _superblock_version(path) < _FIRST_WITH_CHECKSUMS
            if unchecked and rehearsal and trial.crashes(lambda: _read_once(path, rehearsal)):
                raise DamagedFile(f"{path} is damaged: the HDF5 library crashes on reading it")
            return _read_once(path, reader)
        except OSError as error:
            missing = isinstance(error, FileNotFoundError)
            disturbed = error.errno in _PASSING or (disturbed and missing)  # the new name may take a moment to show
            if not (disturbed and pauses):
                message = f"{path} does not exist" if missing else f"cannot read {path}: {reason(error)}"
                raise InputError(message + "; the file system is at fault, so try again" * disturbed) from None
        time.sleep(pauses.pop(0))


def _of_the_system(error: Exception) -> bool:
    return isinstance(error, OSError) and error.errno not in (None, *_BAD_ADDRESS)


def _read_once(path: Path, reader: Callable[[h5py.File], T]) -> T:
    """An OSError is the file system's own."""
    # Through a Python file: HDF5's own locks fail on some clusters, and clash if the caller has the file open.
    try:
        with _Source(path) as source, h5py.File(source, "r") as file:
            return reader(file)
    except (OSError, LookupError, ValueError, TypeError, RuntimeError, OverflowError, AttributeError) as error:
        if isinstance(error, InputError) or _of_the_system(error):
            raise
        # HDF5 verifies an object's checksum before it reads the messages in it.
        if (
            re.search("version number for .* message", str(error))
            and _superblock_version(path) >= _FIRST_WITH_CHECKSUMS
        ):
            raise InputError(
                f"{path} was written or repacked by a newer HDF5 than this one, {h5py.version.hdf5_version}; "
                "read it with an h5py that has that version, or use the file as pgb wrote it"
            ) from None
        truncated = "truncated" in str(error) or path.stat().st_size < 512
        cause = "damaged: it is truncated" if truncated else f"damaged or incomplete ({str(error).strip(chr(34))})"
        raise DamagedFile(f"{path} is {cause}") from None


def _superblock_version(path: Path) -> int:
    mode = path.stat().st_mode
    if not (stat.S_ISREG(mode) or stat.S_ISDIR(mode)):  # opening a pipe would wait for its writer
        raise InputError(f"cannot read {path}: it is not an ordinary file")
    with path.open("rb") as raw:
        signature, version = raw.read(8), raw.read(1)
    if not _SIGNATURE.startswith(signature):
        raise DamagedFile(f"{path} is not a pgb result: it is no HDF5 file, or its start is damaged")
    return int.from_bytes(version, "little")
