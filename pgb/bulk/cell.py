"""Solving a bulk phase by the projection method.

The modes are a ball in the one metric that every symmetry of the seed keeps, so truncation breaks none of them. The
ball grows until the energy stops changing, or its grid would be too large.
"""

import math
from collections import deque
from itertools import count, islice

import numpy as np

from pgb.arrays import Integers, Reals
from pgb.errors import InputError, SolverError
from pgb.minimise.curvature import softest_direction
from pgb.minimise.lbfgs import lbfgs
from pgb.parallel.ranks import Ranks
from pgb.physics import lattice
from pgb.physics.density import Series, energy_density
from pgb.physics.grain import Bulk
from pgb.physics.model import Model, typical_curvature
from pgb.physics.phases import LIBRARY, Phase
from pgb.physics.stress import relaxing_stretch, stress
from pgb.space import modes, xbasis
from pgb.space.energy import Energy
from pgb.space.plane import alias_free_grid, compacted
from pgb.space.quartic import Quartic
from pgb.space.space import Space

MAX_GRID = 8_000_000
_CHEAP_GRID = 1_000_000
_GROWTH = 1.3
_ITERATIONS = 3000
_solved: dict[str, Bulk] = {}


def solve_phase(model: Model, phase: Phase, relax_cell: bool) -> Bulk:
    """The solved phase. The last few are remembered, for sweeps."""
    key = repr((model, phase, relax_cell))
    if key not in _solved:
        if len(_solved) >= 4:
            del _solved[next(iter(_solved))]
        _solved[key] = _Cell(model, phase).solve(relax_cell)
    return _solved[key]


def _primitive(phase: Phase) -> tuple[Reals, Integers]:
    """The projection and the seeds on the lattice that the seeds generate."""
    projection, seeds = np.array(phase.projection, float), np.array(phase.waves, np.int64)
    basis = lattice.spanned_basis(seeds)
    if not np.array_equal(basis, np.eye(seeds.shape[1])):
        projection, seeds = projection @ basis.T, np.rint(seeds @ np.linalg.pinv(basis)).astype(np.int64)
    if lattice.generated_lattice(projection).dimension < projection.shape[1]:
        raise InputError(f"phases.{phase.name}.projection: its columns must be independent over the rationals")
    return projection, seeds


