"""An output file that is claimed before the work starts, and only ever replaced whole."""

import errno
import fcntl
import glob
import os
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from pgb.errors import InputError, SolverError
from pgb.files.paths import make_folder as make_folder
from pgb.files.paths import reason, require_not_input
from pgb.parallel.ranks import Ranks


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SolverError(f"cannot write {path}: {reason(error)}") from None


def reserve(path: Path, size: int) -> None:
    """Make the disk commit this much space now, since HDF5 and MPI-IO do not recover from running out."""
    with path.open("ab") as file:
        try:
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)
        except OSError as error:
            if error.errno not in (errno.EOPNOTSUPP, errno.EINVAL):
                raise


class Target:
    """While it is entered, no other job can claim the same file. All its methods are collective.

    It refuses to be one of `inputs`, the files that the same command reads.
    """

    def __init__(self, path: Path, ranks: Ranks, inputs: Sequence[Path | None] = ()) -> None:
        self.path, self.ranks, self._inputs = path, ranks, inputs
        self.existed = False
        self._real = Path(os.path.realpath(path))
        self._lock_path = self._real.parent / f".{self._real.name}.lock"
        self._lock: int | None = None

    def __enter__(self) -> "Target":
        self.existed = self.ranks.on_root(self._claim)
        return self

    def __exit__(self, *_: object) -> None:
        if self._lock is not None:
            with suppress(OSError):
                self._lock_path.unlink()
            os.close(self._lock)

    def _claim(self) -> bool:
        require_not_input(self.path, self._inputs)
        try:
            if self._real.exists() and not self._real.is_file():
                kind = "a folder" if self._real.is_dir() else "not an ordinary file"
                raise InputError(f"cannot write {self.path}: it is {kind}")
            if not self._real.parent.is_dir():
                raise InputError(f"cannot write {self.path}: the folder {self.path.parent} does not exist")
            if self._take_lock():
                for stale in self._real.parent.glob(f".{glob.escape(self._real.name)}.????????.partial"):
                    stale.unlink()
        except OSError as error:
            raise InputError(f"cannot write {self.path}: {reason(error)}") from None
        return self._real.exists()

    def _take_lock(self) -> bool:
        """False on a file system without locks, where the atomic replacement still keeps the file whole."""
        while True:
            lock = os.open(self._lock_path, os.O_RDWR | os.O_CREAT, 0o666)
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                os.close(lock)
                raise InputError(
                    f"another job is writing {self.path}; wait for it, or choose another file with -o"
                ) from None
            except OSError:
                self._lock = lock
                return False
            # The last holder may have removed the lock file between our opening and locking it.
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(lock), self._lock_path.stat()):
                    self._lock = lock
                    return True
            os.close(lock)

    @contextmanager
    def replacing(self) -> Iterator[Path]:
        """A path to write, which then takes the target's place, or is removed if the writing fails."""
        partial = self.ranks.on_root(lambda: self._real.parent / f".{self._real.name}.{secrets.token_hex(4)}.partial")
        try:
            yield partial
            self.ranks.on_root(lambda: self._commit(partial))
        finally:
            if self.ranks.root:
                with suppress(OSError):
                    partial.unlink()

    def _commit(self, partial: Path) -> None:
        with writing(self.path), partial.open("r+b") as file:
            os.fsync(file.fileno())
            partial.replace(self._real)
