"""The samples of a fit: from results, or from a list of the user's own energies."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pgb.case import values
from pgb.case.schema import Case
from pgb.errors import InputError
from pgb.files import format
from pgb.function.features import Boundaries
from postproc.function import lists
from postproc.function.energy import Samples
from postproc.function.material import Material, built_in, solved
from postproc.report.facts import model_text
from postproc.report.inputs import results_in
from postproc.result import readable_case, shortfall


def from_list(path: Path, phase: str, column: str) -> tuple[Material, Samples]:
    material = built_in(phase, f"the column {column} of {path.name}")
    sheet, boundaries, _ = lists.read_boundaries(path, material)
    gamma = lists.column_values(sheet, column)
    if (missing := np.isnan(gamma)).all():
        raise InputError(values.one_line(f"the column {column[:60]} of {path} is empty"))
    if missing.any():
        first = sheet.rows[missing.argmax()][0]
        warnings.warn(f"left out: rows with no energy, {missing.sum()} in all and the first on {first}", stacklevel=2)
    return material, Samples(boundaries, gamma, 0 * gamma).at(~missing)


def from_results(paths: Sequence[Path], allow_unconverged: bool) -> tuple[Material, Samples, list[Path]]:
    """And the files that were read. As in a report, only a file that is named by itself must be usable."""
    found: dict[Path, tuple[Case, format.Header]] = {}
    skipped = []
    for given in paths:
        for path in results_in(given) if given.is_dir() else [given]:
            try:
                found[path] = _boundary(path, allow_unconverged)
            except InputError as error:
                if path is given:
                    raise
                skipped += [str(error)] * (not isinstance(error, format.HoldsFunction))
    if not found:
        raise InputError(skipped[0] if skipped else "there is no result to fit to")
    _require_alike({path: case for path, (case, _) in found.items()})
    for cause in skipped:
        warnings.warn(f"left out: {cause}", stacklevel=2)

    case, first = next(iter(found.values()))
    if not case.solver.free:
        warnings.warn("these are energies of clamped slabs; --free gives the boundaries' own", stacklevel=2)
    settings = {key: value for key, value in _physics(case).items() if key.startswith(("model.", "phases."))}
    material = solved(case, first.grains["left"], model_text(case.model), lists.as_json(settings))
    headers = [header for _, header in found.values()]
    turns = (np.array([header.grains[side].turn for header in headers]) for side in ("left", "right"))
    gamma, errors = (np.array([each.summary.get(key, 0.0) for each in headers]) for key in ("gamma", "gamma_error"))
    si = _common_unit([case for case, _ in found.values()])
    return replace(material, si=si), Samples(Boundaries.between(*turns), gamma, errors), list(found)


def _boundary(path: Path, allow_unconverged: bool) -> tuple[Case, format.Header]:
    header = format.read_header(path)
    case = readable_case(header.case)
    if case is None or len(header.grains) < 2 or "gamma" not in header.summary:
        raise InputError(f"{path} lacks its case, its grains or its γ")
    if (cause := shortfall(header.summary)) and not allow_unconverged:
        raise InputError(f"{path} {cause}; finish it with `pgb run --resume`, or pass --allow-unconverged")
    if case.left.phase != case.right.phase:
        raise InputError(
            f"{path} is between {case.left.phase} and {case.right.phase}, and a function is for one crystal"
        )
    return case, header


def _physics(case: Case) -> dict[str, Any]:
    """The settings on which γ depends, apart from the orientations."""
    held = () if case.solver.free else ("grid.L", "solver.mass")
    stems = "left.phase", "model.", f"phases.{case.left.phase}.", "solver.free", "bulk.", *held
    settings = case.settings()
    return {key: settings[key] for stem in stems for key in settings if key.startswith(stem)}


def _require_alike(cases: dict[Path, Case]) -> None:
    (first, ours), *others = ((path, _physics(case)) for path, case in cases.items())
    for path, theirs in others:
        if key := next((key for key in ours | theirs if ours.get(key) != theirs.get(key)), None):
            raise InputError(
                values.one_line(
                    f"a function is for one model and one crystal, and these results mix them: {first} has "
                    f"{key} = {ours.get(key)!s:.60}, and {path} has {theirs.get(key)!s:.60}; fit each kind by itself"
                )
            )


def _common_unit(cases: list[Case]) -> tuple[float, str] | None:
    summaries = (units.summary({"gamma": 1.0}) for units in {case.units for case in cases} if units)
    sizes = {(float(f"{each['si']['gamma']:.12g}"), each["si_gamma_unit"]) for each in summaries}
    if len(sizes) > 1:
        warnings.warn("the results have different [units], so the function has none; --unit sets one", stacklevel=3)
    return sizes.pop() if len(sizes) == 1 else None