class _Cell:
    def __init__(self, model: Model, phase: Phase) -> None:
        self.model, self.phase = model, phase
        self.projection, self.seeds = _primitive(phase)
        self.seed_modes = self.seeds * modes.signs(self.seeds)[:, None]
        spread = self.seeds.T @ self.seeds
        sizes = np.einsum("ki,ij,kj->k", self.seeds, np.linalg.inv(spread), self.seeds)
        self.spread = spread * sizes.max()  # the seeds lie in kᵀ spread⁻¹ k ≤ 1
        self.modes = modes.mode_set(self.seeds)
        self.amplitudes = np.zeros(len(self.modes), complex)
        self.amplitudes[modes.find(self.modes, self.seed_modes)] = phase.amplitudes or 1

    def solve(self, relax_cell: bool) -> Bulk:
        self._scale_seed()
        periodic = np.linalg.matrix_rank(self.projection) == self.projection.shape[1]
        energies, error, unstable = [0.0], math.inf, False
        for level in count():
            ball = self._ball(1.5 * _GROWTH**level)
            points = math.prod(alias_free_grid(compacted(ball)))
            if len(energies) > 2 and points > MAX_GRID:
                error *= 3  # the shells beyond may add as much again
                break
            # A quasicrystal's spectrum is dense and converges slowly, so a large grid must earn its cost.
            if not periodic and points > _CHEAP_GRID and error <= 1e-8 * abs(energies[-1]):
                break
            if len(ball) > len(self.modes):
                self._widen(ball)
                energies.append(self._relax(1e-13 if periodic else 1e-10, relax_cell))
                self._check_identity()
                unstable = self._is_saddle() if len(energies) <= 3 else unstable
                error = abs(energies[-1] - energies[-2])
                # One quiet shell is not enough, since a symmetry may leave it empty.
                if np.ptp(energies[-3:]) <= 1e-13 * abs(energies[-1]):
                    break
        return self._result(energies[-1], error, relax_cell, unstable)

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

    def _energy(self) -> Energy:
        space = Space([xbasis.uniform(len(self.model.scales))], self.modes, Ranks())
        no_walls = [np.zeros((0, len(self.modes)), complex)]
        curvature = typical_curvature(self.model, self._mean_square())
        energy = Energy(self.model, Quartic(space, "auto"), np.sum(self._vectors() ** 2, axis=1), no_walls, curvature)
        energy.place(space.from_legendre(self.amplitudes[None]))
        return energy

    def _scale_seed(self) -> None:
        """Give the seed the size and sign of lowest energy, or a generous size if only harmonics can sustain it."""
        model, energy = self.model, self._energy()
        direction = energy.correction / math.sqrt(self._mean_square())
        energy.place(energy.zeros())
        line = energy.line(direction)
        generous = abs(model.alpha) / model.beta / 2 + math.sqrt(abs(model.epsilon) / model.beta)
        sizes = [size for size in line.minima() if abs(size) > 1e-9] or [generous, -generous]
        size = min(sizes, key=lambda size: line(size) - 1e-9 * abs(line(size)) * np.sign(size))
        self.amplitudes *= size / math.sqrt(self._mean_square())
        self._start_square = size**2
        self._check_melting()

    def _relax(self, tolerance: float, relax_cell: bool) -> float:
        for _ in range(100):
            energy = self._energy()
            tolerance_here = tolerance * math.sqrt(self._start_square) * min(1, 3 * energy.curvature)
            last = deque(islice(lbfgs(energy, tolerance_here), _ITERATIONS), maxlen=1)[0]
            self.amplitudes = energy.space.to_legendre(energy.correction)[0]
            self._check_melting()
            if last.residual > 1e4 * tolerance_here:
                raise SolverError(f"the bulk phase {self.phase.name} did not converge (residual {last.residual:.1e})")
            stretch = relaxing_stretch(self.model, self._vectors(), self.amplitudes) if relax_cell else np.eye(3)
            if abs(stretch - np.eye(3)).max() < 10 * tolerance:
                return energy.mean(energy.profile())
            self.projection = stretch @ self.projection
        raise SolverError(f"the cell of {self.phase.name} did not relax")

    def _refusal(self, what: str) -> InputError:
        model = self.model
        scales = ", ".join(f"{scale:.6g}" for scale in model.scales)
        return InputError(
            f"with model.epsilon = {model.epsilon:g}, alpha = {model.alpha:g}, c = {model.c:g} "
            f"and scales = [{scales}], the bulk phase {self.phase.name} {what}"
        )

    def _check_melting(self) -> None:
        if self._mean_square() <= 1e-8 * self._start_square:
            raise self._refusal("melts to φ = 0; raise epsilon or alpha")

    def _check_identity(self) -> None:
        """Seed waves of one length must have stayed alike, and the leading ones must still lead."""
        seeds = abs(self.amplitudes[modes.find(self.modes, self.seed_modes)])
        lengths = np.linalg.norm(self.seeds @ self.projection.T, axis=1)
        alike = abs(lengths[:, None] - lengths) < 1e-9
        uneven = self.phase.name in LIBRARY and abs(seeds[:, None] - seeds)[alike].max() > 1e-5 * seeds.max()
        strongest = abs(self.amplitudes).max()
        if uneven or seeds[0] < 0.1 * strongest or seeds.min() < 1e-6 * strongest or seeds.max() < 0.5 * strongest:
            raise self._refusal("loses its symmetry and turns into another phase; change the model")

    def _is_saddle(self) -> bool:
        """Whether a change of the amplitudes lowers the energy. Keeping them real leaves out the translations."""
        energy = self._energy()
        noise = np.random.default_rng(0).normal(size=energy.space.shape)
        noise[:, 1::2] = 0
        start = energy.step(noise, 1 / energy.curvature, energy.zeros())
        return softest_direction(energy, start, iterations=20).curvature < -1e-3 * energy.curvature

    def _result(self, energy: float, energy_error: float, relaxed: bool, unstable: bool) -> Bulk:
        indices = np.concatenate([self.modes, -self.modes[1:]])
        amplitudes = np.concatenate([self.amplitudes, self.amplitudes[1:].conj()])
        energy_error = max(energy_error, 1e-14 * abs(energy))
        density, potential = energy_density(self.model, self.projection, Series(indices, amplitudes), energy_error / 10)
        return Bulk(
            model=self.model,
            phase=self.phase,
            relaxed=relaxed,
            projection=self.projection,
            seeds=self.seeds,
            indices=indices,
            amplitudes=amplitudes,
            density=density,
            energy=energy,
            energy_error=energy_error,
            chemical_potential=potential,
            stress=stress(self.model, self._vectors(), self.amplitudes),
            unstable=unstable,
        )
