"""What a result file holds, and what a reader may rely on once it has been checked."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pgb.arrays import Complexes, Integers, Reals

OTHER = "other/"  # the group of a checkpoint's second state
FIELDS = "fields/"  # in a state's group, that of the fields after the first
_NUMBERS = ("gamma", "gamma_error", "energy", "bulk_energy", "residual", "curvature", "iterations", "N", "L", "seconds")
_SUMMARY_TYPES: dict[str, Any] = dict.fromkeys(_NUMBERS, int | float) | {
    "converged": bool,
    "stop_reason": str,
    "warnings": list,
    "states": list,
    "minima": list,
    "gamma_error_parts": dict,
}
# What every pgb has written, and a resumed run reads.
_ALWAYS = (
    *("converged", "stop_reason", "gamma", "energy", "bulk_energy", "iterations", "residual"),
    *("dimension", "modes", "N", "L", "symmetric", "seconds", "warnings"),
)


@dataclass(frozen=True, eq=False)
class GrainRecord:
    """φ₀(Rr + t), with φ₀ = Σ amplitudes · exp(i(projection @ indices)·r) over both signs of each index."""

    phase: str
    projection: Reals
    indices: Integers
    amplitudes: Complexes
    seeds: Integers  # the leading waves, one of each pair
    energy: float
    energy_error: float
    chemical_potential: float
    stress: Reals
    relaxed: bool
    turn: Reals  # R⁻¹
    translation: Reals
    to_plane: Integers  # (d, d₀): from the phase's indices to the file's
    further_amplitudes: Complexes | None = None  # with a row for each field after the first
    further_mu: Reals | None = None

    @property
    def all_amplitudes(self) -> Complexes:
        return np.vstack([self.amplitudes, *([] if self.further_amplitudes is None else self.further_amplitudes)])

    @property
    def mu(self) -> Reals:
        return np.append(self.chemical_potential, [] if self.further_mu is None else self.further_mu)


@dataclass(frozen=True, eq=False)
class Header:
    """All of a result but `phi_hat`. A file from another program may lack the parts that have defaults."""

    case: str
    x: Reals
    weights: Reals
    projection: Reals
    indices: Integers
    energy_density: Reals | None = None
    checksums: Integers | None = None
    summary: dict[str, Any] = field(default_factory=dict)
    restart: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    history: dict[str, np.ndarray] = field(default_factory=dict)
    grains: dict[str, GrainRecord] = field(default_factory=dict)  # "left" and "right"
    other: dict[str, np.ndarray] = field(default_factory=dict)  # of a checkpoint's second state, all but `phi_hat`
    cores: dict[int, dict[str, np.ndarray]] = field(default_factory=dict)  # by their place in the summary's minima
    further: dict[str, Integers] = field(default_factory=dict)  # the checksums of the fields after the first, by group

    def groups(self, state: str = "") -> list[str]:
        """Those that hold the fields of the result, or of the OTHER state, in their order."""
        return [state, *(group for group in self.further if group.startswith(state + FIELDS))]

    @property
    def names(self) -> list[str]:
        """Of the fields after the first."""
        return [group.split("/")[1] for group in self.groups()[1:]]

    def checksums_of(self, group: str) -> Integers | None:
        return self.further.get(group, self.other["checksums"] if group == OTHER else self.checksums)

    @property
    def field_shapes(self) -> dict[str, tuple[int, int]]:
        """Of each `phi_hat`, by its group."""
        others = {OTHER: (len(self.other["checksums"]), len(self.other["indices"]))} if self.other else {}
        states = {"": (len(self.x), len(self.indices))} | others
        return {group: shape for state, shape in states.items() for group in self.groups(state)}


@dataclass(frozen=True, eq=False)
class BulkFile:
    """What `pgb bulk -o` saves."""

    case: str
    grain: GrainRecord


def check_grain(grain: GrainRecord) -> None:
    count, rank = grain.indices.shape
    shapes = grain.projection.shape, grain.amplitudes.shape, grain.turn.shape, grain.stress.shape
    if shapes != ((3, rank), (count,), (3, 3), (3, 3)) or {grain.seeds.shape[1], grain.to_plane.shape[1]} != {rank}:
        raise ValueError("the shapes of a grain's arrays disagree")
    if len(grain.all_amplitudes) != len(grain.mu):
        raise ValueError("a grain's fields and chemical potentials disagree")
    if grain.translation.shape not in ((3,), (rank,)):
        raise ValueError("a grain's translation has the wrong length")
    _require_real(
        grain.projection, grain.indices, abs(grain.all_amplitudes), grain.turn, grain.translation, grain.energy
    )


def check_header(header: Header, field_shapes: dict[str, tuple[int, ...]]) -> None:
    slices, (count, dimension) = len(header.x), header.indices.shape
    along_x = (header.x, header.weights, header.energy_density, header.checksums)
    if (
        (field_shapes, header.projection.shape) != (header.field_shapes, (2, dimension))
        or {array.shape for array in along_x if array is not None} != {(slices,)}
        or any(len(grain.to_plane) != dimension for grain in header.grains.values())
        or any(len(grain.mu) != len(header.groups()) for grain in header.grains.values())
        or any(sums.shape != field_shapes[group][:1] for group, sums in header.further.items())
        or len({column.shape for column in header.history.values()}) > 1
        or any(column.ndim != 1 for column in header.history.values())
        or any(core["phi_hat"].shape != (len(core["x"]), len(core["waves"])) for core in header.cores.values())
        or slices % 2
        or not slices * count
    ):
        raise ValueError("the shapes of its arrays disagree")
    _require_real(header.x, header.weights, header.projection, header.indices)
    if not all(isinstance(part, dict) for part in (header.summary, header.restart, header.versions)):
        raise ValueError("its summary, restart and versions must be JSON objects")
    for key, kind in _SUMMARY_TYPES.items():
        if key in header.summary and not isinstance(header.summary[key], kind):
            raise ValueError(f"{key} in its summary has the wrong type")


def lacks_for_restart(header: Header) -> str | None:
    """The first thing that a restart needs, and that is absent or unfit."""
    summary, restart = header.summary, header.restart
    needed = [*_ALWAYS, *["gamma_error"] * bool(summary.get("converged"))]
    unfit = [key for key in needed if key not in summary]
    unfit += [key for key in ("iterations", "start") if not isinstance(restart.get(key), int) or restart[key] < 0]
    for key in ("stages", "states", "minima"):
        if not (isinstance(restart.get(key), list) and all(isinstance(entry, dict) for entry in restart[key])):
            unfit.append(key)
    return next(iter(unfit), None)


def _require_real(*arrays: Any) -> None:
    if not all(np.isrealobj(array) and np.isfinite(array).all() for array in arrays):
        raise ValueError("it holds NaN, infinity or a complex number where a real one belongs")
