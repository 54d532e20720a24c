"""What a sweep varies. Each axis is a list of choices, and a case takes one choice from every axis."""

import hashlib
import math
import os
import re
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pgb.bulk.grains import bulks_of
from pgb.case import case_list, sources, text, values
from pgb.case.columns import NAME
from pgb.case.doubts import mixed_units
from pgb.case.merging import is_key
from pgb.case.options import MAX_VALUES, expanded, option_settings
from pgb.case.schema import ANGLE_KEYS, Case
from pgb.case.sources import Settings
from pgb.case.spreadsheet import Sheet
from pgb.errors import InputError
from pgb.parallel.ranks import Ranks
from pgb.physics.boundary import symmetric_tilts
from pgb.physics.coincidence import MAX_SIGMA

ANGLES = "theta", "misorientation", "twist", "inclination"
LISTED = "case_"  # how the files of a list begin


@dataclass(frozen=True)
class Choice:
    option: str
    label: str  # its part of the file's name
    column: str  # of summary.csv
    value: Any
    settings: Settings
    row: case_list.Listed | None = None  # if it comes from a list

    @property
    def varied(self) -> bool:
        return self.option.startswith(("--vary", "--cases"))

    @property
    def cells(self) -> dict[str, Any]:
        return {self.column: self.value} | (self.row.cells if self.row else {})


Axis = list[Choice]


@dataclass(frozen=True)
class Request:
    """A sweep as given. Precedence rises from `base`, over `angles` and `overrides`, to `cases` and `vary`."""

    base: list[Settings]
    overrides: list[Settings]
    angles: dict[str, Sequence[str]]
    vary: Sequence[tuple[str, Sequence[Any]]]
    sigma_max: Any = None
    random: Any = None
    cases: Path | Sheet | None = None
    cover: Any = None

    def case(self, choices: Sequence[Choice] = ()) -> Case:
        named, varied = ([each.settings for each in choices if each.varied == last] for last in (False, True))
        return sources.resolve(*self.base, *named, *self.overrides, *varied)


def axes_of(request: Request, ranks: Ranks, warn: Callable[[str], None] = lambda _: None) -> list[Axis]:
    """Collective. The options that each give the misorientation make one axis between them."""
    lists = {name: _angles(name, request.angles.get(name) or ()) for name in ANGLES}
    misorientations = [*lists["theta"], *lists["misorientation"], *_sigmas(request, ranks), *_random(request)]
    misorientations += _cover(request, ranks)
    axes = [axis for axis in (misorientations, lists["twist"], lists["inclination"]) if axis]
    axes += [_varied(key, given) for key, given in request.vary]
    axes = [list({choice.label: choice for choice in axis}.values()) for axis in axes]
    if (cases := request.cases) is not None:
        varied = (choice.settings for axis in axes for choice in axis[:1])
        settled = set[str]().union(*request.base, *request.overrides, *varied)
        listed = ranks.on_root(lambda: case_list.read(cases, settled))
        for warning in listed.warnings:
            warn(warning)
        axes.insert(0, [_of_row(row) for row in listed.rows])
    if not axes:
        raise InputError(
            "sweep needs values: give --theta, --misorientation, --twist, --inclination, --sigma-max, --random, "
            "--cover, --cases or --vary"
        )
    columns = [column for axis in axes for column in {key for choice in axis for key in choice.cells}]
    if len(set(columns)) < len(columns):
        raise InputError("a key is swept twice; give all its values in one --vary")
    if math.prod(map(len, axes)) > MAX_VALUES:
        raise InputError(f"a sweep may have at most {MAX_VALUES} cases")
    return axes


def _of_row(row: case_list.Listed) -> Choice:
    """Its file is named after what it sets, so that no edit of the list can give it another row's."""
    keys = sorted((key, value) for key, value in row.settings.items() if is_key(key))
    label = LISTED + hashlib.sha256(repr(keys).encode()).hexdigest()[:12]
    return Choice("--cases", label, NAME, row.name, row.settings, row)


def _angles(name: str, words: Sequence[str]) -> Axis:
    option, axis = f"--{name}", []
    for word in expanded(words, option, values.angle):
        written = text.parse_value(word)
        angle = values.checked(option, values.angle, written)
        tilting = name != "inclination"
        settings = (
            option_settings(name, word) if tilting else sources.from_mapping({"boundary.inclination": written}, option)
        )
        axis.append(Choice(option, f"{name}_{math.degrees(angle):.10g}deg", name, angle, settings))
    return _with_doubt(axis, words)


