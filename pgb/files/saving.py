"""Saving an outcome. Each rank writes its own slices, so none holds the whole field."""

import os
import platform
import sys
from dataclasses import asdict, replace
from pathlib import Path

import h5py
import numpy as np

from pgb.arrays import Integers
from pgb.files import format
from pgb.files.target import Target, reserve, writing
from pgb.parallel.layout import Layout
from pgb.physics.grain import Grain
from pgb.planning.resolution import labels
from pgb.search.outcome import HISTORY, Outcome
from pgb.space import legendre
from pgb.version import __version__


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


def room_for(*parts: object) -> int:
    """A generous size for a file with the arrays of these records."""
    arrays = [value for part in parts for value in (part if isinstance(part, dict) else vars(part)).values()]
    return 2**17 + sum(array.nbytes for array in arrays if isinstance(array, np.ndarray))


def save(outcome: Outcome, target: Target) -> None:
    ranks, field = target.ranks, outcome.state.field
    ranks.clock.lap("vectors")
    layout = Layout(ranks, 2 * field.N, len(field.modes))
    by_modes = legendre.evaluate(field.series, legendre.gauss(field.N)[0])
    rows = by_modes if ranks.size == 1 else np.empty(layout.by_slices, complex)
    layout.to_slices(by_modes, rows)
    checksums = np.concatenate(ranks.gather(format.checksums(rows)))

    def create(path: Path) -> None:
        header = header_of(outcome, checksums)
        with writing(target.path):
            reserve(path, room_for(header, header.history, *header.grains.values()) + 32 * field.N * len(field.modes))
            format.create(path, header)
            reserve(path, path.stat().st_size)

    def fill(path: Path, comm: object = None) -> None:
        with writing(target.path):
            format.write_rows(path, layout.slices.start, rows, comm)

    with target.replacing() as path:
        ranks.on_root(lambda: create(path))
        if ranks.size > 1 and collective_hdf5():
            ranks.on_each(lambda: fill(path, ranks.comm))
        else:
            for turn in range(min(ranks.size, 2 * field.N)):
                ranks.on_each((lambda: fill(path)) if turn == ranks.rank else bool)
    ranks.clock.lap("I/O")
