"""The anchored slab of Jiang, Si and Xu: polynomials in x that meet the grains at the walls, and hold their mass."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from pgb.arrays import Complexes, Reals
from pgb.case.schema import Solver
from pgb.parallel.layout import move_columns
from pgb.parallel.ranks import Ranks
from pgb.physics.bicrystal import Bicrystal, Waves
from pgb.slab.field import Field, Polynomial
from pgb.slab.grid import Grid
from pgb.slab.slab import Reading
from pgb.slab.waves import on_modes, summed_by_mode, tanh_blend
from pgb.space import legendre, modes
from pgb.space.energy import Energy
from pgb.space.integral import Integral
from pgb.space.interaction import Interaction
from pgb.space.space import Space

_BLEND_TAU = 1e-3  # over the kernel's leading coefficient: just enough smoothing to meet the wall data
_TRANSFER_TAU = 0.1  # over the typical curvature: a step that descends


class AnchoredSlab(Energy):
    def __init__(self, bicrystal: Bicrystal, grid: Grid, integral: Integral, options: Solver) -> None:
        space = integral.space
        assert isinstance(space, Space)
        self.bicrystal, self.grid, self._options = bicrystal, grid, options
        self._x = grid.L * space.in_slice_order(legendre.gauss(grid.N)[0])
        squares, walls = bicrystal.squares(space.local_modes), _wall_data(bicrystal, space)
        space.ranks.clock.lap("set-up")
        super().__init__(bicrystal.functional, integral, squares, walls, bicrystal.curvature, options.mass)
        self._blend_tau = _BLEND_TAU / self.term.powers(np.zeros(1))[-1, 0] ** 2
        space.ranks.clock.lap("set-up")

    def _sharpened(self) -> list[Waves]:
        """The grains, with their waves raised by as much as the first proximal step will smooth them."""
        return [
            replace(side, amplitudes=side.amplitudes * (1 + self._blend_tau * self.term.kernel(side.squares)))
            for side in self.bicrystal.sides
        ]

    def start_at_blend(self, steepness: float | None, centre: float) -> None:
        assert steepness
        values = tanh_blend(self._sharpened(), self.space.local_modes, self._x, steepness, centre)[0]
        self._start(self.space.project(values), self._blend_tau)

    def start_at(self, field: Field) -> None:
        """One proximal step from a field on any grid, which leaves a stationary field as it is."""
        tau = _TRANSFER_TAU / self.curvature
        self._start(self.descended(self._nearest(field), tau), tau)

    def _nearest(self, field: Field) -> Reals:
        """The vector nearest to another field, which the grains extend beyond its walls."""
        space, old = self.space, field.grid
        positions = modes.find(space.modes, old.modes[space.ranks.share(len(old.modes))])
        if isinstance(field, Polynomial) and old.L == self.grid.L:
            return space.from_legendre(move_columns(space.ranks, field.coefficients[0], positions, len(space.modes)))
        inside = abs(self._x) <= old.L
        values = tanh_blend(self.bicrystal.sides, space.local_modes, self._x, 1e3 * self.bicrystal.wave_number)[0]
        values[inside] = move_columns(space.ranks, field.at(self._x[inside])[0], positions, len(space.modes))
        return space.project(values)

    def _start(self, target: Reals, tau: float) -> None:
        if self._options.mass == "slice" and self.space.ranks.root:
            self.correction[:, :2] = self._starting_profile()
        self.place(self.nearest_correction(target, tau))
        self.space.ranks.clock.lap("set-up")

    def _starting_profile(self) -> Reals:
        """The correction of k = 0 in the case's own blend, which slice-wise mass then holds."""
        alone, tau = Space(self.space.parities, self.space.modes[:1], Ranks()), self._blend_tau
        profile = Interaction(self.term, alone, np.zeros(1), _wall_data(self.bicrystal, alone), "total")
        assert self._options.sigma
        target = alone.project(tanh_blend(self._sharpened(), alone.modes, self._x, self._options.sigma)[0])
        return profile.nearest_correction(target, tau)

    def disturb(self, vector: Reals) -> None:
        self.place(self.correction + vector)

    def noise(self, *seed: int) -> Reals:
        space = self.space
        counts = (len(parity.eigenvalues) for parity in space.parities)
        noise = np.concatenate([modes.noise(count, space.local_modes, *seed, odd) for odd, count in enumerate(counts)])
        smooth = self.step(noise, 1 / self.curvature, space.zeros())
        smooth /= math.sqrt(self.sum([np.vdot(smooth, smooth)])[0]) or 1
        return smooth

    def contrast(self) -> Reals:
        left, right = (on_modes(side, self.space.local_modes, self._x) for side in self.bicrystal.sides)
        return self.space.project((right - left)[0])

    def read(self) -> Reading:
        mine = self.walls[0][-1, 0].real + self.correction[0, 0] if self.space.ranks.root else 0.0
        profile, mean = self.profile(), self.sum([mine])
        return Reading(self.bicrystal.gamma(self.mean(profile), mean), self.mean(profile), mean.tolist(), None, profile)

    def snapshot(self) -> Polynomial:
        return Polynomial(self.bicrystal, self.grid, self.space.to_legendre(self.field())[None])


def _wall_data(bicrystal: Bicrystal, space: Space) -> list[Complexes]:
    """For each parity, its 2s derivatives at x = L; and last, for the even one, the mean."""
    orders = np.arange(2 * len(bicrystal.functional.scales))[:, None]

    def outward(sign: int, side: Waves) -> Complexes:
        terms = (1j * sign * side.normal) ** orders * np.exp(1j * sign * side.normal * bicrystal.L)
        return summed_by_mode(side, space.local_modes, len(orders), partial(np.take, terms, axis=1))[0]

    left, right = map(outward, (-1, 1), bicrystal.sides)
    mean = np.where(space.local_modes.any(axis=1), 0, bicrystal.mean_density)
    return [np.vstack([(right + left) / 2, mean]), (right - left) / 2][: len(space.parities)]
