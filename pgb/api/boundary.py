"""A solved boundary, as Python users hold it."""

import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pgb.arrays import Reals
from pgb.errors import InputError
from pgb.files.saving import save
from pgb.files.target import Target
from pgb.parallel.ranks import Ranks
from pgb.search.outcome import Outcome
from pgb.space import legendre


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
        self.translation: list[float] = self.summary["translation"]
        self.excess_mass: float | None = self.summary["excess_mass"]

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
