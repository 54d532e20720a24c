"""Solving a bulk phase by the projection method.

The modes are a ball in the one metric that every symmetry of the seed keeps, so truncation breaks none of them. The
ball grows until the energy stops changing, or its grid would be too large.
"""

import math
from collections import deque
from functools import cached_property
from itertools import count, islice, takewhile
from typing import NamedTuple

import numpy as np

from pgb.arrays import Complexes, Integers, Reals
from pgb.bulk.absence import Absent, Runaway
from pgb.bulk.problem import Periodic, sampled
from pgb.bulk.seed import Seed
from pgb.errors import InputError, SolverError
from pgb.minimise.curvature import softest_direction
from pgb.minimise.lbfgs import lbfgs
from pgb.physics import lattice
from pgb.physics.density import Series, energy_density
from pgb.physics.functional import Functional, Held
from pgb.physics.grain import Bulk
from pgb.physics.phases import BuiltIn, Phase
from pgb.physics.stress import LONGEST_STRAIN, Strained
from pgb.physics.translation import is_periodic
from pgb.physics.uniform import Uniform, softness
from pgb.space import modes
from pgb.space.grids import AnyPlane, Rule, plane_on
from pgb.space.plane import alias_free_grid, compacted
from pgb.space.slices import scaling

_CHEAP_GRID = 1_000_000
_GROWTH = 1.3
_ITERATIONS = 3000
_ESCAPES = 3
_RUNAWAY = 1e4  # times the seed: no crystal grows so far
_SHARPEST = 20  # harmonics that cost less than the potential's well; with half as many, a crystal in 3D takes 10 s
_CELL_STEPS, _SLOW_STEPS = 100, 0.6  # the most; and a ratio of two that a usual kernel stays far below
_HARMONIC_LEVEL = 3  # the first ball for a kernel that may be bounded: without its harmonics, a crystal melts too early
# A bounded kernel smooths nothing and a logarithm sharpens the peaks, so the last digits would take most of a run.
# Beyond so many modes, in 2D and in 3D, three shells that agree this well will do; the last is far better still.
_FEW_MODES, _SLOW_SPECTRUM = (300, 3000), 1e-7


class Effort(NamedTuple):
    accuracy: float  # relative, of the energy
    grid: int  # the most points


FULL = Effort(1e-13, 8_000_000)
ROUGH = Effort(1e-5, 30_000)


