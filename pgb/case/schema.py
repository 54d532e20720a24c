"""The case: its tables, their defaults, and the kind of each key."""

import math
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import tomli_w

from pgb.case import indices, model_keys, values
from pgb.case.model import Model, flat
from pgb.case.structure_file import MAX_SITES
from pgb.case.units import Units, energy_density, length
from pgb.case.values import between, choice, flag, integer, list_of
from pgb.physics.boundary import BoundaryName
from pgb.physics.coincidence import MAX_SIGMA
from pgb.physics.kernels.shape import WAVE_NUMBERS
from pgb.physics.phases import Phase, library_phase

MAX_N = 32768
MAX_NF = 2000
MAX_PERIODS, MAX_KEPT = 12, 20
MAX_SNAP_DEGREES = 15  # from there on, a turn reaches the same few boundaries from anywhere
DEFAULT_ACCURACY, DEFAULT_TOLERANCE = 1e-5, 1e-8
ANGLE_KEYS = ".angle", ".twist", ".inclination", ".snap"
THETA = 16 * math.pi / 63


@dataclass(frozen=True)
class BulkOptions:
    relax_cell: bool = False
    coexist: bool = False


@dataclass(frozen=True)
class Side:
    """A grain. Unless [boundary] orients it, it has one of the four ways to; `twist` then turns it about x."""

    phase: str = "hex"
    axis: tuple[float, ...] | None = None
    angle: float | None = None
    normal: tuple[float, ...] | None = None
    up: tuple[float, ...] | None = None
    euler: tuple[float, ...] | None = None
    quaternion: tuple[float, ...] | None = None
    twist: float = 0.0
    translation: tuple[float, ...] = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Grid:
    L: float | None = None
    accuracy: float | str | None = None  # text is a percentage of γ
    N: int | None = None
    NF: int | tuple[int, ...] | None = None

    def allowed(self, gamma: float) -> float:
        """The error that the accuracy allows in this γ."""
        accuracy = self.accuracy or DEFAULT_ACCURACY
        return float(accuracy[:-1]) / 100 * abs(gamma) if isinstance(accuracy, str) else accuracy


@dataclass(frozen=True)
class Solver:
    free: bool = False
    method: str = "aa-bpg"
    kernel: str = "quadratic"
    tol: float | None = None
    max_iterations: int = 20000
    mass: str = "total"
    sigma: float | None = None
    perturbation: float = 0.0
    seed: int = 0
    starts: int | None = None
    cells: int | None = None
    keep: int | None = None
    stability: bool = True
    checkpoint_seconds: float = 300.0
    transform: str = "auto"
    memory: float | None = None


@dataclass(frozen=True)
class Remarks:
    """How the case was written, which is no part of it."""

    warnings: tuple[str, ...] = ()
    options: dict[str, str] = field(default_factory=dict)  # which option set the grains' "angle" or "twist"
    files: tuple[Path, ...] = ()  # the structures that were read
    given: frozenset[str] = frozenset()  # the keys that were set, and not left to their defaults


@dataclass(frozen=True)
class Case:
    preset: str | None
    model: Model
    bulk: BulkOptions
    left: Side
    right: Side
    grid: Grid
    solver: Solver
    phases: dict[str, Phase] = field(default_factory=dict)
    boundary: BoundaryName = field(default_factory=BoundaryName)
    remarks: Remarks = field(default_factory=Remarks, compare=False)
    units: Units = field(default_factory=Units)

    def phase(self, side: Side) -> Phase:
        return self.phases.get(side.phase) or library_phase(side.phase, self.model.scales, self.model.wave_number)

    def tables(self) -> dict[str, dict[str, Any]]:
        """As a case file has them, without what is open. Phases are in "phases", by name."""
        tables = {
            "model": ({} if self.model.form == "lp" else {"form": self.model.form}) | self.model.parameters,
            **{name: asdict(getattr(self, name)) for name in TABLES if name != "model"},
            "phases": {name: phase.keys for name, phase in self.phases.items()},
        }
        tables["bulk"]["coexist"] = self.bulk.coexist or None
        return {
            name: {key: value for key, value in table.items() if value is not None} for name, table in tables.items()
        }

    def settings(self) -> dict[str, Any]:
        """The same by dotted key."""
        return {"preset": self.preset, "model.form": self.model.form} | flat(self.tables())

    def to_toml(self) -> str:
        tables = {name: table for name, table in self.tables().items() if table}
        return tomli_w.dumps(({"preset": self.preset} if self.preset else {}) | tables, indent=2)


def _scales(value: Any) -> tuple[float, ...]:
    clean = values.one_or_list_of(between(*WAVE_NUMBERS), 4)(value)
    return clean if isinstance(clean, tuple) else (clean,)


