"""`sweep`, which does what the command of that name does."""

import math
import numbers
import os
import sys
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pgb.api.record import OPTIONS, checked_model, option_settings
from pgb.api.solving import one_thread
from pgb.case import sources, values
from pgb.case.case_list import sheet_of
from pgb.case.columns import NAME
from pgb.case.model import Model
from pgb.case.sources import Settings
from pgb.case.spreadsheet import Sheet
from pgb.errors import InputError, suggestion
from pgb.files.paths import as_path
from pgb.parallel.agreement import agreed
from pgb.parallel.ranks import ranks_of
from pgb.study.axes import Request
from pgb.study.job import Session
from pgb.study.listing import COLUMNS
from pgb.study.sweep import Sweep, Swept
from pgb.terminal.console import Console

Angles = Iterable[float | str] | float | str | None


def sweep(
    case: str | os.PathLike[str] | Mapping[str, Any] | Model | None = None,
    output: str | os.PathLike[str] = "sweep",
    *,
    theta: Angles = None,
    misorientation: Angles = None,
    twist: Angles = None,
    inclination: Angles = None,
    sigma_max: int | None = None,
    random: int | None = None,
    cover: int | None = None,
    cases: str | os.PathLike[str] | Iterable[Mapping[str, Any]] | None = None,
    vary: Mapping[str, Any] | None = None,
    settings: Mapping[str, Any] | None = None,
    groups: int | None = None,
    force: bool = False,
    dry_run: bool = False,
    progress: bool = False,
    comm: Any = None,
    **options: Any,
) -> list[dict[str, Any]]:
    """Solve many cases into the folder `output`, and give their rows of summary.csv, each with its run's summary.

    `case` is a case file, its tables as a dictionary, or a Model. `cases` is a CSV file or a list of dictionaries.
    `settings` are further keys, as --set takes them, and `options` are `snap` and those of [grid] and [solver].
    Finished cases are not solved again, unless with `force`. `progress` draws a bar on the standard error.
    """
    lists = {"theta": theta, "misorientation": misorientation, "twist": twist, "inclination": inclination}
    flags, ranks = {"force": force, "dry_run": dry_run, "progress": progress}, ranks_of(comm)

    def checked() -> dict[str, Any]:
        if theta is not None and misorientation is not None:
            raise InputError("give either theta or misorientation, which is twice as much, not both")
        known = [*lists, "sigma_max", "random", "cover", "cases", "vary", "settings", "groups", *flags, *OPTIONS]
        if unknown := min(options.keys() - known, default=None):
            raise InputError(f"sweep has no argument {unknown}; {suggestion(unknown, known)}")
        request = Request(
            [_settings_of(case), sources.from_mapping(option_settings(options))],
            [sources.from_mapping(_table("settings", settings))],
            {name: [_word(name, each) for each in _listed(given)] for name, given in lists.items()},
            [(key, _listed(given)) for key, given in _table("vary", vary).items()],
            sigma_max,
            random,
            _list_of(cases),
            cover,
        )
        chosen = {name: values.checked(name, values.flag, value) for name, value in flags.items()}
        return {"request": request, "output": as_path(output, "output"), "groups": groups, **chosen}

    call = agreed(ranks, "sweep", checked)
    inputs = tuple(as_path(each) for each in (case, cases) if isinstance(each, str | os.PathLike))
    session = Session(ranks, Console(speaks=False, as_json=False), lambda: False, math.inf, inputs)
    with one_thread():
        study = Sweep(call["request"], call["output"], session, resume=not call["force"])
        bar = sys.stderr if call["progress"] else None
        swept = study.preview() if call["dry_run"] else study.run(groups=groups, force=call["force"], bar=bar)
    for warning in (*swept.warnings, *(() if call["dry_run"] else _of_cases(swept))) if ranks.root else ():
        warnings.warn(warning, stacklevel=2)
    return [dict.fromkeys([*swept.keys, *COLUMNS]) | row for row in swept.rows]


def _of_cases(swept: Swept) -> Iterable[str]:
    for number, row in enumerate(swept.rows, 1):
        name = row.get(NAME) or (Path(row["file"]).stem if "file" in row else f"case {number}")
        yield from (f"{name}: {warning}" for warning in row.get("warnings", []) if warning not in swept.warnings)
        if not row["converged"]:
            yield f"{name}: {'not converged: ' + row['stop_reason'] if 'file' in row else 'failed: ' + row['message']}"


def _list_of(cases: object) -> Path | Sheet | None:
    return None if cases is None else as_path(cases) if isinstance(cases, str | os.PathLike) else sheet_of(cases)


def _settings_of(case: object) -> Settings:
    if isinstance(case, str | os.PathLike):
        return sources.from_file(as_path(case, "case"))
    if isinstance(case, Model):
        return sources.from_mapping({"model": checked_model(case).parameters | {"form": case.form}})
    if case is not None and not isinstance(case, Mapping):
        raise InputError(f"case must be a file name, a dictionary of tables or a pgb.Model, not {type(case).__name__}")
    return sources.from_mapping(_table("case", case))


def _table(name: str, given: object) -> Mapping[str, Any]:
    if given is not None and not (isinstance(given, Mapping) and all(isinstance(key, str) for key in given)):
        raise InputError(f'{name} must be a dictionary with keys such as "model.epsilon"')
    return given or {}


def _listed(given: Any) -> list[Any]:
    several = isinstance(given, Iterable) and not isinstance(given, str) and getattr(given, "ndim", None) != 0
    return list(given) if several else [] if given is None else [given]


def _word(name: str, angle: object) -> str:
    if isinstance(angle, bool) or not isinstance(angle, str | numbers.Real):
        raise InputError(f'{name} takes angles, as radians or as text such as "5deg", not {type(angle).__name__}')
    return angle if isinstance(angle, str) else repr(float(angle))
