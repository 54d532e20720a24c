"""Saving an outcome. Each rank writes its own slices, so none holds the whole field."""

import os
import platform
import sys
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from pgb.arrays import Complexes, Integers
from pgb.errors import PgbError, SolverError
from pgb.files import format
from pgb.files.target import Target, reserve, writing
from pgb.parallel.layout import Layout, pieces
from pgb.parallel.ranks import Ranks, split_evenly
from pgb.physics.grain import Grain
from pgb.planning.resolution import labels
from pgb.search.outcome import HISTORY, Outcome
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
        amplitudes=bulk.amplitudes,
        seeds=bulk.seeds,
        energy=bulk.energy,
        energy_error=bulk.energy_error,
        chemical_potential=bulk.chemical_potential,
        stress=bulk.stress,
        relaxed=bulk.relaxed,
        turn=grain.turn,
        translation=grain.translation,
        to_plane=to_plane,
    )


def header_of(outcome: Outcome, checksums: Integers | None = None) -> format.Header:
    bicrystal, field, progress = outcome.state.bicrystal, outcome.state.field, outcome.progress
    shown = labels(outcome.plan.case.preset, bicrystal.dimension)
    points, weights = legendre.gauss(field.N)
    history = dict(zip(HISTORY, np.array(progress.history).T))
    restart = asdict(replace(progress, history=[]))
    del restart["history"]
    return format.Header(
        case=outcome.plan.case.to_toml(),
        x=field.L * points,
        weights=2 * field.L * weights,
        projection=bicrystal.projection @ np.linalg.inv(shown.T),
        indices=field.modes @ shown,
        energy_density=outcome.state.profile,
        checksums=checksums,
        summary=outcome.summary(),
        restart=restart,
        versions=versions(),
        history=history | {name: history[name].astype(np.int64) for name in ("iteration", "stage")},
        grains={
            name: grain_record(grain, shown.T @ side.coordinates)
            for name, grain, side in zip(("left", "right"), bicrystal.grains, bicrystal.sides)
        },
    )


def field_bytes(N: int, modes: int) -> int:
    return 16 * 2 * N * modes


def save(outcome: Outcome, target: Target) -> None:
    ranks, field = target.ranks, outcome.state.field
    ranks.clock.lap("vectors")
    layout = Layout(ranks, 2 * field.N, len(field.modes))
    by_modes = legendre.evaluate(field.series, legendre.gauss(field.N)[0])
    rows = by_modes if ranks.size == 1 else np.empty(layout.by_slices, complex)
    layout.to_slices(by_modes, rows)
    checksums = np.concatenate(ranks.gather(format.checksums(rows)))

    def create(path: Path) -> None:
        with writing(target.path):
            format.create(path, header_of(outcome, checksums))
            reserve(path, path.stat().st_size)

    with target.replacing() as path:
        ranks.on_root(lambda: create(path))
        if ranks.size == 1 or not _written_together(path, rows, layout.slices, checksums, ranks):
            _write_in_turn(path, rows, 2 * field.N, target)
    ranks.clock.lap("I/O")


def _fill(path: Path, first: int, rows: Complexes, target: Target) -> None:
    with writing(target.path):
        format.write_rows(path, first, rows)


def _write_in_turn(path: Path, rows: Complexes, slices: int, target: Target) -> None:
    """The first rank writes each one's slices, a piece at a time, so the others need not even see the file."""
    ranks = target.ranks
    for owner, share in enumerate(split_evenly(slices, ranks.size)):
        for piece in pieces(share.stop - share.start, 16 * rows.shape[1]):
            block = ranks.to_root(rows[piece], owner, (piece.stop - piece.start, rows.shape[1]))
            ranks.on_root(partial(_fill, path, share.start + piece.start, block, target))


def _written_together(path: Path, rows: Complexes, mine: slice, checksums: Integers, ranks: Ranks) -> bool:
    """Try MPI-IO, where it is safe to. It can lose data without a word, so each rank reads its slices back."""
    name = os.fsencode(path)
    plain = len(name) <= _LONGEST_MPI_PATH and b":" not in name  # ROMIO takes what precedes a colon for a driver
    if not all(ranks.gather(collective_hdf5() and plain and os.access(path, os.W_OK))):
        return False

    def write() -> None:
        try:
            format.write_rows(path, mine.start, rows, ranks.comm)
        except (OSError, RuntimeError) as error:
            raise SolverError(str(error)) from None

    try:
        ranks.on_each(write)
        ranks.on_each(lambda: len(format.read_rows(path, mine, checksums)))
    except PgbError:
        return False
    return True
