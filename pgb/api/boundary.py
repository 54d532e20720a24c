"""A solved boundary, as Python users hold it."""

import math
import os
import zlib
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pgb.arrays import Reals
from pgb.errors import InputError
from pgb.files.paths import as_path, output_file
from pgb.files.saving import save_all
from pgb.files.target import claimed
from pgb.parallel.agreement import agreed
from pgb.parallel.launch import require_unfinalized
from pgb.parallel.ranks import Ranks
from pgb.physics.functional import place_of
from pgb.search.outcome import Outcome
from pgb.slab.field import gathered

_LARGEST_COPY = 32 * 10**6  # bytes of a field that every rank keeps whole, so that any one can pickle it
_MOST_COMPARED = 10**6


class Boundary:
    """What `solve` returns. `summary` is the dictionary that `pgb run --json` prints."""

    def __init__(self, outcome: Outcome, ranks: Ranks) -> None:
        self._outcome, self._ranks = outcome, ranks
        self._whole = _whole(outcome, ranks)
        self.summary = outcome.summary()
        self.converged: bool = self.summary["converged"]
        self.energy: float = self.summary["energy"]
        self.gamma: float = self.summary["gamma"]
        self.gamma_error: float | None = self.summary.get("gamma_error")
        self.stable: bool | None = self.summary.get("stable")
        self.translation: list[float] = self.summary["translation"]
        self.excess_mass: float | None = self.summary["excess_mass"]
        self.periods: int = self.summary["periods"]

    def __repr__(self) -> str:
        return f"<Boundary gamma={self.gamma:.9f} converged={self.converged} stable={self.stable}>"

    def __getstate__(self) -> dict[str, Any]:
        """The copy holds the whole field, and belongs to the one process that loads it."""
        if self._whole is None:
            raise InputError(
                f"this Boundary is spread over {self._ranks.size} ranks and too large to pickle; call its save(path) "
                "on all of them, and read the file back with postproc.load(path). Its summary can be pickled"
            )
        return vars(self) | {"_outcome": self._whole, "_ranks": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _ranks=Ranks())

    def _running(self) -> Ranks:
        if self._ranks.size > 1:
            require_unfinalized()
        return self._ranks

    def field(self, x: ArrayLike, y: ArrayLike = 0.0, z: ArrayLike = 0.0, *, name: str | None = None) -> Reals:
        """The field of this name, or the first, at points of the slab, exactly. The coordinates broadcast together."""
        field, ranks = self._outcome.state.field, self._running()
        names = field.bicrystal.functional.names
        agreed(
            ranks,
            "field",
            lambda: _in_brief(_points(field.grid.L, x=x, y=y, z=z)) | {"name": names[place_of(name, names)]},
        )
        points = np.broadcast_arrays(*_points(field.grid.L, x=x, y=y, z=z).values())
        xs, slice_of = np.unique(points[0].ravel(), return_inverse=True)
        planes, plane_of = np.unique((points[1] + 1j * points[2]).ravel(), return_inverse=True)
        local = field.grid.modes[ranks.share(len(field.grid.modes))]
        spectra = field.bicrystal.stiffness.unmixed(field.at(xs))[place_of(name, names)] * np.where(
            local.any(axis=1), 2, 1
        )
        values = np.zeros(len(slice_of))
        for spectrum, (along_y, along_z) in zip(spectra.T, local @ field.bicrystal.projection.T):
            values += (spectrum[slice_of] * np.exp(1j * (along_y * planes.real + along_z * planes.imag))[plane_of]).real
        return ranks.sum(values).reshape(points[0].shape)[()]

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the result file; into a folder as run.h5, if the path ends with a slash. `force` replaces one."""
        ranks = self._running()
        agreed(ranks, "save", lambda: {"path": os.path.abspath(as_path(path)), "force": bool(force)})
        first = ranks.on_root(lambda: output_file(path, "run.h5"))
        with claimed(first, 1 + len(self._outcome.kept), ranks) as targets:
            for target in targets:
                if target.existed and not force:
                    raise InputError(f"{target.path} already exists; pass force=True to replace it")
            save_all(self._outcome, targets)


def _whole(outcome: Outcome, ranks: Ranks) -> Outcome | None:
    """Gathered now, since pickling is no collective call."""
    field = outcome.state.field
    if ranks.size == 1:
        return outcome
    if 16 * math.prod(field.coefficients.shape[:2]) * len(field.grid.modes) > _LARGEST_COPY:
        return None
    kept = [whole for each in outcome.kept if (whole := _whole(each, ranks))]
    return replace(outcome, state=replace(outcome.state, field=gathered(field, ranks)), other=None, kept=kept)


def _in_brief(points: dict[str, Reals]) -> dict[str, Reals | str]:
    """Arrays too large to send round are compared by their checksums."""
    return {
        name: f"{array.shape} with checksum {zlib.crc32(array.tobytes())}" if array.size > _MOST_COMPARED else array
        for name, array in points.items()
    }


def _points(L: float, **coordinates: ArrayLike) -> dict[str, Reals]:
    points = {}
    for name, given in coordinates.items():
        try:
            points[name] = np.asarray(np.nan if np.iscomplexobj(given) else given, float)
        except (TypeError, ValueError, OverflowError):
            points[name] = np.array(np.nan)
        if not np.isfinite(points[name]).all():
            raise InputError(f"{name} must be a finite real number, or an array of them")
    try:
        np.broadcast(*points.values())
    except ValueError:
        shapes = ", ".join(str(array.shape) for array in points.values())
        raise InputError(f"x, y and z do not broadcast together: their shapes are {shapes}") from None
    if not (abs(points["x"]) <= L * (1 + 1e-12)).all():
        raise InputError(f"x must lie in the slab, between ±{L:.6g}")
    return points
