"""Any potential, by its values. Along a line, its values and slopes at both ends give a cubic.

The grid is made block by block and never kept, so a step costs one transform of each channel to the grid, and one back.
"""

from typing import NamedTuple

import numpy as np

from pgb.arrays import Complexes, Reals
from pgb.physics.terms.combined import Mixed, mixed
from pgb.physics.terms.term import Potential
from pgb.space.grids import AnyPlane, from_grid, on_grid, slice_means
from pgb.space.slices import Slices

# Of the potential's size: a difference of two values that agrees with their slopes so well is only their rounding.
_ROUNDING = 1e-13


class _Sample(NamedTuple):
    """All by slices."""

    point: Complexes
    force: Complexes
    means: Reals
    size: float  # the sum of the slices' root mean squares; not finite outside the domain


class SampledIntegral:
    reach = 4.0  # an energy may be bounded only near the crystal, so no step goes far beyond where it was sampled

    def __init__(self, potential: Potential, channels: int, space: Slices, plane: AnyPlane) -> None:
        # Fields are mixed more cheaply before they are on the grid.
        self._mixing: Reals | None = potential.matrix if isinstance(potential, Mixed) else None
        self._potential = potential.term if isinstance(potential, Mixed) else potential
        self.space, self.plane, self._labels = space, plane, space.slice_labels()
        self._shape, self._clock = (channels, *space.layout.by_slices), space.ranks.clock
        self._there: _Sample | None = None

    def _by_slices(self, vectors: Reals) -> Complexes:
        values = np.empty(self._shape, complex)
        for vector, row in zip(vectors, values):
            self.space.to_slices(vector, row)
        return values if self._mixing is None else mixed(self._mixing, values.view(float)).view(complex)

    def _by_modes(self, values: Complexes) -> Complexes:
        values = values if self._mixing is None else mixed(self._mixing.T, values.view(float)).view(complex)
        moved = np.empty((len(values), *self.space.layout.by_modes), complex)
        for row, target in zip(values, moved):
            self.space.layout.to_modes(row, target)
        return moved

    def _sample(self, point: Complexes) -> _Sample:
        force, means, size = np.empty_like(point), np.empty(point.shape[1]), 0.0
        with np.errstate(all="ignore"):
            for part, values in on_grid(self.plane, point, self._labels):
                self._clock.lap("FFT")
                energy, pulls = self._potential.energy_and_force(values)
                means[part] = slice_means(self.plane, energy)
                size += (part.stop - part.start) * np.sqrt(energy @ energy / energy.size)
                self._clock.lap("pointwise")
                from_grid(self.plane, pulls, force[:, part], self._labels[part])
        return _Sample(point, force, means, size if np.isfinite(force[:, :, 0]).all() else np.nan)

    def place(self, point: Reals) -> bool:
        self._here, self._there = self._sample(self._by_slices(point)), None
        return bool(np.isfinite(self.space.ranks.sum([self._here.size])[0]))

    def along(self, direction: Reals, ahead: float | None = None) -> Reals | None:
        here, self._there, self._direction = self._here, None, self._by_slices(direction)
        there = self._there = self._sample(here.point + self._direction)
        with np.errstate(all="ignore"):
            slopes = (np.vdot(each.force, self._direction).real for each in (here, there))
            first, last, change, size = self.space.ranks.sum([*slopes, np.sum(there.means - here.means), there.size])
        if not np.isfinite(size):
            return None
        third = first + last - 2 * change
        third *= abs(third) > _ROUNDING * size
        return np.array([first, (last - first - 3 * third) / 2, third, 0]) * (self.space.weight * self.space.ranks.root)

    def force(self, step: float = 0, ahead: float = 0) -> Complexes:
        if step:
            there = self._there if step == 1 else None
            self._here = there or self._sample(self._here.point + step * self._direction)
        further, self._there = self._sample(self._here.point + ahead * self._direction) if ahead else None, None
        return self._by_modes((further if further and np.isfinite(further.size) else self._here).force)

    def hessian_times(self, direction: Reals) -> Complexes:
        values, labels = self._by_slices(direction), self._labels
        for (part, point), (_, vector) in zip(
            *(on_grid(self.plane, each, labels) for each in (self._here.point, values))
        ):
            from_grid(self.plane, self._potential.hessian_times(point, vector), values[:, part], labels[part])
        self._clock.lap("pointwise")
        return self._by_modes(values)

    def means(self) -> Reals:
        return self._here.means
