"""The arguments of the Python interface as a checked case, from which a result file can be run again."""

from dataclasses import fields
from typing import Any

import numpy as np

from pgb.api.grain import Grain, are_paired, orientation_settings
from pgb.bulk.branch import spread
from pgb.case import sources, values
from pgb.case.model import FORMS, Custom, Model
from pgb.case.schema import FORM_KEYS, TABLES, Case
from pgb.errors import InputError
from pgb.physics.grain import Bulk
from pgb.physics.phases import BuiltIn, Phase

OPTIONS = {key: table for table in ("grid", "solver") for key in TABLES[table]} | {"snap": "boundary"}
_GRAINS_NOTES = "note.left", "note.right", "note.boundary.angle"


def _require(name: str, value: Any, kind: Any, wanted: str) -> None:
    if not isinstance(value, kind):
        given = f"the class {value.__name__} itself" if isinstance(value, type) else type(value).__name__
        raise InputError(f"{name} must be {wanted}, not {given}")


def checked_model(model: Model) -> Model:
    """The model itself, unless its numbers are in other types than a case has."""
    _require("model", model, Model, "a pgb.Model, such as pgb.Model() or pgb.Model.pfc(r=-0.2, mean=-0.25)")
    if isinstance(model, Custom):
        clean: Model = Custom.of(model.tables)
    else:
        kinds = FORM_KEYS[model.form]
        keys = {key: values.checked(f"model.{key}", kinds[key], value) for key, value in model.parameters.items()}
        clean = FORMS[model.form](**keys)
    for name in (each.name for each in fields(model) if model.form != "lp"):  # whose keys are its fields
        given, kept = getattr(model, name), getattr(clean, name)
        if name == "scales" and model.form == "pfc" and not model.shape:
            continue
        if not (np.isclose(given, kept, 1e-9, 0, True) if isinstance(kept, float) else given is kept or given == kept):
            raise InputError(
                f"this model's {name} was changed, but the form {model.form} is given by "
                f"{', '.join(model.parameters)}; make another with pgb.Model.{model.form}"
            )
    return model if repr(model) == repr(clean) else clean


def _case(model: Model, settings: dict[str, Any], without: tuple[str, ...] = ()) -> Case:
    clean = {key: value for key, value in sources.from_mapping(settings).items() if not key.startswith(without)}
    return sources.resolve(clean | {"model": model})


def option_settings(options: dict[str, Any]) -> dict[str, Any]:
    """Keyword arguments as keys of a case. None leaves a key out."""
    given = {key: value for key, value in options.items() if value is not None}
    return {key if key == "units" else f"{OPTIONS.get(key, 'solver')}.{key}": value for key, value in given.items()}


def phase_settings(phase: Phase | str, side: str) -> dict[str, Any]:
    _require("phase", phase, Phase | str, 'a name such as "bcc", or a pgb.Phase')
    if isinstance(phase, str | BuiltIn):
        return {f"{side}.phase": getattr(phase, "name", phase)}
    _require("a Phase's name", phase.name, str, "text")
    if not phase.keys or "." in phase.name:
        raise InputError("a Phase needs a name with no dot, and a file, a cell and sites, or projection and waves")
    return {f"phases.{phase.name}.{key}": value for key, value in phase.keys.items()} | {f"{side}.phase": phase.name}


def _both_phases(left: Phase | str, right: Phase | str) -> dict[str, Any]:
    settings = phase_settings(left, "left") | phase_settings(right, "right")
    own = [isinstance(phase, Phase) and not isinstance(phase, BuiltIn) for phase in (left, right)]
    if settings["left.phase"].lower() == settings["right.phase"].lower() and own[0] != own[1]:
        raise InputError(f"two different phases are both named {settings['left.phase']}")
    return settings


def bulk_case(model: Model, phase: Phase | str, relax_cell: bool) -> Case:
    return _case(checked_model(model), _both_phases(phase, phase) | {"bulk.relax_cell": relax_cell})


def coexistence_case(model: Model, left: Phase | str, right: Phase | str) -> Case:
    return _case(checked_model(model), _both_phases(left, right) | {"bulk.coexist": True})


def boundary_case(model: Model, left: Grain, right: Grain, options: dict[str, Any]) -> Case:
    model = checked_model(model)
    for name, grain in (("left", left), ("right", right)):
        _require(name, grain, Grain, 'a pgb.Grain, such as pgb.solve_bulk(model, "hex").turned(0.3)')
        if grain.bulk.functional != model.functional:
            raise InputError("the grains' phases were solved for another model")
    if left.bulk.phase.name == right.bulk.phase.name and left.bulk.phase != right.bulk.phase:
        raise InputError(f"two different phases are both named {left.bulk.phase.name}")
    options = {key: value for key, value in options.items() if value is not None}
    coexist = values.checked("coexist", values.flag, options.pop("coexist", are_paired(left, right)))
    crystals = [grain.bulk for grain in (left, right) if not grain.bulk.liquid]
    free = values.checked("free", values.flag, options.get("free", not model.anchors))
    if len({bulk.relaxed for bulk in crystals}) > 1 and not (free or coexist):
        raise InputError("solve both grains' phases with the same relax_cell")
    # A phase from `coexist` may go on to meet itself, at the means that it found there.
    if not coexist and not all(map(_is_the_models, crystals)):
        means = {tuple(bulk.means.tolist()) for bulk in crystals}
        if len(means) > 1 or not (moved := model.with_means(means.pop())):
            raise InputError("these grains' means are not the model's; use both grains that pgb.coexist returned")
        model = moved
    settings: dict[str, Any] = {"bulk.relax_cell": any(bulk.relaxed for bulk in crystals), "bulk.coexist": coexist}
    settings |= option_settings(options)
    settings |= _both_phases(left.bulk.phase, right.bulk.phase) | orientation_settings(left, right)
    settings |= {"left.translation": left.translation, "right.translation": right.translation}
    # The grains' methods have warned of their own arguments, and in the user's own units.
    return _case(model, settings, without=_GRAINS_NOTES)


def _is_the_models(bulk: Bulk) -> bool:
    (mean, mu), *others = bulk.functional.held
    at_mu = mu is not None and abs(bulk.chemical_potential - mu) <= 1e-5 * bulk.stiffness.curvature * spread(bulk)
    return (at_mu or bulk.mean == mean) and list(bulk.others) == others
