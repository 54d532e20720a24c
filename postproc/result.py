"""A result file as a function of position. Between the 2N slices, φ̂ is the polynomial that they give."""

import os
import warnings
from collections.abc import Sequence
from copy import copy
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pgb.arrays import Complexes, Integers, Reals
from pgb.case import sources, values
from pgb.case.schema import Case
from pgb.case.units import Scales, scales_of
from pgb.errors import InputError
from pgb.files import format
from pgb.files.paths import as_path
from pgb.physics.functional import letter_of, place_of
from pgb.space import legendre
from postproc.energy import plane_averaged_energy
from postproc.operators import channels, factored
from postproc.waves import Crystal, Sheets, blocks, is_planar, sum_on_grid

as_threshold = values.between(1e-300, 1e300)


class Result:
    """What `load` returns. docs/reference/python.md lists the members that are public."""

    def __init__(self, path: Path, header: format.Header, slices: Complexes, further: Sequence[Complexes] = ()) -> None:
        """`slices` are those of the first field, which all but `field` and `spectra` are about."""
        self.path, self.header, self.slices, self._further, self.place = path, header, slices, further, 0
        self.summary: dict[str, Any] = header.summary
        self.x: Reals = header.x
        self.L = float(header.weights.sum() / 2)
        self.indices: Integers = np.rint(header.indices).astype(np.int64)
        self.wave_vectors: Reals = self.indices @ header.projection.T
        self.planar = is_planar(header.projection.T)
        self.multiplicity = np.where(self.indices.any(axis=1), 2, 1)  # a stored mode stands for ±k
        self.grains = [
            Crystal.of(header.grains[side], self.case) for side in ("left", "right") if side in header.grains
        ]
        if not (self.L > 0 and np.allclose(self.x / self.L, legendre.gauss(len(self.x) // 2)[0], rtol=0, atol=1e-9)):
            raise InputError(f"{path} is damaged or foreign: x and weights are not the Gauss slices of a slab")
        if not (np.isfinite(self.wave_vectors).all() and len(self.indices) and (self.indices == header.indices).all()):
            raise InputError(f"{path} is damaged or foreign: its indices and projection give no wave vectors")
        self.free = bool(self.summary.get("free")) and len(self.grains) == 2
        self._fit()

    def _fit(self) -> None:
        # A free slab's field is no polynomial, but the one through all its slices is as good.
        self._interpolant = legendre.fit(self.slices, interpolate=self.free)
        self.series = self._interpolant[: len(self.x) // 2 + 1]

    def __repr__(self) -> str:
        return f"<Result {self.path}: N = {len(self.series) - 1}, {len(self.indices)} modes>"

    @cached_property
    def case(self) -> Case | None:
        return readable_case(self.header.case)

    @property
    def variable(self) -> str:
        """The field's name as it is printed."""
        return letter_of(self.names[self.place])

    @property
    def names(self) -> list[str]:
        """Of the fields."""
        return [self.case.model.functional.names[0] if self.case else "phi", *self.header.names]

    @cached_property
    def fields(self) -> list["Result"]:
        """This result, and the same about each further field."""
        views = [copy(self) for _ in self._further]
        for place, (view, slices) in enumerate(zip(views, self._further), 1):
            view.slices, view._further, view.place = slices, (), place
            view.grains = [grain.fields[place] for grain in self.grains]
            view._fit()
        return [self, *views]

    def spectra(self, x: Reals, indices: Integers) -> Complexes:
        """That of each field."""
        return np.array([field.spectrum(x, indices) for field in self.fields])

    @property
    def scales(self) -> Scales:
        """To the user's units."""
        return scales_of(self.summary)

    @property
    def unit(self) -> float:
        """1/q, which default boxes and spacings are multiples of."""
        return 1 / self.case.model.wave_number if self.case else 1.0

    @cached_property
    def _columns(self) -> dict[tuple[int, ...], int]:
        return {tuple(index): column for column, index in enumerate(self.indices.tolist())}

    def spectrum(self, x: ArrayLike, indices: ArrayLike | None = None) -> Complexes:
        """φ̂(x, k), with k along a new last axis: all stored modes, or the rows of `indices` (0 where not kept)."""
        points = _coordinate("x", x)
        if indices is None:
            return self._spectra(points.ravel(), slice(None)).reshape(*points.shape, len(self.indices))
        wanted = self.index_rows(indices)
        same, opposite = (
            np.array([self._columns.get(tuple(index), -1) for index in (sign * wanted).tolist()], np.int64)
            for sign in (1, -1)
        )
        spectra = self._spectra(points.ravel(), np.maximum(same, opposite))
        spectra = np.where(same >= 0, spectra, spectra.conj() * (opposite >= 0))
        return spectra.reshape(*points.shape, len(wanted))

    def index_rows(self, indices: ArrayLike) -> Integers:
        rows, dimension = _coordinate("indices", indices), self.indices.shape[1]
        if rows.ndim != 2 or rows.shape[1] != dimension or (rows != np.rint(rows)).any():
            raise InputError(f"indices must be a list of modes, each of d = {dimension} whole numbers")
        return rows.astype(np.int64)

    def _spectra(self, x: Reals, columns: Integers | slice) -> Complexes:
        spectra = legendre.evaluate(self._interpolant[:, columns], np.clip(x / self.L, -1, 1))
        beyond = abs(x) > self.L * (1 + 1e-12)
        if beyond.any():
            if len(self.grains) < 2:
                raise InputError(f"{self.path} does not hold its grains, so x must lie between ±{self.L:.6g}")
            for grain, rows in zip(self.grains, (beyond & (x < 0), beyond & (x > 0))):
                spectra[rows] = grain.spectrum(x[rows], self.indices[columns])
        return spectra

    def _terms(self, x: Reals, threshold: float | None) -> Complexes:
        spectra = self.spectrum(x)
        if threshold is not None:
            spectra[abs(spectra) <= values.checked("threshold", as_threshold, threshold)] = 0
        return spectra * self.multiplicity

    def strong_columns(self, share: float) -> Integers:
        """The mean, and the modes that somewhere reach this share of the strongest wave."""
        peaks = abs(self.slices).max(axis=0)
        return np.flatnonzero((peaks >= share * peaks[1:].max(initial=0)) | (self.multiplicity == 1))

    def sheets(self, share: float = 0.0) -> Sheets:
        kept = self.strong_columns(share)
        return Sheets(lambda x: self._spectra(x, kept) * self.multiplicity[kept], self.wave_vectors[kept])

    def on_grid(self, x: Reals, y: Reals, z: Reals, threshold: float | None = None) -> Reals:
        total = np.empty((len(x), len(y), len(z)))
        for part in blocks(len(x), len(self.indices) // 4):
            total[part] = sum_on_grid(self._terms(x[part], threshold), self.wave_vectors, y, z)
        return total

    def field(
        self,
        x: ArrayLike,
        y: ArrayLike = 0.0,
        z: ArrayLike = 0.0,
        *,
        threshold: float | None = None,
        name: str | None = None,
    ) -> Reals:
        """The field of this name, or the first, at points whose coordinates broadcast together.

        With a threshold, it is summed from each slice's primary modes alone.
        """
        if place := place_of(name, self.names):
            return self.fields[place].field(x, y, z, threshold=threshold)
        given = _coordinate("x", x), _coordinate("y", y), _coordinate("z", z)
        try:
            points = np.broadcast_arrays(*given)
        except ValueError:
            shapes = ", ".join(str(coordinate.shape) for coordinate in given)
            raise InputError(f"x, y and z have the shapes {shapes}; for a grid, pass x[:, None] and y") from None
        axes, places = zip(*(np.unique(coordinate.ravel(), return_inverse=True) for coordinate in points))
        if len(axes[0]) * len(axes[1]) * len(axes[2]) <= 4 * points[0].size:
            total = self.on_grid(axes[0], axes[1], axes[2], threshold)[places]
        else:
            total, in_plane = np.empty(points[0].size), np.stack([points[1].ravel(), points[2].ravel()], axis=1)
            for part in blocks(len(total), len(self.indices)):
                waves = np.exp(1j * (in_plane[part] @ self.wave_vectors.T))
                total[part] = np.sum(self._terms(axes[0][places[0][part]], threshold) * waves, axis=1).real
        return total.reshape(points[0].shape)[()]

    def mean_density(self, x: ArrayLike | None = None, *, name: str | None = None) -> Reals:
        """The field of this name, or the first, averaged over the plane, at x or on the file's slices."""
        origin = np.zeros((1, self.indices.shape[1]), np.int64)
        return self.fields[place_of(name, self.names)].spectrum(self.x if x is None else x, origin)[..., 0].real[()]

    def energy_density(self, x: ArrayLike | None = None) -> Reals:
        """The energy density averaged over the plane, at x in the slab or on the file's slices."""
        if x is None and self.header.energy_density is not None:
            return self.header.energy_density
        if self.case is None:
            raise InputError(f"the energy density needs the model, and the case in {self.path} cannot be read")
        points = _coordinate("x", self.x if x is None else x) / self.L
        if (abs(points) > 1 + 1e-12).any():
            raise InputError(f"x must lie in the slab, between ±{self.L:.6g}")
        given = self, self.case.model.functional, self.L * points.ravel(), np.arange(len(self.indices))
        density = plane_averaged_energy(given[1], channels(*given), factored(*given), self.indices)
        return density.reshape(points.shape)[()]


def readable_case(toml: str) -> Case | None:
    """None if another program wrote a case that this one cannot read."""
    try:
        return sources.resolve(sources.from_toml(toml, "the case"))
    except InputError:
        return None


def _coordinate(name: str, given: ArrayLike) -> Reals:
    try:
        if np.iscomplexobj(given):
            raise TypeError
        coordinate = np.asarray(given, float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a real number or an array of them") from None
    if not np.isfinite(coordinate).all():
        raise InputError(f"{name} must be finite")
    return coordinate


def require_result(given: object) -> None:
    if not isinstance(given, Result):
        raise InputError(f"result must be what postproc.load(FILE) returns, not {type(given).__name__}")


def shortfall(summary: dict[str, Any]) -> str | None:
    """How a run ended, if it did not converge. A file without a summary is taken at its word."""
    if summary.get("converged", True):
        return None
    return f"has not converged ({summary.get('stop_reason')}, residual {summary.get('residual', np.nan):.1e})"


def _admitted(path: Path, header: format.Header, fields: list[Complexes], allow_unconverged: bool) -> Result:
    if cause := shortfall(header.summary):
        if not allow_unconverged:
            raise InputError(f"{path} {cause}; finish it with `pgb run --resume`, or pass --allow-unconverged")
        warnings.warn(f"{path} {cause}", stacklevel=3)
    return Result(path, header, fields[0], fields[1:])


def load(path: str | os.PathLike[str], *, allow_unconverged: bool = False) -> Result:
    """Read a boundary. Whatever is wrong with the file becomes an InputError that says which."""
    path = as_path(path)
    if isinstance(found := format.read_whole(path), format.BulkFile):
        raise InputError(f"{path} holds a bulk phase, not a boundary")
    return _admitted(path, *found, allow_unconverged)


def load_any(path: Path, allow_unconverged: bool) -> Result | format.BulkFile:
    found = format.read_whole(path)
    return found if isinstance(found, format.BulkFile) else _admitted(path, *found, allow_unconverged)
