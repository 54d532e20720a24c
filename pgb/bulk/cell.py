"""Solving a bulk phase by the projection method.

The modes are a ball in the one metric that every symmetry of the seed keeps, so truncation breaks none of them. The
ball grows until the energy stops changing, or its grid would be too large.
"""

import math
from collections import deque
from functools import cached_property
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from pgb.arrays import Complexes, Integers, Reals
from pgb.bulk.absence import Absent, described
from pgb.bulk.seed import Seed
from pgb.errors import InputError, SolverError
from pgb.minimise.curvature import softest_direction
from pgb.minimise.lbfgs import lbfgs
from pgb.parallel.ranks import Ranks
from pgb.physics import lattice
from pgb.physics.density import Series, energy_density
from pgb.physics.grain import Bulk
from pgb.physics.model import Model, centred, in_units_of, kernel, typical_curvature, uniform_energy
from pgb.physics.phases import BuiltIn, Phase
from pgb.physics.stress import LONGEST_STRAIN, relaxing_stretch, stress, swelling
from pgb.physics.translation import is_periodic
from pgb.space import modes, xbasis
from pgb.space.energy import Energy
from pgb.space.grids import Rule
from pgb.space.plane import alias_free_grid, compacted
from pgb.space.quartic import Quartic
from pgb.space.space import Space

_CHEAP_GRID = 1_000_000
_GROWTH = 1.3
_ITERATIONS = 3000
_ESCAPES = 3
_SHARPEST = 20  # harmonics that cost less than the potential's well; with half as many, a crystal in 3D takes 10 s
_CELL_STEPS, _SLOW_STEPS = 100, 0.6  # the most; and a ratio of two that a usual kernel stays far below
_HARMONIC_LEVEL = 3  # the first ball for a kernel that may be bounded: without its harmonics, a crystal melts too early
# A bounded kernel smooths nothing, so the last digits of the energy would take most of a run's time. Beyond so many
# modes, in 2D and in 3D, three shells that agree this well will do; the last is then far better still.
_FEW_MODES, _SLOW_SPECTRUM = (300, 3000), 1e-7


class Effort(NamedTuple):
    accuracy: float  # relative, of the energy
    grid: int  # the most points


FULL = Effort(1e-13, 8_000_000)
ROUGH = Effort(1e-5, 30_000)


def descend(energy: Energy, tolerance: float) -> float:
    """The residual at which it ends."""
    return deque(islice(lbfgs(energy, tolerance), _ITERATIONS), maxlen=1)[0].residual


