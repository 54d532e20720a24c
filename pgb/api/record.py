"""The arguments of the Python interface as a checked case, from which a result file can be run again."""

import math
from typing import Any

from pgb.api.grain import Grain, are_paired, orientation_settings
from pgb.bulk.branch import spread
from pgb.case import sources, values
from pgb.case.schema import TABLES, Case
from pgb.errors import InputError
from pgb.physics.model import FORMS, Model
from pgb.physics.phases import BuiltIn, Phase

OPTIONS = {key: table for table in ("grid", "solver") for key in TABLES[table]} | {"snap": "boundary"}
_GRAINS_NOTES = "note.left", "note.right", "note.boundary.angle"


def _require(name: str, value: Any, kind: Any, wanted: str) -> None:
    if not isinstance(value, kind):
        given = f"the class {value.__name__} itself" if isinstance(value, type) else type(value).__name__
        raise InputError(f"{name} must be {wanted}, not {given}")


def model_settings(model: Model) -> dict[str, Any]:
    _require("model", model, Model, "a pgb.Model, such as pgb.Model() or pgb.Model.pfc(r=-0.2, mean=-0.25)")
    settings = {f"model.{key}": value for key, value in (model.parameters | {"form": model.form}).items()}
    if model.form != "lp":  # whose keys are its fields
        rebuilt = FORMS[model.form](**model.parameters)
        for name, given in vars(model).items():
            kept = getattr(rebuilt, name)
            if not (math.isclose(given, kept) if isinstance(kept, float) else given is kept or given == kept):
                raise InputError(
                    f"this model's {name} was changed, but the form {model.form} is given by "
                    f"{', '.join(model.parameters)}; make another with pgb.Model.{model.form}"
                )
    return settings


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
    settings = model_settings(model) | _both_phases(phase, phase) | {"bulk.relax_cell": relax_cell}
    return sources.resolve(sources.from_mapping(settings))


def coexistence_case(model: Model, left: Phase | str, right: Phase | str) -> Case:
    settings = model_settings(model) | _both_phases(left, right) | {"bulk.coexist": True}
    return sources.resolve(sources.from_mapping(settings))


def boundary_case(model: Model, left: Grain, right: Grain, options: dict[str, Any]) -> Case:
    settings = model_settings(model)
    for name, grain in (("left", left), ("right", right)):
        _require(name, grain, Grain, 'a pgb.Grain, such as pgb.solve_bulk(model, "hex").turned(0.3)')
        if grain.bulk.model != coexistence_case(model, "hex", "hex").model:
            raise InputError("the grains' phases were solved for another model")
    if left.bulk.phase.name == right.bulk.phase.name and left.bulk.phase != right.bulk.phase:
        raise InputError(f"two different phases are both named {left.bulk.phase.name}")
    options = {key: value for key, value in options.items() if value is not None}
    coexist = values.checked("coexist", values.flag, options.pop("coexist", are_paired(left, right)))
    crystals = [grain.bulk for grain in (left, right) if not grain.bulk.liquid]
    free = values.checked("free", values.flag, options.get("free", bool(model.shape)))
    if len({bulk.relaxed for bulk in crystals}) > 1 and not (free or coexist):
        raise InputError("solve both grains' phases with the same relax_cell")
    # A phase from `coexist` may go on to meet itself, at the mean that it found there.
    means = {bulk.mean for bulk in crystals}
    at_mu = model.mu is not None and all(
        abs(bulk.chemical_potential - model.mu) <= 1e-5 * bulk.curvature * spread(bulk) for bulk in crystals
    )
    if not coexist and not at_mu and means - {model.mean}:
        if model.form not in ("pfc", "xpfc") or len(means) > 1:
            raise InputError("these grains' means are not the model's; use both grains that pgb.coexist returned")
        settings.pop("model.mu", None)
        settings["model.mean"] = means.pop()
    settings |= {"bulk.relax_cell": any(bulk.relaxed for bulk in crystals), "bulk.coexist": coexist}
    settings |= option_settings(options)
    settings |= _both_phases(left.bulk.phase, right.bulk.phase) | orientation_settings(left, right)
    settings |= {"left.translation": left.translation, "right.translation": right.translation}
    clean = sources.from_mapping(settings)
    # The grains' methods have warned of their own arguments, and in the user's own units.
    return sources.resolve({key: value for key, value in clean.items() if not key.startswith(_GRAINS_NOTES)})
