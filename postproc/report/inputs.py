"""From the files and folders that the user names to the results of a report."""

import os
import re
import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from pgb.errors import InputError
from pgb.files.format import BulkFile, HoldsFunction
from pgb.files.paths import reason
from pgb.study.listing import names_in
from pgb.study.sweep import TABLE
from postproc.result import Result, load_any


@dataclass(frozen=True)
class Inputs:
    results: dict[str, Result | BulkFile]  # by a name that tells them apart
    skipped: list[str]  # why, for each unusable file of a folder
    paths: list[Path]
    functions: list[Path]


def results_in(folder: Path) -> list[Path]:
    try:
        found = [path for path in folder.iterdir() if path.suffix in (".h5", ".hdf5") and not path.name.startswith(".")]
    except OSError as error:
        raise InputError(f"cannot read the folder {folder}: {reason(error)}") from None
    if not found:
        raise InputError(f"the folder {folder} holds no result file (*.h5)")
    return sorted(found, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name))


def gather(paths: Iterable[Path], allow_unconverged: bool) -> Inputs:
    """A file named by itself must be usable. One bad file in a folder does not cost the rest their report."""
    loaded: dict[str, tuple[Path, Result | BulkFile]] = {}
    skipped, functions = [], []
    for given in (named_paths := list(paths)):
        in_folder = os.path.isdir(given)
        for path in results_in(given) if in_folder else [given]:
            try:
                if (real := os.path.realpath(path)) not in loaded:
                    loaded[real] = path, load_any(path, allow_unconverged)
            except HoldsFunction:
                functions.append(path)
            except InputError as error:
                if not in_folder:
                    raise
                skipped.append(str(error))
    if not (loaded or functions):
        others = f" (nor can {len(skipped) - 1} more be used)" if len(skipped) > 1 else ""
        raise InputError(f"{skipped[0]}{others}" if skipped else "a report needs at least one result file")
    # The states that a sweep's cases keep are no cases of their own.
    lowest = {real: each for real, each in loaded.items() if "place" not in getattr(each[1], "summary", ())}
    loaded = lowest if len(lowest) > 1 and any(map(os.path.isdir, named_paths)) else loaded
    for cause in skipped:
        warnings.warn(f"left out: {cause}", stacklevel=3)
    # The files of a list have their rows' names in the sweep's table.
    listed = {folder: names_in(folder / TABLE) for folder in {path.parent for path, _ in loaded.values()}}
    names = [listed[path.parent].get(path.name, path.stem) for path, _ in loaded.values()]
    counts = Counter(names)
    named = {name if counts[name] == 1 else str(path): each for name, (path, each) in zip(names, loaded.values())}
    return Inputs(named, skipped, [*(path for path, _ in loaded.values()), *functions], functions)