_SIDE: dict[str, values.Kind[Any]] = {
    "phase": values.name,
    "axis": indices.direction,
    "angle": values.angle,
    "normal": indices.direction,
    "up": indices.direction,
    "euler": values.euler,
    "quaternion": values.quaternion,
    "twist": values.angle,
    "translation": values.translation,
}
# Wide enough for any units, since two scales put the eighth power of a length into a coefficient.
_COEFFICIENT, _QUARTIC = between(-1e70, 1e70), between(1e-70, 1e70)
_HELD = {"mean": between(-1e30, 1e30), "mu": _COEFFICIENT}
FORM_KEYS: dict[str, dict[str, values.Kind[Any]]] = {
    "lp": {
        "scales": _scales,
        "c": _QUARTIC,
        "epsilon": _COEFFICIENT,
        "alpha": _COEFFICIENT,
        "beta": _QUARTIC,
    },
    "pfc": {
        "r": _COEFFICIENT,
        **_HELD,
        "t": _COEFFICIENT,
        "v": _QUARTIC,
        "scales": _scales,
        "kernel": model_keys.kernel,
    },
    "xpfc": {
        **_HELD,
        "eta": _COEFFICIENT,
        "chi": _QUARTIC,
        **{key: getattr(model_keys, key) for key in ("peaks", "lattice", "temperature", "width")},
    },
    "lb": {"xi": between(1e-30, 1e30), "tau": _COEFFICIENT, "gamma": _COEFFICIENT},
    "custom": {"potential": model_keys.expression},
}
TABLES: dict[str, dict[str, values.Kind[Any]]] = {
    "model": {key: kind for keys in FORM_KEYS.values() for key, kind in keys.items()} | {"form": choice(*FORM_KEYS)},
    "bulk": {"relax_cell": flag, "coexist": flag},
    "boundary": {
        "axis": indices.miller,
        "sigma": values.sigma(MAX_SIGMA),
        "angle": values.angle,
        "plane": indices.miller,
        "normal": indices.normal,
        "inclination": values.angle,
        "snap": values.small_angle(MAX_SNAP_DEGREES),
    },
    "left": _SIDE,
    "right": _SIDE,
    "grid": {
        "L": between(1e-14, 1e17),
        "accuracy": values.accuracy,
        "N": integer(1, MAX_N),
        "NF": values.one_or_list_of(integer(0, MAX_NF), 6),
    },
    "solver": {
        "free": flag,
        "method": choice("aa-bpg", "lbfgs"),
        "kernel": choice("quadratic", "quartic"),
        "tol": between(1e-300, 1e30),
        "max_iterations": integer(0, 10**12),
        "mass": choice("total", "slice"),
        "sigma": between(1e-15, 1e15),
        "perturbation": between(0, 1e30),
        "seed": integer(0, 2**32),
        "starts": integer(1, 1000),
        "cells": integer(1, MAX_PERIODS),
        "keep": integer(1, MAX_KEPT),
        "stability": flag,
        "checkpoint_seconds": between(0, 1e12),
        "transform": choice("auto", "matrix", "fftw", "lattice"),
        "memory": between(1e-3, 1e6),
    },
    "units": {"length": length, "energy_density": energy_density},
}
PHASE_KEYS: dict[str, values.Kind[Any]] = {
    "projection": list_of(list_of(between(-1e12, 1e12), 1, 6), 3, 3),
    "waves": list_of(list_of(integer(-20, 20), 1, 6), 1, 500),
    "amplitudes": list_of(values.number, 1, 500),
    "cell": list_of(list_of(between(-1e6, 1e6), 2, 3), 2, 3),
    "sites": list_of(list_of(between(-1e3, 1e3), 2, 3), 1, MAX_SITES),
    "file": values.path,
    "conventional": flag,
}
NAMED_KEYS: dict[str, values.Kind[Any]] = {  # see named.py
    **{f"model.fields.*.{key}": kind for key, kind in _HELD.items()},
    "model.kernels.*.*": model_keys.expression,
    "model.filters.*.field": model_keys.field_name,
    "model.filters.*.kernel": model_keys.expression,
    "model.parameters.*": _COEFFICIENT,
    "phases.*.sites.*": PHASE_KEYS["sites"],
}
PRESETS: dict[str, dict[str, Any]] = {
    "paper": {"grid.N": 256, "grid.NF": 9, "solver.mass": "slice", "solver.stability": False},
}
# The defaults that depend on solver.free. A free boundary leaves these open, and the search sets them.
ANCHORED_DEFAULTS: dict[str, Any] = {
    "grid.L": 40 * math.pi,
    "grid.accuracy": DEFAULT_ACCURACY,
    "solver.tol": DEFAULT_TOLERANCE,
    "solver.sigma": 0.1,
    "solver.starts": 1,
}
FREE_DEFAULTS: dict[str, Any] = {"solver.method": "lbfgs", "solver.max_iterations": 200_000}
