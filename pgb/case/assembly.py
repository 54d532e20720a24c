"""From merged settings to a case: the defaults, and the checks that involve several keys."""

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from typing import Any

from pgb.case import hints, values
from pgb.case.merging import SIDES, Settings
from pgb.case.model import FORMS, Custom, Model, flat
from pgb.case.named import named_keys
from pgb.case.own_phases import by_field, own_phase
from pgb.case.schema import (
    ANCHORED_DEFAULTS,
    FORM_KEYS,
    FREE_DEFAULTS,
    THETA,
    BulkOptions,
    Case,
    Grid,
    Remarks,
    Side,
    Solver,
)
from pgb.case.units import Units
from pgb.errors import InputError
from pgb.physics.boundary import BoundaryName
from pgb.physics.functional import Held
from pgb.physics.phases import BUILT_IN, LIQUID, Phase
from pgb.physics.rotations import default_up

_FORMS_TAKE = {form: list(keys) for form, keys in FORM_KEYS.items()}
_FORMS_TAKE["custom"] += dict.fromkeys(key[1] for key in named_keys(("model",)))


def assembled(settings: Settings) -> Case:
    """Under "model", the settings may hold a Model in place of its keys."""
    given = frozenset(settings)
    model: Model = settings["model"] if "model" in settings else _model(settings)
    _require_means(model, bool(settings.get("bulk.coexist")))
    settings = by_field(settings, model.functional.names) | _unused(model)
    if not model.anchors:
        settings = {"solver.free": True} | settings
    settings = _freed(settings) if settings.get("solver.free") else ANCHORED_DEFAULTS | settings
    if not settings.get("boundary.snap"):  # 0 undoes an earlier one
        settings.pop("boundary.snap", None)
    if settings.get("bulk.coexist"):
        settings["bulk.relax_cell"] = True

    def table(name: str) -> dict[str, Any]:
        return {key.removeprefix(f"{name}."): value for key, value in settings.items() if key.startswith(f"{name}.")}

    names = dict.fromkeys(key.split(".")[0] for key in table("phases"))
    phases = {name: own_phase(name, table(f"phases.{name}")) for name in names}
    boundary, bulk = BoundaryName(**table("boundary")), BulkOptions(**table("bulk"))
    named = [settings[f"{side}.phase"] for side in SIDES if f"{side}.phase" in settings]
    melt = LIQUID.name in named and LIQUID.name not in phases
    if boundary.orients and named and not melt:  # one grain is the other one turned
        settings = {f"{side}.phase": named[0] for side in SIDES} | settings
    if lattice := model.parameters.get("lattice"):
        settings = {f"{side}.phase": lattice for side in SIDES} | settings
    tilt = 0.0 if melt or "left.twist" in settings or "right.twist" in settings else THETA
    left, right = (
        _side(side, table(side), None if boundary.orients else sign * tilt + 0.0, phases)
        for side, sign in zip(SIDES, (-1, 1))
    )
    for name, side in zip(SIDES, (left, right)):
        oriented = side.euler or side.quaternion or f"{name}.angle" in settings or side.phase == LIQUID.name
        if boundary.normal and not oriented:
            raise InputError(f"boundary.normal needs {name}.euler or {name}.quaternion, in the same frame")
    grid = Grid(**table("grid"))
    if not model.anchors and not settings["solver.free"]:
        raise InputError(
            "an anchored slab (solver.free = false) holds derivatives at its walls, which takes a kernel that is a "
            "product of (q² + Δ)², as model.scales gives; with model.kernel, XPFC or a custom model, leave the run free"
        )
    if settings.get("solver.cells", 1) > 1 and not settings.get("solver.free"):
        raise InputError(
            "solver.cells (--cells) needs a free run, since a reconstruction changes the boundary's mass and "
            "translation, which an anchored slab holds; add --free"
        )
    conditions = 4 * len(model.scales)
    if grid.N is not None and conditions > grid.N:
        raise InputError(
            f"grid.N = {grid.N} is too small for the {conditions} boundary conditions; use N ≥ {conditions}"
        )
    notes = tuple(dict.fromkeys(table("note").values()))
    remarks = Remarks(notes, table("option"), tuple(table("file").values()), given)
    solver, units = Solver(**table("solver")), Units(**table("units"))
    return Case(settings.get("preset"), model, bulk, left, right, grid, solver, phases, boundary, remarks, units)