def _with_doubt(axis: Axis, angles: Sequence[Any]) -> Axis:
    """As in `--theta 0.5 1 2deg`, where the unit was meant for all."""
    parts = [part for angle in angles for part in (angle.split(":") if isinstance(angle, str) else [angle])]
    note = axis and mixed_units(axis[0].option, [text.parse_value(p) if isinstance(p, str) else p for p in parts])
    return [replace(choice, settings=choice.settings | {"note.units": note}) for choice in axis] if note else axis


def _sigmas(request: Request, ranks: Ranks) -> Axis:
    if request.sigma_max is None:
        return []
    largest = values.checked("--sigma-max", values.integer(2, MAX_SIGMA), request.sigma_max)
    case = request.case()
    left, right = bulks_of(case, ranks)
    if left.phase != right.phase:
        raise InputError("--sigma-max needs the same crystal in both grains")
    tilts = ranks.on_root(lambda: symmetric_tilts(left, case.boundary.axis, largest))
    if not tilts:
        raise InputError(f"{left.phase.name} has no symmetric tilt about this axis with Σ up to {largest}")
    return [
        Choice(
            "--sigma-max",
            "_".join(["sigma", *(f"{number:g}" for number in (sigma, *plane))]),
            "misorientation",
            angle,
            {"boundary.angle": angle, "boundary.plane": plane},
        )
        for sigma, angle, plane in tilts
    ]


def _random(request: Request) -> Axis:
    """Two uniform turns are uniform over the five angles. The n-th boundary does not depend on how many there are."""
    if request.random is None:
        return []
    count = values.checked("--random", values.integer(1, MAX_VALUES), request.random)
    seed, axis = request.case().solver.seed, []
    for number, pair in enumerate(np.random.default_rng(seed).standard_normal((count, 2, 4)), 1):
        left, right = (pair / np.linalg.norm(pair, axis=1, keepdims=True)).tolist()
        settings = sources.from_mapping({"left.quaternion": left, "right.quaternion": right})
        axis.append(Choice("--random", f"random_{number}{f'_seed_{seed}' * bool(seed)}", "random", number, settings))
    return axis


def _cover(request: Request, ranks: Ranks) -> Axis:
    if request.cover is None:
        return []
    from pgb.study.covering import cover_settings  # which loads SciPy

    found = enumerate(cover_settings(request.case(), request.cover, ranks), 1)
    return [Choice("--cover", f"cover_{number}", "cover", number, settings) for number, settings in found]


def _varied(key: str, given: Sequence[Any]) -> Axis:
    """Text is read as on the command line, ranges included."""
    if not len(given):
        raise InputError(f"--vary {key} has no values; write --vary model.epsilon 0.02 0.04, or FIRST:LAST:STEP")
    axis: Axis = []
    for each in given:
        for word in expanded([each], "--vary") if isinstance(each, str) else [each]:
            value = text.parse_value(word) if isinstance(word, str) else word
            settings = sources.from_mapping({key: value}, "--vary")
            if not settings or len(axis) >= MAX_VALUES:
                raise InputError(f"--vary {key} needs a key such as model.epsilon, and at most {MAX_VALUES} values")
            name, *more = (name for name in settings if is_key(name))
            # A file or a table sets several keys, none of which need tell it from the next one.
            name, value = (".".join(text.key_path(key)), str(value)) if more else (name, settings[name])
            axis.append(Choice(f"--vary {name}", _label(name, value), name, value, settings))
    return _with_doubt(axis, given) if axis[0].column.endswith(ANGLE_KEYS) else axis


def _label(key: str, value: Any) -> str:
    spelt = f"{value:.12g}" if isinstance(value, float) else str(value)
    plain = re.sub(r"[^a-z0-9.+-]+", "_", os.path.basename(spelt).lower()).strip("_")[:40]
    # Values that share a plain spelling must not share a file.
    return f"{key.replace('/', '_')}_{plain}" + ("" if plain == spelt.lower() else f"_{zlib.crc32(spelt.encode()):08x}")


def values_in(case: Case, columns: Iterable[str]) -> dict[str, Any]:
    """What a case has for each of these swept columns, or None."""
    left, right = case.left, case.right
    tilt = right.angle if right.angle is not None and left.angle == -right.angle else None
    whole = case.boundary.angle if tilt is None else 2 * tilt
    angles = {
        "theta": None if whole is None else whole / 2,
        "misorientation": whole,
        "twist": right.twist if left.twist == -right.twist else None,
        "inclination": case.boundary.inclination or 0.0,
    }
    found = case.settings() | angles
    return {column: found.get(column) for column in columns}
