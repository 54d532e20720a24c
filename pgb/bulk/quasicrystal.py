"""A quasicrystal whose ball of modes would need too large a box.

Its modes follow the spectrum instead, by whole orbits of its point group, and its potential is integrated on a lattice.
"""

import math
from typing import Any, cast

import numpy as np

from pgb.arrays import Complexes, Integers, Reals
from pgb.bulk.cell import Cell, Effort
from pgb.bulk.orbits import OrbitPlane, Orbits, Symmetric, index_group, product
from pgb.bulk.problem import Periodic
from pgb.parallel.ranks import Ranks
from pgb.physics import matrices
from pgb.physics.density import Series
from pgb.physics.stiffness import Stiffness
from pgb.physics.symmetry import pattern_of
from pgb.physics.uniform import softness
from pgb.space import modes
from pgb.space.fourier import SparseFft, aligned_zeros
from pgb.space.grids import POINTS_A_MODE, AnyPlane, on_grid, plane_on
from pgb.space.rank1 import Rank1, best_lattice
from pgb.space.slices import scaling

_BALL_UP_TO = 4  # indices
# The relative error that will do, from so many modes on.
_GOALS = {0: 1e-7, 20_000: 1e-6, 100_000: math.inf}
_FIRST_RADIUS, _GROWTH = 1.95, 2.5
_FEW_MODES = 5000  # their lattice may be roomy, and their descent go to rounding
_SAFETY = 3.0
_WALL_TERMS = 1e-7  # the smallest term of the energy density, over the largest