class Cell:
    """A phase whose first field has this mean. `others` says what is held of the other fields."""

    def __init__(self, functional: Functional, phase: Phase, mean: float, others: tuple[Held, ...], seed: Seed) -> None:
        self.functional, self.phase, self.mean, self.others = functional, phase, mean, others
        self.projection, self.reciprocal, self.seeds = seed.projection, seed.reciprocal, seed.waves[: seed.leading]
        self._seed, self._held, self._separates = seed, (Held(mean), *others), False
        self._mu = np.array([each.mu or 0.0 for each in self._held])
        # The user's own structure is let go from a saddle, to see what the model makes of it.
        self._may_change = bool(phase.sites) and not isinstance(phase, BuiltIn)
        spread = self.seeds.T @ self.seeds
        sizes = np.einsum("ki,ij,kj->k", self.seeds, np.linalg.inv(spread), self.seeds)
        self.spread = spread * sizes.max()  # the seeds lie in kᵀ spread⁻¹ k ≤ 1
        self.modes, signs = modes.mode_set(seed.waves), modes.signs(seed.waves)
        self.amplitudes, given = np.zeros((len(self._mu), len(self.modes)), complex), np.atleast_2d(seed.amplitudes)
        stored = modes.find(self.modes, seed.waves * signs[:, None])
        self.amplitudes[: len(given), stored] = np.where(signs > 0, given, given.conj())
        self._seeded, uniform = self.amplitudes.any(axis=1), Uniform(functional)
        # The others begin uniform, and answer the first field at once. Only that is the same in any mixture of them.
        if not self.amplitudes[1:].any():
            self.amplitudes = np.outer(softness(functional).mixture, self.amplitudes[0])
        self.amplitudes[:, 0] = means = uniform.means(self._held)
        self._liquid = float(uniform.energy(means) - self._mu @ means)  # from which the energies here count
        if not (math.isfinite(self._liquid) and np.isfinite(uniform.hessian(means)).all()):
            raise Absent.melting(functional, phase, mean)

    def solve(self, relax_cell: bool, effort: Effort = FULL) -> Bulk:
        self._require_smooth()
        self._scale_seed()
        energy, error, unstable = self._converge(relax_cell, effort)
        return self._result(energy, error, relax_cell, unstable)

    def _require_smooth(self) -> None:
        functional, soft = self.functional, softness(self.functional)
        if functional.local and soft.kernel(np.array([_SHARPEST * max(functional.scales)]) ** 2) < -soft.at(
            soft.centre
        ):
            raise InputError(
                f"with {functional.label}, the kernel is too weak to smooth the field, whose waves would "
                f"reach beyond {_SHARPEST} times the scale; note that each scale q multiplies the kernel by q⁴"
            )

    def _converge(self, relax_cell: bool, effort: Effort) -> tuple[float, float, bool]:
        """The energy, its error, and whether the phase is a saddle."""
        periodic = is_periodic(self.projection)
        tolerance = max(effort.accuracy, 0 if periodic else 1e-10)
        energies, error, unstable = [0.0], math.inf, False
        for level in count(_HARMONIC_LEVEL if periodic and not self.functional.local else 0):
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
                    if self.others and not unstable:  # a long wave changes the means from place to place
                        self._separates = self._downhill(held=(Held(),) * len(self._held)) is not None
                error = abs(energies[-1] - energies[-2])
                # One quiet shell is not enough, since a symmetry may leave it empty.
                smooth = self.functional.local and self.functional.potential.degree < math.inf
                slow = not smooth and len(self.modes) > _FEW_MODES[self.projection.shape[1] > 2]
                goal = max(effort.accuracy, _SLOW_SPECTRUM if slow else 0) * abs(energies[-1])
                if np.ptp(energies[-3:]) <= max(goal, self._rounding):
                    break
        return energies[-1], error, unstable

    def _ball(self, radius: float) -> Integers:
        change = lattice.compacting_change(self.seeds)
        spread = change @ self.spread @ change.T
        box = modes.box(np.floor(radius * np.sqrt(np.diag(spread))).astype(int))
        inside = np.sum(box @ np.linalg.inv(spread) * box, axis=1) <= radius**2 * (1 - 1e-7)
        return modes.mode_set(box[inside] @ lattice.unimodular_inverse(change).T)

    def _widen(self, ball: Integers) -> None:
        amplitudes = np.zeros((len(self.amplitudes), len(ball)), complex)
        amplitudes[:, modes.find(ball, self.modes)] = self.amplitudes
        self.modes, self.amplitudes = ball, amplitudes

    def _vectors(self) -> Reals:
        return self.modes @ self.projection.T

    def _squares(self, indices: Integers) -> Reals:
        return np.sum((indices @ self.projection.T) ** 2, axis=1)

    def _mean_square(self) -> float:
        """Of the waves of the fields that were seeded."""
        return 2 * float(np.sum(abs(self.amplitudes[self._seeded, 1:]) ** 2))

    def _scaled(self) -> Complexes:
        return np.asarray(self.amplitudes * scaling(self.modes), complex)

    def _plane(self) -> AnyPlane:
        return plane_on("auto", self.modes)

    def _problem(self, rule: Rule = "auto", held: tuple[Held, ...] = ()) -> Periodic:
        plane, values = plane_on(rule, self.modes), self._scaled()
        return Periodic(self.functional, held or self._held, plane, self.modes, self._squares(self.modes), values)

    def _sampled(self) -> tuple[Complexes, Reals]:
        """The force on each channel, and the mean of F″."""
        forces, hessian = sampled(self.functional, self._plane(), self._squares(self.modes), self._scaled())
        return forces / scaling(self.modes), hessian

    def _scale_seed(self) -> None:
        """Give the seed the size and sign of lowest energy, or a generous size if only harmonics can sustain it."""
        soft, waves = softness(self.functional), self.amplitudes[:, 1:] / math.sqrt(self._mean_square())
        rise = 3 * abs(soft.at(self.mean))
        generous = 1.5 * abs(soft.centre - self.mean) + min(soft.distance(rise, side) for side in (1, -1))
        self.amplitudes[:, 1:] = 0
        problem, direction = self._problem(), np.pad(waves, ((0, 0), (1, 0))) * generous * scaling(self.modes)
        line = problem.line(np.ascontiguousarray(problem.stiffness.mixed(direction)).view(float))
        # Turned over, a structure's seed would have its holes for atoms.
        signs = (1,) if self.phase.sites else (1, -1)
        wells = {size: change for size, change in line.wells().items() if abs(size) > 1e-9 and np.sign(size) in signs}
        wells = wells or {sign: (sign * (self.mean - soft.centre) > 0) - 1 for sign in signs}
        size = generous * min(wells, key=lambda size: wells[size] - 1e-9 * abs(wells[size]) * np.sign(size))
        self.amplitudes[:, 1:], self._start_square = size * waves, size**2
        self._check_melting()

    def _minimised(self, problem: Periodic, tolerance: float) -> tuple[float, float]:
        """The energy and the residual."""
        bound = _RUNAWAY**2 * self._start_square
        steps = islice(lbfgs(problem, tolerance), _ITERATIONS)
        last = deque(takewhile(lambda _: np.sum(problem.field()[:, 2:] ** 2) < bound, steps), maxlen=1)
        if np.sum(problem.field()[:, 2:] ** 2) >= bound:
            raise Runaway.of(self.functional)
        energy, size = problem.energy()
        self._rounding = 1e-15 * size
        return energy - self._liquid, last[0].residual

    def _descend(self, tolerance: float) -> tuple[float, float]:
        found = self._minimised(problem := self._problem(), tolerance)
        self.amplitudes = problem.coefficients() / scaling(self.modes)
        return found

    def _relax(self, tolerance: float, relax_cell: bool) -> float:
        last, tolerance_here = np.zeros((3, 3)), 3 * tolerance * math.sqrt(self._start_square)
        for _ in range(_CELL_STEPS):
            energy, residual = self._descend(tolerance_here)
            self._check_melting()
            if residual > 1e4 * tolerance_here:
                cause = _hindrance(self.functional)
                raise SolverError(f"the bulk phase {self.phase.name} did not converge (residual {residual:.1e}){cause}")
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
        if not (relax_cell or self.phase.sites):
            return np.eye(3)
        # Only a filter's stress needs the forces.
        forces = self._sampled()[0] if self.functional.filters else self.amplitudes
        strained = Strained(self.functional, self._vectors(), self.amplitudes, forces)
        return strained.relaxing_stretch(lambda: self._operations) if relax_cell else strained.swelling()

    @cached_property
    def _operations(self) -> Reals:
        return self._seed.symmetry().operations

    def _check_melting(self) -> None:
        if self._mean_square() <= 1e-8 * self._start_square:
            raise Absent.melting(self.functional, self.phase, self.mean)

    def _check_identity(self) -> None:
        """Seed waves of one length must have stayed alike, and the leading ones must still lead."""
        if self.phase.sites:  # a structure is judged by its sites
            return
        seeds = abs(self.amplitudes[0, modes.find(self.modes, self.seeds * modes.signs(self.seeds)[:, None])])
        lengths = np.linalg.norm(self.seeds @ self.projection.T, axis=1)
        alike = abs(lengths[:, None] / lengths - 1) < 1e-9
        uneven = isinstance(self.phase, BuiltIn) and abs(seeds[:, None] - seeds)[alike].max() > 1e-5 * seeds.max()
        strongest = abs(self.amplitudes[0, 1:]).max()
        if uneven or seeds[0] < 0.1 * strongest or seeds.min() < 1e-6 * strongest or seeds.max() < 0.5 * strongest:
            raise Absent.changing(self.functional, self.phase, "another phase")

    def _downhill(self, rule: Rule = "auto", held: tuple[Held, ...] = ()) -> Complexes | None:
        """A change of the amplitudes that lowers the energy. Keeping real ones real leaves out the translations."""
        problem, waves = self._problem(rule, held), self.amplitudes[:, 1:]
        noise = np.random.default_rng(0).normal(size=problem.field().shape)
        noise[:, 1::2] *= abs(waves.imag).max() > 1e-9 * abs(waves).max()
        noise[:, 1] = 0
        softest = softest_direction(problem, problem.step(noise, 1, problem.zeros()), iterations=20)
        if softest.curvature >= -1e-3:
            return None
        return 0.1 * math.sqrt(self._mean_square()) * problem.coefficients(softest.direction) / scaling(self.modes)

    def _density(self, fields: Series, smallest: float) -> Series:
        return energy_density(self.functional, self.projection, fields, smallest)

    def _result(self, energy: float, energy_error: float, relaxed: bool, unstable: bool) -> Bulk:
        functional, (forces, hessian), means = self.functional, self._sampled(), self.amplitudes[:, 0].real
        indices, origin = np.concatenate([self.modes, -self.modes[1:]]), np.zeros(1)
        amplitudes, both = (np.hstack([half, half[:, 1:].conj()]) for half in (self.amplitudes, forces))
        amplitudes[0, 0] = self.mean
        amplitudes[1:, 0] = [own if held.mean is None else held.mean for held, own in zip(self.others, means[1:])]
        energy += self._liquid + float(self._mu @ means)
        energy_error = max(energy_error, 1e-14 * abs(energy))
        return Bulk(
            functional=functional,
            phase=self.phase,
            others=self.others,
            relaxed=relaxed,
            projection=self.projection,
            reciprocal=self.reciprocal,
            seeds=self.seeds,
            indices=indices,
            amplitudes=amplitudes,
            forces=both,
            hessian=hessian,
            density=self._density(Series(indices, amplitudes), energy_error / 10),
            energy=energy,
            energy_error=energy_error,
            mu=forces[:, 0].real @ functional.channels(origin)[..., 0] + functional.kernel(origin)[..., 0] @ means,
            stress=Strained(functional, self._vectors(), self.amplitudes, forces).stress(),
            unstable=unstable,
            separates=self._separates,
        )


def _hindrance(functional: Functional) -> str:
    """What in a model is likely to keep a descent from converging."""
    kernel = functional.kernel((max(functional.scales) * np.array([2.0, 4.0])) ** 2)
    for name, (near, far) in zip(functional.names, kernel.diagonal().T):
        if near == far:
            return f'; nothing keeps {name} smooth, so give it a gradient term, such as kernels.{name}.{name} = "k^2"'
    edge = "; its peaks may lie at the edge of the potential's domain, so make the crystal weaker"
    return edge * (functional.potential.degree == math.inf)
