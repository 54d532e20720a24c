"""The hidden files beside an output, and which of them a dead job has left."""

import glob
import os
import platform
import re
import secrets
import time
import zlib
from contextlib import suppress
from pathlib import Path

_ABANDONED_SECONDS = 86400  # no save pauses for so long
_LONGEST_STEM = 150  # bytes, which leaves room for the rest within a name's 255


def _stem(output: Path) -> str:
    name = os.fsencode(output.name)
    return f".{output.name}" if len(name) <= _LONGEST_STEM else f".{output.name[:30]}~{zlib.crc32(name):08x}"


def _machine() -> str:
    """The same for all processes that see each other's numbers: those of one host, and of one container on it."""
    namespace = ""
    with suppress(OSError):
        namespace = os.readlink("/proc/self/ns/pid")
    return f"{zlib.crc32(os.fsencode(platform.node() + namespace)):08x}"


def _alive(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except OSError as error:
        return not isinstance(error, ProcessLookupError)
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()[:1] != [b"Z"]
    return True


def lock_path(output: Path) -> Path:
    return output.with_name(f"{_stem(output)}.lock")


def partial_path(output: Path) -> Path:
    """A new name to write under, which tells who is writing."""
    return output.with_name(f"{_stem(output)}.{_machine()}-{os.getpid()}-{secrets.token_hex(2)}.partial")


def remove_stale(output: Path) -> None:
    """Holding the lock proves nothing where locks end at the node, so the writer must be seen dead or be long gone."""
    stem = _stem(output)
    for path in output.parent.glob(f"{glob.escape(stem)}.*.partial*"):  # MPI-IO adds files with further endings
        if writer := re.match(r"\.([0-9a-f]{8})(?:-([0-9]{1,9})-[0-9a-f]{4})?\.partial", path.name[len(stem) :]):
            with suppress(OSError):
                dead = writer[1] == _machine() and writer[2] and not _alive(int(writer[2]))
                if dead or time.time() - path.stat().st_mtime > _ABANDONED_SECONDS:
                    path.unlink()
