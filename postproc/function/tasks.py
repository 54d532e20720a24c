"""What `postproc fit`, `evaluate` and `export` do with a function, from files to files."""

import csv
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from pgb.case import values
from pgb.case.units import boundary_energy
from pgb.errors import InputError
from pgb.files.paths import as_path, output_file, require_not_input
from pgb.files.table import cell
from pgb.files.target import Target, writing
from pgb.parallel.ranks import Ranks
from postproc.function import c_header, facets, gathering, lists, moose
from postproc.function.energy import EnergyFunction, only_tilts
from postproc.function.fitting import fitted
from postproc.function.material import Material
from postproc.function.storage import load_function, write_function

PathLike = str | os.PathLike[str]
_progress = partial(tqdm, desc="misorientations", delay=2, leave=False, disable=None)  # only on a terminal


@contextmanager
def _output(path: Path, inputs: list[Path], force: bool) -> Iterator[Path]:
    """Claimed before the work, and replaced whole after it."""
    with Target(path, Ranks(), inputs) as target:
        if target.existed and not force:
            raise InputError(f"{path} already exists; pass --force to replace it")
        with target.replacing() as partial_path, writing(path):
            yield partial_path


def _in_unit(material: Material, unit: str | None) -> Material:
    return material if unit is None else replace(material, si=values.checked("--unit", boundary_energy, unit))


def fit_function(
    inputs: PathLike | Iterable[PathLike],
    output: PathLike,
    *,
    phase: str | None = None,
    column: str | None = None,
    unit: str | None = None,
    allow_unconverged: bool = False,
    force: bool = False,
) -> EnergyFunction:
    """Fit a function to result files or folders of them, or to a `column` of energies in one list, and save it."""
    listed = inputs if isinstance(inputs, Iterable) and not isinstance(inputs, str | bytes) else [inputs]
    paths, output = [as_path(each, "each input") for each in listed], output_file(output, "function.h5", "output")
    is_list = any(path.is_file() and path.suffix.lower() in (".csv", ".tsv", ".txt") for path in paths)
    with _output(output, paths, values.checked("force", values.flag, force)) as partial_path:
        if not (is_list or phase or column):
            material, samples, files = gathering.from_results(paths, allow_unconverged)
            require_not_input(output, files)
        elif len(paths) > 1 or paths[0].is_dir() or paths[0].suffix == ".h5":
            raise InputError(
                "fit takes either results, which name their own phase, or one list with --phase and --column"
            )
        elif not (phase and column):
            raise InputError("a list needs its crystal and its column of energies, as in --phase bcc --column energy")
        else:
            material, samples = gathering.from_list(paths[0], str(phase).lower(), str(column))
        function = fitted(_in_unit(material, unit), samples)
        if repeats := len(samples.gamma) - len(function.left_out):
            warnings.warn(
                f"left out: {repeats} that are one crystal, or the same boundary as one no higher", stacklevel=2
            )
        write_function(function, partial_path)
    return function


def evaluate_list(source: Path, listed: Path, output: Path, force: bool, with_facets: bool) -> int:
    """The number of rows."""
    function = load_function(source)
    with _output(output, [source, listed], force) as path:
        sheet, boundaries, frames = lists.read_boundaries(listed, function.material)
        lists.refuse(
            sheet,
            [(sheet.rows[row][0], only_tilts(function.phase)) for row in function.unknown(boundaries).nonzero()[0]],
        )
        found = function.energies(boundaries)
        added: dict[str, Any] = {"gamma": found.gamma, "gamma_error": found.gamma_error}
        added["torque"] = np.linalg.norm(found.gradient, axis=1)
        added |= dict(zip(("torque.1", "torque.2", "torque.3"), np.einsum("bij,bj->ib", frames, found.gradient)))
        if with_facets:
            gains = facets.gains(function, boundaries, _progress)
            added |= {"facets": gains > facets.LEAST_GAIN, "facet_gain": gains.round(4)}
        if si := function.material.si:
            added |= {f"si.{name}": si[0] * added[name] for name in ("gamma", "gamma_error", "torque")}
        header = sheet.header + [""] * (max(len(cells) for _, cells in sheet.rows) - len(sheet.header))
        with path.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file:
            writer = csv.writer(file)
            writer.writerow([*(cell(_retitled(title, [*added], header)) for title in header), *added])
            for (_, cells), *own in zip(sheet.rows, *(column.tolist() for column in added.values())):
                given = [_as_given(text or "") for text in cells] + [""] * (len(header) - len(cells))
                writer.writerow([*given, *map(cell, own)])
    return len(sheet.rows)


def _as_given(text: str) -> str:
    """Numbers with signs are no formula, and must stay as they are for the table to be read as a list again."""
    parts = re.split(r"[\s;,]+", text.strip())
    return text if all(re.fullmatch(r"[-+]?[\d.]+([eE][-+]?\d+)?(deg|rad|°)?", part) for part in parts) else cell(text)


def _retitled(title: str, added: list[str], header: list[str]) -> str:
    """As in a sweep's table, the user's own gamma becomes given.gamma."""
    if title in added:
        while title in (*added, *header):
            title = f"given.{title}"
    return title


def export_header(source: Path, output: Path, force: bool, prefix: str) -> None:
    text = c_header.header(load_function(source), prefix)
    with _output(output, [source], force) as path:
        path.write_text(text, "ascii")


def export_moose(
    source: Path,
    output: Path,
    force: bool,
    grains: Path,
    mobility: str,
    activation_energy: str,
    unit: str | None = None,
) -> int:
    """The number of grains."""
    function = load_function(source)
    function = replace(function, material=_in_unit(function.material, unit))
    if not function.material.si or function.material.si[1] != "J/m^2":
        raise InputError(
            f'MOOSE needs γ in J/m², and {source} has no such unit; say what γ = 1 is, as in --unit "1 J/m^2"'
        )
    kinetics = (
        values.checked("--mobility", values.between(1e-100, 1e100), mobility),
        values.checked("--activation-energy", values.between(0, 100), activation_energy),
    )
    with _output(output, [source, grains], force) as path:
        turns = lists.read_grains(grains, function.material)
        energies = function.material.si[0] * moose.mean_energies(function, turns, _progress)
        path.write_text(moose.table(energies, *kinetics), "ascii")
    return len(turns)
