"""The Python interface. Under a launcher, every rank makes the same calls and gets the same numbers."""

import os
import warnings
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from pgb.arrays import Reals
from pgb.case import sources
from pgb.case.schema import TABLES
from pgb.errors import InputError, SolverError
from pgb.files.saving import save
from pgb.files.target import Target
from pgb.parallel import launch
from pgb.parallel.ranks import Ranks
from pgb.physics.grain import Grain
from pgb.physics.model import Model
from pgb.physics.phases import LIBRARY, Phase
from pgb.solver.bulk import solve_phase
from pgb.solver.outcome import Outcome
from pgb.solver.plan import make_plan
from pgb.solver.search import Observer, Search
from pgb.space import legendre

__all__ = ["Boundary", "Grain", "InputError", "Model", "Phase", "SolverError", "solve", "solve_bulk"]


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
        return Grain(solve_phase(case.model, case.phase(case.left), case.bulk.relax_cell))


def solve(model: Model, left: Grain, right: Grain, *, comm: Any = None, **options: Any) -> "Boundary":
    """The boundary between two grains. `options` are the keys of a case file's [grid] and [solver] tables.

    `comm` is an mpi4py communicator; by default, all the ranks that the launcher started.
    """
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
    ranks = Ranks(launch.world() if comm is None else comm)
    with _one_thread():
        outcome = Search(make_plan(case, ranks), ranks, Observer()).run()
    unfinished = [] if outcome.stop_reason == "converged" else [f"not converged: {outcome.stop_reason}"]
    for warning in (*outcome.warnings, *unfinished) if ranks.root else ():
        warnings.warn(warning, stacklevel=2)
    return Boundary(outcome, ranks)


class Boundary:
    """What `solve` returns. `summary` is the dictionary that `pgb run --json` prints."""

    def __init__(self, outcome: Outcome, ranks: Ranks) -> None:
        self._outcome, self._ranks = outcome, ranks
        self.summary = outcome.summary()
        self.converged: bool = self.summary["converged"]
        self.energy: float = self.summary["energy"]
        self.gamma: float = self.summary["gamma"]
        self.gamma_error: float | None = self.summary.get("gamma_error")
        self.stable: bool | None = self.summary.get("stable")

    def __repr__(self) -> str:
        return f"<Boundary gamma={self.gamma:.9f} converged={self.converged} stable={self.stable}>"

    def field(self, x: ArrayLike, y: ArrayLike = 0.0, z: ArrayLike = 0.0) -> Reals:
        """φ at points of the slab, exactly. The coordinates broadcast together."""
        field, ranks = self._outcome.state.field, self._ranks
        points = np.broadcast_arrays(*(np.asarray(coordinate, float) for coordinate in (x, y, z)))
        if not (abs(points[0]) <= field.L * (1 + 1e-12)).all():
            raise InputError(f"x must lie in the slab, between ±{field.L:.6g}")
        xs, slice_of = np.unique(points[0].ravel(), return_inverse=True)
        planes, plane_of = np.unique((points[1] + 1j * points[2]).ravel(), return_inverse=True)
        local = field.modes[ranks.share(len(field.modes))]
        spectra = legendre.evaluate(field.series, xs / field.L) * np.where(local.any(axis=1), 2, 1)
        values = np.zeros(len(slice_of))
        for spectrum, (along_y, along_z) in zip(spectra.T, local @ self._outcome.plan.bicrystal.projection.T):
            values += (spectrum[slice_of] * np.exp(1j * (along_y * planes.real + along_z * planes.imag))[plane_of]).real
        return ranks.sum(values).reshape(points[0].shape)[()]

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the result file. An existing one is replaced only with `force`."""
        with Target(Path(path), self._ranks) as target:
            if target.existed and not force:
                raise InputError(f"{path} already exists; pass force=True to replace it")
            save(self._outcome, target)
