"""`solve_bulk` and `solve`."""

import warnings
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, replace
from typing import Any

from threadpoolctl import threadpool_limits

from pgb.api.boundary import Boundary
from pgb.api.grain import Grain
from pgb.bulk.cell import solve_phase
from pgb.bulk.grains import bulk_of
from pgb.case import sources, values
from pgb.case.schema import TABLES, Case
from pgb.errors import InputError
from pgb.parallel import launch
from pgb.parallel.ranks import Ranks
from pgb.physics.model import Model
from pgb.physics.phases import LIBRARY, Phase
from pgb.planning.plan import make_plan
from pgb.search.recipe import search


def _one_thread() -> AbstractContextManager[Any]:
    return nullcontext() if launch.user_chose_threads() else threadpool_limits(1)


def _phase_settings(phase: Phase | str, side: str, own: bool = True) -> dict[str, Any]:
    if not isinstance(phase, Phase) or not own:
        return {f"{side}.phase": getattr(phase, "name", phase)}
    keys = {
        f"phases.{phase.name}.{key}": value for key, value in vars(phase).items() if key != "name" and value is not None
    }
    return keys | {f"{side}.phase": phase.name}


def solve_bulk(model: Model, phase: Phase | str = "hex", *, relax_cell: bool = False) -> Grain:
    """The bulk phase of this name or definition, as a grain that is not yet turned."""
    settings = {"model": asdict(model), "bulk.relax_cell": relax_cell, **_phase_settings(phase, "left")}
    case = sources.resolve(sources.from_mapping(settings))
    with _one_thread():
        return Grain(bulk_of(case, case.left, Ranks()))


def solve(model: Model, left: Grain, right: Grain, *, comm: Any = None, **options: Any) -> Boundary:
    """The boundary between two grains. `options` are the keys of a case file's [grid] and [solver] tables.

    `comm` is an mpi4py communicator; by default, all the ranks that the launcher started.
    """
    if values.checked("free", values.flag, options.get("free") or False):
        left, right = _relaxed(left), _relaxed(right)
    case = _case_on_record(model, left, right, options)
    ranks = Ranks(launch.world() if comm is None else comm)
    with _one_thread():
        outcome = search(make_plan(case, left, right, ranks), ranks)
    unfinished = [] if outcome.stop_reason == "converged" else [f"not converged: {outcome.stop_reason}"]
    for warning in (*outcome.warnings, *unfinished) if ranks.root else ():
        warnings.warn(warning, stacklevel=2)
    return Boundary(outcome, ranks)


def _relaxed(grain: Grain) -> Grain:
    if grain.bulk.relaxed:
        return grain
    with _one_thread():
        return replace(grain, bulk=solve_phase(grain.bulk.model, grain.bulk.phase, relax_cell=True))


def _case_on_record(model: Model, left: Grain, right: Grain, options: dict[str, Any]) -> Case:
    """The checked options, with a description of the grains from which a result file can be run again."""
    if left.bulk.relaxed != right.bulk.relaxed:
        raise InputError("solve both grains' phases with the same relax_cell")
    if left.bulk.phase.name == right.bulk.phase.name and left.bulk.phase != right.bulk.phase:
        raise InputError(f"two different phases are both named {left.bulk.phase.name}")
    settings = {"model": asdict(model), "bulk.relax_cell": left.bulk.relaxed}
    settings |= {
        f"{'grid' if key in TABLES['grid'] else 'solver'}.{key}": v for key, v in options.items() if v is not None
    }
    for side, grain in (("left", left), ("right", right)):
        settings |= _phase_settings(grain.bulk.phase, side, own=grain.bulk.phase.name not in LIBRARY)
        settings[side] = {"normal": grain.turn[0], "up": grain.turn[2], "translation": grain.translation}
    case = sources.resolve(sources.from_mapping(settings))
    if left.bulk.model != case.model or right.bulk.model != case.model:
        raise InputError("the grains' phases were solved for another model")
    return case
