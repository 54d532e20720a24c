"""Paths as users give them, for both packages. It imports nothing heavy."""

import errno
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from pgb.errors import InputError


def reason(error: OSError) -> str:
    """The system's words for a failure, without HDF5's long report."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return f"the disk is full ({os.strerror(error.errno)})"
    return os.strerror(error.errno) if error.errno else str(error)


def _spelling(given: object, name: str) -> str:
    if not isinstance(given, str | bytes | os.PathLike):
        raise InputError(f"{name} must be a file name or a Path, not {type(given).__name__}")
    text = os.fsdecode(given)
    with suppress(UnicodeError):
        if b"\0" not in os.fsencode(text):
            return text
    raise InputError(f"{name} {text!r} holds a character that no file name can")


def as_path(given: object, name: str = "path") -> Path:
    """The path with a leading ~ expanded, as a shell would have. `name` is the argument's, for the message."""
    path = Path(os.path.expanduser(_spelling(given, name)))
    # Path drops the dot of ./~, and a second call must not take what is left for the home folder.
    return path if os.path.expanduser(path) == str(path) else path.absolute()


def output_file(given: object, default: str, name: str = "path") -> Path:
    """As `as_path`, but a trailing slash names a folder, which is made, and the file in it is `default`."""
    path = as_path(given, name)
    if not _spelling(given, name).endswith(("/", "/.")):
        return path
    make_folder(path)
    return path / default


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else reason(error)
        raise InputError(f"cannot write to the folder {folder}: {cause}") from None


def require_not_input(output: Path, inputs: Iterable[Path | None]) -> None:
    """Refuse to write over a file that the same command reads, under any of its names."""
    for source in filter(None, inputs):
        with suppress(OSError):
            if output.samefile(source):
                alias = "" if output == source else f" ({source})"
                raise InputError(f"cannot write {output}: it is also an input{alias}; choose another output")


def kept_paths(path: Path, count: int) -> list[Path]:
    """For the states after the lowest, if so many are kept in all."""
    return [path.with_name(f"{path.name.removesuffix('.h5')}.{place}.h5") for place in range(2, count + 1)]
