"""`solve_bulk`, `coexist` and `solve`."""

import warnings
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from threadpoolctl import threadpool_limits

from pgb.api import record
from pgb.api.boundary import Boundary
from pgb.api.grain import Grain, are_paired, paired
from pgb.bulk.grains import bulk_of, bulks_of, grains_of, to_solve
from pgb.case.model import Model
from pgb.case.schema import Case
from pgb.parallel import launch
from pgb.parallel.agreement import agreed
from pgb.parallel.ranks import Ranks, ranks_of
from pgb.physics.phases import Phase
from pgb.planning.plan import make_plan
from pgb.search.driver import search


def one_thread() -> AbstractContextManager[Any]:
    return nullcontext() if launch.user_chose_threads() else threadpool_limits(1)


def solve_bulk(model: Model, phase: Phase | str = "hex", *, relax_cell: bool = False) -> Grain:
    """The bulk phase of this name or definition, as a grain that is not yet turned."""
    case = record.bulk_case(model, phase, relax_cell)
    for warning in case.remarks.warnings:
        warnings.warn(warning, stacklevel=2)
    with one_thread():
        return Grain(bulk_of(case, case.left, Ranks()))


def coexist(model: Model, left: Phase | str, right: Phase | str = "liquid") -> tuple[Grain, Grain]:
    """Two phases with stress-free cells, at the mean densities where they share μ and the grand potential."""
    case = record.coexistence_case(model, left, right)
    with one_thread():
        return paired(*bulks_of(case, Ranks()))


def solve(model: Model, left: Grain, right: Grain, *, comm: Any = None, **options: Any) -> Boundary:
    """The boundary between two grains. `options` are `coexist`, `snap`, `units` and the keys of [grid] and [solver].

    `comm` is an mpi4py communicator; by default, all the ranks that the launcher started.
    """
    ranks = ranks_of(comm)
    case = agreed(ranks, "solve", lambda: record.boundary_case(model, left, right, options))
    with one_thread():
        grains = to_solve(case, left, right, ranks) if _are_ready(case, left, right) else grains_of(case, ranks)
        outcome = search(make_plan(case, *grains, ranks), ranks)
    unfinished = [] if outcome.stop_reason == "converged" else [f"not converged: {outcome.stop_reason}"]
    for warning in (*outcome.warnings, *unfinished) if ranks.root else ():
        warnings.warn(warning, stacklevel=2)
    return Boundary(outcome, ranks)


def _are_ready(case: Case, left: Grain, right: Grain) -> bool:
    """False if the case asks for a relaxed cell, a liquid's μ or a coexistence that these grains lack."""
    if case.bulk.coexist:
        return are_paired(left, right)
    return not any(grain.bulk.liquid or grain.bulk.relaxed != case.bulk.relax_cell for grain in (left, right))