def _freed(settings: Settings) -> Settings:
    if settings.get("solver.mass") == "slice":
        origin = f", as the preset {settings['preset']} sets it," if "preset" in settings else ""
        raise InputError(
            f'solver.mass = "slice"{origin} holds the mass that --free sets free; leave out one of the two'
        )
    in_all_cells = FREE_DEFAULTS["solver.max_iterations"] * settings.get("solver.cells", 1) ** 2
    return FREE_DEFAULTS | {"solver.max_iterations": in_all_cells} | settings | {"bulk.relax_cell": True}


def _model(settings: Settings) -> Model:
    keys = {key.removeprefix("model."): value for key, value in settings.items() if key.startswith("model.")}
    form = keys.pop("form", "lp")
    for key in dict.fromkeys(key.partition(".")[0] for key in keys):
        if key not in (own := _FORMS_TAKE[form]):
            homes = " or ".join(f'"{other}"' for other, theirs in _FORMS_TAKE.items() if key in theirs)
            raise InputError(
                f'model.{key} belongs to model.form = {homes}, and the form here is "{form}", '
                f"which takes {', '.join(own)}"
            )
    for key in {"pfc": ("r",), "lb": ("tau", "gamma")}.get(form, ()):
        if key not in keys:
            raise InputError(f'model.form = "{form}" needs model.{key}')
    return custom_model(settings) if form == "custom" else FORMS[form](**keys)


def custom_model(settings: Settings) -> Model:
    fields: dict[str, Any] = {key.removeprefix("order."): {} for key in settings if key.startswith("order.")}
    tables: dict[str, Any] = {"fields": fields}
    # In one order, so that the same model has the same text.
    for key in sorted(key for key in settings if key.startswith("model.") and key != "model.form"):
        *path, last = key.split(".")[1:]
        reduce(lambda table, name: table.setdefault(name, {}), path, tables)[last] = settings[key]
    for key, example in (("fields", "fields.n.mean = -0.3"), ("potential", 'potential = "n^4/4"')):
        if not tables.get(key):
            raise InputError(f'model.form = "custom" needs model.{key}, such as {example}')
    return Custom.of(tables)


def _require_means(model: Model, coexist: bool) -> None:
    functional = model.functional
    for place, (name, held) in enumerate(zip(functional.names, functional.held)):
        if held == Held() and (place or not coexist):
            table = f"model.fields.{name}" if model.form == "custom" else "model"
            unless = ", unless two phases coexist and find their own (bulk.coexist = true)" * (not place)
            raise InputError(f'model.form = "{model.form}" needs {table}.mean or {table}.mu{unless}')


def _unused(model: Model) -> Settings:
    """A warning for each name that changes nothing, as after a slip in --set."""
    if not isinstance(model, Custom):
        return {}
    from pgb.case.formula import names_in

    used = names_in(" ".join(text for text in flat(model.tables).values() if isinstance(text, str)))
    unused = [
        f"model.{table}.{name}"
        for table in ("filters", "parameters")
        for name in model.tables.get(table, ())
        if name not in used
    ]
    return {f"note.{key}": f"{key} is in no expression, and so has no effect" for key in unused}


def _side(name: str, keys: dict[str, Any], default_angle: float | None, phases: Mapping[str, Phase]) -> Side:
    where = keys.pop("where", "")
    side = Side(**keys)
    if side.phase not in (*BUILT_IN, *phases):
        fix = hints.hint(side.phase, [*BUILT_IN, *phases], hints.PHASES)
        raise InputError(f"{where}{name}.phase = {side.phase[:60]!r} is unknown; {fix}")
    if side.euler or side.quaternion or default_angle is None:
        return side
    if side.normal is None and side.up is None:
        return replace(side, axis=side.axis or (0.0, 0.0, 1.0), angle=keys.get("angle", default_angle))
    normal = side.normal or (1.0, 0.0, 0.0)
    up = side.up or default_up(normal)
    values.require_perpendicular(f"{name}.normal", normal, f"{name}.up", up)
    return replace(side, normal=normal, up=up)
