"""Saving an outcome. Each rank writes its own slices, so none holds the whole field."""

import os
import platform
import sys
from functools import partial
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

from pgb.arrays import Complexes, Integers, Reals
from pgb.errors import PgbError, SolverError
from pgb.files import format, restart
from pgb.files.target import Target, reserve, writing
from pgb.parallel.layout import by_slices, pieces
from pgb.parallel.ranks import Ranks, split_evenly
from pgb.physics.grain import Grain
from pgb.planning.plan import Plan
from pgb.planning.resolution import labels
from pgb.search.outcome import Outcome
from pgb.search.run import HISTORY
from pgb.search.state import State
from pgb.space import legendre
from pgb.version import __version__

_LONGEST_MPI_PATH = 200  # Open MPI adds an ending, in a buffer of 256 bytes


def collective_hdf5() -> bool:
    return bool(h5py.get_config().mpi) and os.environ.get("PGB_HDF5") != "serial"


def versions() -> dict[str, str]:
    loaded: dict[str, str] = {
        name: sys.modules[name].__version__
        for name in ("numpy", "scipy", "mpi4py", "mpi4py_fft")
        if name in sys.modules
    }
    hdf5 = {"h5py": h5py.__version__, "hdf5": h5py.version.hdf5_version}
    return {"pgb": __version__, "python": platform.python_version(), **loaded, **hdf5}


def grain_record(grain: Grain, to_plane: Integers) -> format.GrainRecord:
    bulk = grain.bulk
    return format.GrainRecord(
        phase=bulk.phase.name,
        projection=bulk.projection,
        indices=bulk.indices,
        amplitudes=bulk.amplitudes[0],
        seeds=bulk.seeds,
        energy=bulk.energy,
        energy_error=bulk.energy_error,
        chemical_potential=bulk.chemical_potential,
        stress=bulk.stress,
        relaxed=bulk.relaxed,
        turn=grain.turn,
        translation=grain.translation,
        to_plane=to_plane,
        further_amplitudes=bulk.amplitudes[1:] if len(bulk.mu) > 1 else None,
        further_mu=bulk.mu[1:] if len(bulk.mu) > 1 else None,
    )


class _Sliced(NamedTuple):
    """A field on its 2N Gauss slices."""

    rows: Complexes  # this rank's
    checksums: Integers


def _sliced(group: str, state: State, ranks: Ranks) -> dict[str, _Sliced]:
    """Each field of a state, by its own group."""
    grid, bicrystal = state.grid, state.field.bicrystal
    values = bicrystal.stiffness.unmixed(state.field.at(grid.L * legendre.gauss(grid.N)[0]))
    groups = [group, *(f"{group}{format.FIELDS}{name}/" for name in bicrystal.functional.names[1:])]
    return {
        group: _Sliced(rows, np.concatenate(ranks.gather(format.checksums(rows))))
        for group, rows in zip(groups, by_slices(ranks, values, len(grid.modes)))
    }


def _header(outcome: Outcome, fields: dict[str, _Sliced], profiles: dict[str, Reals]) -> format.Header:
    bicrystal, grid, other = outcome.state.field.bicrystal, outcome.state.grid, dict[str, np.ndarray]()
    shown = labels(outcome.plan.case.preset, bicrystal.dimension)
    points, weights = legendre.gauss(grid.N)
    history = dict(zip(HISTORY, np.array(outcome.log.history).T))
    if outcome.other:
        other = {"indices": outcome.other.grid.modes, "checksums": fields[format.OTHER].checksums}
        other["energy_density"] = profiles[format.OTHER]
    return format.Header(
        case=outcome.plan.case.to_toml(),
        x=grid.L * points,
        weights=2 * grid.L * weights,
        projection=bicrystal.projection @ np.linalg.inv(shown.T),
        indices=grid.modes @ shown,
        energy_density=profiles[""],
        checksums=fields[""].checksums,
        summary=outcome.summary(),
        restart=restart.written(outcome),
        versions=versions(),
        history=history | {name: history[name].astype(np.int64) for name in ("iteration", "stage")},
        grains={
            name: grain_record(grain, shown.T @ side.coordinates)
            for name, grain, side in zip(("left", "right"), bicrystal.grains, bicrystal.sides)
        },
        other=other,
        further={group: field.checksums for group, field in fields.items() if group not in profiles},
        cores={place: core._asdict() for place, core in outcome.cores.items()},
    )


def field_bytes(plan: Plan) -> int:
    return 16 * 2 * plan.grid.N * len(plan.grid.modes) * len(plan.bicrystal.mu)


def save(outcome: Outcome, target: Target) -> None:
    ranks, states = target.ranks, {"": outcome.state, format.OTHER: outcome.other}
    ranks.clock.lap("vectors")
    profiles = {group: state.profile(ranks) for group, state in states.items() if state}
    fields = {
        own: rows for group, state in states.items() if state for own, rows in _sliced(group, state, ranks).items()
    }

    def create(path: Path) -> None:
        with writing(target.path):
            format.create(path, _header(outcome, fields, profiles))
            reserve(path, path.stat().st_size)

    with target.replacing() as path:
        ranks.on_root(lambda: create(path))
        for group, field in fields.items():
            if ranks.size == 1 or not _written_together(path, group, field, ranks):
                _write_in_turn(path, group, field, target)
    ranks.clock.lap("I/O")


def save_all(outcome: Outcome, targets: list[Target]) -> None:
    """The lowest state last, so that a finished result has all that it keeps."""
    for each, target in reversed(list(zip([outcome, *outcome.kept], targets))):
        save(each, target)


def _fill(path: Path, group: str, first: int, rows: Complexes, target: Target) -> None:
    with writing(target.path):
        format.write_rows(path, first, rows, group=group)


def _write_in_turn(path: Path, group: str, field: _Sliced, target: Target) -> None:
    """The first rank writes each one's slices, a piece at a time, so the others need not even see the file."""
    ranks, rows = target.ranks, field.rows
    for owner, share in enumerate(split_evenly(len(field.checksums), ranks.size)):
        for piece in pieces(share.stop - share.start, 16 * rows.shape[1]):
            block = ranks.to_root(rows[piece], owner, (piece.stop - piece.start, rows.shape[1]))
            ranks.on_root(partial(_fill, path, group, share.start + piece.start, block, target))


def _written_together(path: Path, group: str, field: _Sliced, ranks: Ranks) -> bool:
    """Try MPI-IO, where it is safe to. It can lose data without a word, so each rank reads its slices back."""
    name, mine = os.fsencode(path), ranks.share(len(field.checksums))
    plain = len(name) <= _LONGEST_MPI_PATH and b":" not in name  # ROMIO takes what precedes a colon for a driver
    if not all(ranks.gather(collective_hdf5() and plain and os.access(path, os.W_OK))):
        return False

    def write() -> None:
        try:
            format.write_rows(path, mine.start, field.rows, ranks.comm, group)
        except (OSError, RuntimeError) as error:
            raise SolverError(str(error)) from None

    try:
        ranks.on_each(write)
        ranks.on_each(lambda: len(format.read_rows(path, mine, field.checksums, group)))
    except PgbError:
        return False
    return True
