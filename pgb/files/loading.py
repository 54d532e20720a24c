"""Reading a result back into the solver, on any number of ranks, and judging whether a case may go on from it."""

import math
import os
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pgb.arrays import Complexes, Reals
from pgb.case import sources
from pgb.case.model import flat
from pgb.case.schema import Case
from pgb.errors import InputError
from pgb.files import format, restart
from pgb.parallel.layout import by_modes, pieces
from pgb.parallel.ranks import Ranks
from pgb.physics.bicrystal import Bicrystal
from pgb.physics.translation import phases_of
from pgb.planning.plan import Plan
from pgb.planning.resolution import labels
from pgb.search.race import Race
from pgb.search.run import Log
from pgb.search.state import INHERITED, State, Trail
from pgb.slab.field import Polynomial
from pgb.slab.grid import Grid
from pgb.slab.slab import Reading
from pgb.space import legendre, modes


class Saved:
    """A result file as the solver sees it. Making one, and `field`, are collective."""

    def __init__(self, path: Path, ranks: Ranks) -> None:
        self.path, self.ranks = path, ranks
        self.header = ranks.on_root(lambda: format.read_header(path))
        self.summary = self.header.summary
        self.case = sources.resolve(sources.from_toml(self.header.case, f"the case in {path}"))
        self._labels = labels(self.case.preset, self.header.indices.shape[1])

    def field(self, bicrystal: Bicrystal) -> Polynomial:
        """The result's own, between these grains."""
        header, right = self.header, self.header.grains.get("right")
        L = self.summary.get("L") or self.case.grid.L or float(header.weights.sum() / 2)
        phases = phases_of(right.projection, right.translation) if right else None
        indices = np.rint(header.indices @ np.linalg.inv(self._labels))
        where = L, phases, indices, bool(self.summary.get("symmetric"))
        return self._field(self.in_own_cell(bicrystal), *where, "")

    def _field(
        self,
        bicrystal: Bicrystal,
        L: float,
        phases: Reals | None,
        indices: np.ndarray,
        symmetric: bool,
        group: str,
    ) -> Polynomial:
        ranks, slices, kept = self.ranks, self.header.field_shapes[group][0], indices.astype(np.int64)
        if not np.array_equal(kept, modes.mode_set(kept)):
            raise InputError(f"{self.path} is damaged or foreign: its indices are not in pgb's order")
        if self.header.names != list(bicrystal.functional.names[1:]):
            theirs, ours = (", ".join(each.names) for each in (self.case.model.functional, bicrystal.functional))
            raise InputError(f"cannot start from {self.path}: it has the fields {theirs}, and this case has {ours}")
        rows = bicrystal.stiffness.mixed(np.array([self._rows(own) for own in self.header.groups(group)]))
        series = legendre.fit(by_modes(ranks, rows, slices), interpolate=self.case.solver.free)
        ranks.clock.lap("I/O")
        fitting = phases is not None and len(phases) == len(bicrystal.right.grain.phases)
        return Polynomial(bicrystal.at(L, phases if fitting else None), Grid(L, slices // 2, kept, symmetric), series)

    def _rows(self, group: str) -> Complexes:
        """Each rank reads its own slices, unless one cannot see the file. Then the first reads them for all."""
        ranks, (slices, count) = self.ranks, self.header.field_shapes[group]
        checksums = self.header.checksums_of(group)
        mine, read = ranks.share(slices), partial(format.read_rows, self.path, expected=checksums, group=group)
        if all(ranks.gather(os.access(self.path, os.R_OK))):
            return ranks.on_each(partial(read, mine))
        blocks = ((piece.start, ranks.on_root(partial(read, piece))) for piece in pieces(slices, 16 * count))
        return np.concatenate([block[max(mine.start - at, 0) : max(mine.stop - at, 0)].copy() for at, block in blocks])

    def as_start(self, plan: Plan, first: int = 1) -> Race:
        """Of a search that begins with this field, in place of the starts before `first`."""
        reading = Reading(self.summary.get("gamma", 0.0), 0.0, [0.0] * len(plan.bicrystal.mu))
        state = State(self.field(plan.bicrystal), reading, Trail(INHERITED), math.inf)
        return Race(plan, first, states={INHERITED: state})

    def as_checkpoint(self, plan: Plan) -> tuple[Race, Log]:
        """The search goes on where it was. If its starts would now be ranked otherwise, it keeps only its field."""
        header = self.header
        try:
            log = restart.log_of(header)
            if not restart.holds_race(header) or _ranking(plan.case) != _ranking(self.case):
                return self.as_start(plan, int(restart.was_inherited(header) or plan.starts == 1)), log
            fields = [(self.field(plan.bicrystal), header.energy_density)]
            for held in header.restart["held"][1:]:
                where = held["L"], np.array(held["phases"]), header.other["indices"], held["symmetric"]
                cell = np.array(held.get("cell", plan.bicrystal.cell), np.int64).reshape(plan.bicrystal.cell.shape)
                field = self._field(plan.bicrystal.with_cell(cell), *where, format.OTHER)
                fields.append((field, header.other["energy_density"]))
            return restart.race_of(header, plan, fields), log
        except (LookupError, TypeError):
            raise InputError(f"{self.path} is damaged or incomplete: it lacks what a restart needs") from None

    def require_same_physics(self, case: Case) -> None:
        ours, theirs = _physics(case), _physics(self.case)
        for key in ours | theirs:
            if not _same(ours.get(key), theirs.get(key)):
                raise InputError(
                    f"{self.path} is from a different physical case: it has {key} = {theirs.get(key)}, and this "
                    f"case has {ours.get(key)}; choose another output, or replace it by --force without --resume"
                )

    def in_own_cell(self, bicrystal: Bicrystal) -> Bicrystal:
        """These grains, on whose lattice its modes must stand for the same waves, but for a relaxed cell's stretch."""
        projection, grains = self.header.projection @ self._labels.T, bicrystal
        if projection.shape == bicrystal.projection.shape and self.summary.get("periods", 1) > 1:
            cell = np.rint(np.linalg.pinv(projection) @ bicrystal.projection).astype(np.int64)
            grains = bicrystal.with_cell(cell) if round(abs(np.linalg.det(cell))) == self.summary["periods"] else grains
        own = grains.projection
        if projection.shape != own.shape or not np.allclose(projection, own, 0.02, 1e-9 * grains.wave_number):
            raise InputError(
                f"cannot start from {self.path}: its grains have another in-plane lattice than this case's"
            )
        return grains

    def finishes(self, case: Case) -> bool:
        """Whether it already has all that this case asks for."""
        done, grid, solver, summary = self.case, case.grid, case.solver, self.summary
        if not summary.get("converged"):
            return False
        # With other memory, a run that fell short of its accuracy may get further.
        no_further = grid == done.grid and solver.memory == done.solver.memory
        return bool(
            summary["residual"] <= (solver.tol or math.inf)
            and (case.preset, case.units, solver.seed) == (done.preset, done.units, done.solver.seed)
            and grid.N in (None, summary["N"])
            and grid.NF in (None, done.grid.NF)
            and (
                no_further
                or None not in (grid.L, grid.N, grid.NF)
                or summary["gamma_error"] <= grid.allowed(summary["gamma"])
            )
            and solver.stability <= done.solver.stability
            and (solver.starts == done.solver.starts or (solver.starts or math.inf) <= self._starts())
            and (solver.cells or 1) <= (done.solver.cells or 1)
            and (solver.keep or 1) <= (done.solver.keep or 1)
            and not (solver.perturbation and summary["symmetric"])
        )

    def _starts(self) -> int:
        cells: int = self.summary.get("search", {}).get("cells", 1)
        return self.case.solver.starts or len(self.header.restart.get("minima", ())) // cells


def _ranking(case: Case) -> tuple[Any, ...]:
    solver = case.solver
    return case.grid, case.preset, solver.seed, solver.sigma, solver.perturbation, solver.stability, solver.cells or 1


def _physics(case: Case) -> dict[str, Any]:
    tables, used = case.tables(), (case.left.phase, case.right.phase)
    own = {f"phases.{name}": keys for name, keys in tables["phases"].items() if name in used}
    keys = flat({name: tables[name] for name in ("model", "bulk", "boundary", "left", "right")} | own)
    keys |= {key: tuple(sorted(sites)) for key, sites in keys.items() if key.split(".")[:3:2] == ["phases", "sites"]}
    keys["model.fields"] = case.model.functional.names
    return {"solver.free": case.solver.free} | keys | {"grid.L": case.grid.L, "solver.mass": case.solver.mass}


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, tuple) and isinstance(second, tuple):
        return len(first) == len(second) and all(map(_same, first, second))
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=1e-14)
    return bool(first == second)