class Quasicrystal(Cell):
    _orbits: Orbits | None = None

    def _converge(self, relax_cell: bool, effort: Effort) -> tuple[float, float, bool]:
        unstable = None
        if self.projection.shape[1] <= _BALL_UP_TO:
            energy, error, unstable = super()._converge(relax_cell, effort)
            if error <= 1e-6 * abs(energy):
                return energy, error, unstable
        group = index_group(self._operations, self.projection, self.seeds, self.modes, self._pattern())
        added, energy = self._ball(_FIRST_RADIUS), math.inf
        while True:
            self._orbits = orbits = Orbits(np.concatenate([self.modes, added]), group)
            self._widen(orbits.modes)
            few = len(self.modes) <= _FEW_MODES
            self._lattice = self._lattice_of((4 if few else 1) * POINTS_A_MODE, seed=0)
            before, energy = energy, self._relax(1e-10 if few else 1e-8, relax_cell)
            self._check_identity()
            if unstable is None:
                unstable = self._downhill(self._lattice) is not None
            second = self._lattice_of(2 * self._lattice.points / len(self.modes), seed=1)
            added, gain = self._strongest_outside(orbits, second)
            truer = self._problem_of(orbits, second).energy()[0] - self._liquid
            error = _SAFETY * max(abs(before - energy), gain) + abs(truer - energy)
            goal = max(goal for least, goal in _GOALS.items() if len(self.modes) >= least)
            # A saddle is refused or flagged anyway, and its soft spectrum could take minutes to follow.
            if error <= goal * abs(energy) or (unstable and not few):
                last = self._stretch(relax_cell)  # too small to change the energy, but not the stress
                self.projection, self.reciprocal = last @ self.projection, last @ self.reciprocal
                return energy, error, unstable

    def _pattern(self) -> Complexes:
        """The waves of all the fields in one."""
        return pattern_of(self.modes, self.amplitudes) * self.modes.any(axis=1)

    def _lattice_of(self, points_a_mode: float, seed: int) -> Rank1:
        sizes = abs(self._pattern())
        sizes = np.maximum(sizes, sizes[sizes > 0].min())
        sizes[0] = abs(self.mean - softness(self.functional).centre)
        points = points_a_mode * len(self.modes)
        return best_lattice(self.modes, sizes, points, Ranks(), seed, self.functional.potential.degree)

    def _plane(self) -> AnyPlane:
        return plane_on(self._lattice, self.modes) if self._orbits else super()._plane()

    def _sampled(self) -> tuple[Complexes, Reals]:
        """A lattice aliases each mode of an orbit in its own way."""
        (forces, hessian), orbits = super()._sampled(), self._orbits
        return np.array([orbits.spread(orbits.mean(force)) for force in forces]) if orbits else forces, hessian

    def _problem_of(self, orbits: Orbits, lattice: Rank1) -> Periodic:
        values = np.array([orbits.mean(field) for field in self.amplitudes]) * np.sqrt(orbits.waves)
        plane, leaders = OrbitPlane(orbits, lattice), orbits.leaders
        return Periodic(self.functional, self._held, plane, leaders, self._squares(leaders), values)

    def _descend(self, tolerance: float) -> tuple[float, float]:
        if (orbits := self._orbits) is None:
            return super()._descend(tolerance)
        found = self._minimised(problem := self._problem_of(orbits, self._lattice), tolerance)
        self.amplitudes = np.array([orbits.spread(field) for field in problem.coefficients() / np.sqrt(orbits.waves)])
        return found

    def _strongest_outside(self, orbits: Orbits, lattice: Rank1) -> tuple[Integers, float]:
        """The leaders to add next, and what all the candidates would take off the energy if nothing else moved."""
        field = Symmetric(orbits, orbits.mean(self._pattern()))
        square = product(field, field, 1e-12 * self._mean_square(), 20_000 + 10 * len(self.modes))
        outside = modes.find(orbits.leaders, square.orbits.leaders) < 0
        rows, sizes = square.orbits.leaders[outside], square.orbits.sizes[outside]
        stiffness = Stiffness(self.functional, self.amplitudes[:, 0].real, self._sampled()[1])
        squares, images = self._squares(rows), (rows @ orbits.group).reshape(-1, rows.shape[1])
        forces = stiffness.mixed_forces(self._forces(lattice, images)).reshape(-1, len(orbits.group), len(rows))
        forces = matrices.times(stiffness.functional.channels(squares).swapaxes(0, 1)[:, :, None], forces)
        # Some of an orbit's frequencies are those of strong modes, but most are not.
        gains = np.median(matrices.form(forces, stiffness.compliance(squares)[:, :, None], forces), axis=0)
        order = np.argsort(-gains, kind="stable")
        return rows[order[np.cumsum(sizes[order]) <= (_GROWTH - 1) * len(self.modes)]], float(gains @ sizes)

    def _forces(self, lattice: Rank1, wanted: Integers) -> Complexes:
        """These coefficients of the force on each channel."""
        channels = matrices.times(self.functional.channels(self._squares(self.modes)), self.amplitudes)
        _, grid = next(on_grid(plane_on(lattice, self.modes), (channels * scaling(self.modes))[:, None]))
        forces, room = np.empty((len(grid), len(wanted)), complex), aligned_zeros(*grid.shape)
        room[...] = self.functional.potential.force(grid)
        SparseFft(lattice.frequencies(wanted), lattice.points).analyse(room, forces)
        return forces

    def _density(self, fields: Series, smallest: float) -> Series:
        """By products of series: its terms reach too far for any grid."""
        if (orbits := self._orbits) is None:
            return super()._density(fields, smallest)
        squares, leaders = self._squares(orbits.leaders), np.array([orbits.mean(field) for field in self.amplitudes])

        def under(multipliers: Reals) -> list[Any]:
            return [Symmetric(orbits, row) for row in matrices.times(multipliers, leaders)]

        total: Any = self.functional.potential.energy(cast(Reals, under(self.functional.channels(squares))))
        for one, other in zip(*map(under, self.functional.factors(squares))):
            total += one * other * 0.5
        terms = total.orbits.spread(total.values * (total.orbits.waves / total.orbits.sizes))
        kept = abs(terms) > _WALL_TERMS * abs(terms[1:]).max()
        return Series(total.orbits.modes[kept], terms[kept])
