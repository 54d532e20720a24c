"""An output file that is claimed before the work starts, and only ever replaced whole."""

import errno
import fcntl
import os
import stat
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from pgb.errors import InputError, SolverError
from pgb.files import leftovers
from pgb.files.paths import kept_paths, reason, require_not_input
from pgb.parallel.ranks import Ranks


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SolverError(f"cannot write {path}: {reason(error)}") from None


def reserve(path: Path, size: int) -> None:
    """Make the disk commit this much space now, since MPI-IO does not recover from running out."""
    # Where the file system cannot reserve, glibc reads and writes a byte of each block, which appending forbids.
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        if hasattr(os, "posix_fallocate"):
            os.posix_fallocate(descriptor, 0, size)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO):
            raise
    finally:
        os.close(descriptor)


class Target:
    """While it is entered, no other job can claim the same file. All its methods are collective.

    It refuses to be one of `inputs`, the files that the same command reads.
    """

    def __init__(self, path: Path, ranks: Ranks, inputs: Sequence[Path | None] = ()) -> None:
        self.path, self.ranks, self._inputs = path, ranks, inputs
        self.existed = False
        self._real = Path(os.path.realpath(path))
        self._lock: int | None = None

    def __enter__(self) -> "Target":
        self.existed = self.ranks.on_root(self._claim)
        return self

    def __exit__(self, *_: object) -> None:
        if self._lock is not None:
            with suppress(OSError):
                leftovers.lock_path(self._real).unlink()
            os.close(self._lock)

    def _claim(self) -> bool:
        require_not_input(self.path, self._inputs)
        try:
            existed = self._exists()
            self._take_lock()
            leftovers.remove_stale(self._real)
        except OSError as error:
            raise InputError(f"cannot write {self.path}: {reason(error)}") from None
        return existed or self._real.exists()  # the lock's last holder may just have finished

    def _exists(self) -> bool:
        try:
            mode = self._real.stat().st_mode
        except (FileNotFoundError, NotADirectoryError):
            if not self._real.parent.is_dir():
                raise InputError(f"cannot write {self.path}: the folder {self.path.parent} does not exist") from None
            return False
        if stat.S_ISDIR(mode):
            raise InputError(f"cannot write {self.path}: it is a folder; name a file, or end it with a slash")
        if not stat.S_ISREG(mode):
            raise InputError(f"cannot write {self.path}: it is not an ordinary file")
        return True

    def _take_lock(self) -> None:
        """A POSIX lock, which GPFS honours across nodes, as it does not honour flock."""
        path = leftovers.lock_path(self._real)
        while self._lock is None:
            lock = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
            with suppress(OSError):
                os.fchmod(lock, 0o666)  # in a shared folder, a killed job's lock must not shut the others out
            try:
                fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                os.close(lock)
                raise InputError(
                    f"another job is writing {self.path}; wait for it, or choose another file with -o"
                ) from None
            except OSError:
                pass  # a file system without locks, where the atomic replacement still keeps the file whole
            # The last holder may have removed the lock file between our opening and locking it.
            with suppress(FileNotFoundError):
                self._lock = lock if os.path.samestat(os.fstat(lock), path.stat()) else None
            if self._lock is None:
                os.close(lock)

    def rehearse(self, size: int) -> None:
        """Find out before the work, and without touching the file, whether a save of this size would succeed."""

        def attempt(partial: Path) -> None:
            with writing(self.path):
                reserve(partial, size)
                if self._real.exists() and (obstacle := self._obstacle_to_replacing()):
                    raise InputError(f"cannot replace {self.path}: {obstacle}; choose another output")

        with self._partial() as partial:
            self.ranks.on_root(lambda: attempt(partial))

    def _obstacle_to_replacing(self) -> str | None:
        folder = self._real.parent.stat()
        if folder.st_mode & stat.S_ISVTX and os.geteuid() not in (0, folder.st_uid, self._real.stat().st_uid):
            return "it belongs to another user"
        with suppress(OSError):
            mounts = [line.split()[4] for line in Path("/proc/self/mountinfo").read_bytes().splitlines()]
            if os.fsencode(self._real).replace(b" ", rb"\040") in mounts:
                return "it is mounted by itself, where a container needs its folder"
        return None

    @contextmanager
    def replacing(self) -> Iterator[Path]:
        """A path to write, which then takes the target's place, or is removed if the writing fails."""
        with self._partial() as partial:
            yield partial
            self.ranks.on_root(lambda: self._commit(partial))

    @contextmanager
    def _partial(self) -> Iterator[Path]:
        partial = self.ranks.on_root(lambda: leftovers.partial_path(self._real))
        try:
            yield partial
        finally:
            if self.ranks.root:
                with suppress(OSError):
                    partial.unlink()

    def _commit(self, partial: Path) -> None:
        with writing(self.path), partial.open("r+b") as file:
            os.fsync(file.fileno())
            partial.replace(self._real)


@contextmanager
def claimed(path: Path, count: int, ranks: Ranks, inputs: Sequence[Path | None] = ()) -> Iterator[list[Target]]:
    """For a result, and the states that are kept beside it."""
    with ExitStack() as claims:
        yield [claims.enter_context(Target(each, ranks, inputs)) for each in (path, *kept_paths(path, count))]