class Cell:
    """The modulation of a phase about its mean, which it holds. `model` is the one that it obeys, in its own unit."""

    def __init__(self, model: Model, phase: Phase, mean: float, seed: Seed) -> None:
        self.full_model, self.model, self.phase, self.mean = model, centred(model, mean), phase, mean
        # The minimiser's residual takes F″ to be near 1. A power of four changes no rounding, even under a root.
        self._unit = 4.0 ** round(math.log(abs(self.model.epsilon) + self.model.alpha**2 / model.beta or 1, 4))
        self.model = in_units_of(self.model, self._unit)
        self.projection, self.reciprocal, self.seeds = seed.projection, seed.reciprocal, seed.waves[: seed.leading]
        self._seed = seed
        # The user's own structure is let go from a saddle, to see what the model makes of it.
        self._may_change = bool(phase.sites) and not isinstance(phase, BuiltIn)
        spread = self.seeds.T @ self.seeds
        sizes = np.einsum("ki,ij,kj->k", self.seeds, np.linalg.inv(spread), self.seeds)
        self.spread = spread * sizes.max()  # the seeds lie in kᵀ spread⁻¹ k ≤ 1
        self.modes, signs = modes.mode_set(seed.waves), modes.signs(seed.waves)
        self.amplitudes = np.zeros(len(self.modes), complex)
        stored = modes.find(self.modes, seed.waves * signs[:, None])
        self.amplitudes[stored] = np.where(signs > 0, seed.amplitudes, seed.amplitudes.conj())

    def solve(self, relax_cell: bool, effort: Effort = FULL) -> Bulk:
        self._require_smooth()
        self._scale_seed()
        energy, error, unstable = self._converge(relax_cell, effort)
        return self._result(self._unit * energy, self._unit * error, relax_cell, unstable)

    def _require_smooth(self) -> None:
        model = self.model
        well = model.epsilon + model.alpha**2 / (3 * model.beta)
        if not model.shape and kernel(model, np.array([_SHARPEST * max(model.scales)]) ** 2)[0] < well:
            raise InputError(
                f"with {described(self.full_model)}, the kernel is too weak to smooth the field, whose waves would "
                f"reach beyond {_SHARPEST} times the scale; note that each scale q multiplies the kernel by q⁴"
            )

    def _converge(self, relax_cell: bool, effort: Effort) -> tuple[float, float, bool]:
        """The energy, its error, and whether the phase is a saddle."""
        periodic = is_periodic(self.projection)
        tolerance = max(effort.accuracy, 0 if periodic else 1e-10)
        energies, error, unstable = [0.0], math.inf, False
        for level in count(_HARMONIC_LEVEL if periodic and self.model.shape else 0):
            ball = modes.mode_set(self._ball(1.5 * _GROWTH**level), self.modes)
            points = math.prod(alias_free_grid(compacted(ball)))
            if len(energies) > 2 and points > effort.grid:
                error *= 3  # the shells beyond may add as much again
                break
            # A quasicrystal's spectrum is dense and converges slowly, so a large grid must earn its cost.
            if not periodic and points > _CHEAP_GRID and error <= 1e-8 * abs(energies[-1]):
                break
            if len(ball) > len(self.modes):
                self._widen(ball)
                energies.append(self._relax(tolerance, relax_cell))
                self._check_identity()
                if len(energies) <= 3 and (self._may_change or effort != ROUGH):
                    downhill = self._downhill()
                    for _ in range(_ESCAPES * self._may_change):
                        if downhill is not None:
                            self.amplitudes += downhill
                            energies[-1], downhill = self._relax(tolerance, relax_cell), self._downhill()
                    unstable = downhill is not None
                error = abs(energies[-1] - energies[-2])
                # One quiet shell is not enough, since a symmetry may leave it empty.
                slow = self.model.shape and len(self.modes) > _FEW_MODES[self.projection.shape[1] > 2]
                if np.ptp(energies[-3:]) <= max(effort.accuracy, _SLOW_SPECTRUM if slow else 0) * abs(energies[-1]):
                    break
        return energies[-1], error, unstable

    def _ball(self, radius: float) -> Integers:
        change = lattice.compacting_change(self.seeds)
        spread = change @ self.spread @ change.T
        box = modes.box(np.floor(radius * np.sqrt(np.diag(spread))).astype(int))
        inside = np.sum(box @ np.linalg.inv(spread) * box, axis=1) <= radius**2 * (1 - 1e-7)
        return modes.mode_set(box[inside] @ lattice.unimodular_inverse(change).T)

    def _widen(self, ball: Integers) -> None:
        amplitudes = np.zeros(len(ball), complex)
        amplitudes[modes.find(ball, self.modes)] = self.amplitudes
        self.modes, self.amplitudes = ball, amplitudes

    def _vectors(self) -> Reals:
        return self.modes @ self.projection.T

    def _mean_square(self) -> float:
        return 2 * float(np.sum(abs(self.amplitudes) ** 2))

    def _energy(self, rule: Rule = "auto") -> Energy:
        space = Space([xbasis.uniform(len(self.model.scales))], self.modes, Ranks())
        no_walls = [np.zeros((0, len(self.modes)), complex)]
        curvature = typical_curvature(self.model, self._mean_square())
        energy = Energy(self.model, Quartic(space, rule), np.sum(self._vectors() ** 2, axis=1), no_walls, curvature)
        energy.place(space.from_legendre(self.amplitudes[None]))
        return energy

    def _scale_seed(self) -> None:
        """Give the seed the size and sign of lowest energy, or a generous size if only harmonics can sustain it."""
        model, energy = self.model, self._energy()
        direction = energy.correction / math.sqrt(self._mean_square())
        energy.place(energy.zeros())
        line = energy.line(direction)
        generous = abs(model.alpha) / model.beta / 2 + math.sqrt(abs(model.epsilon) / model.beta)
        # Turned over, a structure's seed would have its holes for atoms.
        signs = (1,) if self.phase.sites else (1, -1)
        sizes = [size for size in line.minima() if abs(size) > 1e-9 * generous and np.sign(size) in signs]
        sizes = sizes or [sign * generous for sign in signs]
        size = min(sizes, key=lambda size: line(size) - 1e-9 * abs(line(size)) * np.sign(size))
        self.amplitudes *= size / math.sqrt(self._mean_square())
        self._start_square = size**2
        self._check_melting()

    def _descend(self, tolerance: float) -> tuple[float, float]:
        """The energy and the residual."""
        energy = self._energy()
        residual = descend(energy, tolerance)
        self.amplitudes = energy.space.to_legendre(energy.correction)[0]
        return energy.mean(energy.profile()), residual

    def _relax(self, tolerance: float, relax_cell: bool) -> float:
        last = np.zeros((3, 3))
        for _ in range(_CELL_STEPS):
            curvature = typical_curvature(self.model, self._mean_square())
            tolerance_here = tolerance * math.sqrt(self._start_square) * min(1, 3 * curvature)
            energy, residual = self._descend(tolerance_here)
            self._check_melting()
            if residual > 1e4 * tolerance_here:
                raise SolverError(f"the bulk phase {self.phase.name} did not converge (residual {residual:.1e})")
            stretch = self._stretch(relax_cell)
            if abs(stretch - np.eye(3)).max() < 10 * tolerance:
                return energy
            strain = stretch - np.eye(3)
            # Where the amplitudes undo most of each step, the steps shrink slowly, and their series is summed at once.
            if _SLOW_STEPS < (ratio := np.sum(strain * last) / (np.sum(last**2) or 1)) < 1:
                stretch = np.eye(3) + strain * min(1 / (1 - ratio), LONGEST_STRAIN / abs(strain).max())
            last = strain * (not _SLOW_STEPS < ratio < 1)
            self.projection, self.reciprocal = stretch @ self.projection, stretch @ self.reciprocal
        raise SolverError(
            f"the cell of {self.phase.name} did not relax, since the kernel hardly prefers any spacing; "
            "make its minimum narrower, or the crystal weaker"
        )

    def _stretch(self, relax_cell: bool) -> Reals:
        """A structure's size is always relaxed, since the user's units say nothing of it."""
        if relax_cell:
            return relaxing_stretch(self.model, self._vectors(), self.amplitudes, lambda: self._operations)
        return swelling(self.model, self._vectors(), self.amplitudes) if self.phase.sites else np.eye(3)

    @cached_property
    def _operations(self) -> Reals:
        return self._seed.symmetry().operations

    def _check_melting(self) -> None:
        if self._mean_square() <= 1e-8 * self._start_square:
            raise Absent.melting(self.full_model, self.phase, self.mean)

    def _check_identity(self) -> None:
        """Seed waves of one length must have stayed alike, and the leading ones must still lead."""
        if self.phase.sites:  # a structure is judged by its sites
            return
        seeds = abs(self.amplitudes[modes.find(self.modes, self.seeds * modes.signs(self.seeds)[:, None])])
        lengths = np.linalg.norm(self.seeds @ self.projection.T, axis=1)
        alike = abs(lengths[:, None] / lengths - 1) < 1e-9
        uneven = isinstance(self.phase, BuiltIn) and abs(seeds[:, None] - seeds)[alike].max() > 1e-5 * seeds.max()
        strongest = abs(self.amplitudes).max()
        if uneven or seeds[0] < 0.1 * strongest or seeds.min() < 1e-6 * strongest or seeds.max() < 0.5 * strongest:
            raise Absent.changing(self.full_model, self.phase, "another phase")

    def _downhill(self, rule: Rule = "auto") -> Complexes | None:
        """A change of the amplitudes that lowers the energy. Keeping real ones real leaves out the translations."""
        energy = self._energy(rule)
        noise = np.random.default_rng(0).normal(size=energy.space.shape)
        noise[:, 1::2] *= abs(self.amplitudes.imag).max() > 1e-9 * abs(self.amplitudes).max()
        noise[:, 1] = 0
        start = energy.step(noise, 1 / energy.curvature, energy.zeros())
        softest = softest_direction(energy, start, iterations=20)
        if softest.curvature >= -1e-3 * energy.curvature:
            return None
        return 0.1 * math.sqrt(self._mean_square()) * energy.space.to_legendre(softest.direction)[0]

    def _density(self, field: Series, smallest: float) -> tuple[Series, float]:
        return energy_density(self.full_model, self.projection, field, smallest)

    def _result(self, energy: float, energy_error: float, relaxed: bool, unstable: bool) -> Bulk:
        model = self.full_model
        indices = np.concatenate([self.modes, -self.modes[1:]])
        amplitudes = np.concatenate([[self.mean], self.amplitudes[1:], self.amplitudes[1:].conj()])
        energy += float(uniform_energy(model)(self.mean))
        energy_error = max(energy_error, 1e-14 * abs(energy))
        density, force = self._density(Series(indices, amplitudes), energy_error / 10)
        return Bulk(
            model=model,
            phase=self.phase,
            relaxed=relaxed,
            projection=self.projection,
            reciprocal=self.reciprocal,
            seeds=self.seeds,
            indices=indices,
            amplitudes=amplitudes,
            density=density,
            energy=energy,
            energy_error=energy_error,
            chemical_potential=force + float(kernel(model, np.zeros(1))[0] * self.mean),
            stress=stress(model, self._vectors(), self.amplitudes),
            unstable=unstable,
        )
