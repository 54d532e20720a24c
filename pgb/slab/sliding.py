"""The right grain's translation as further unknowns: a filter around a slab, of which the minimisers know nothing.

A vector is the slab's, flattened, and then the translation's coordinates, which only the first rank holds. They are
scaled so that their curvature is about that of F. The function is γ/2L, wall terms included.

A step turns the grain's amplitudes, b → b exp(ik·δθ), so the field moves on an arc. The chord to the arc's end is a
straight line, on which the energy is a quartic as ever. That gives the exact change in γ for the usual transforms.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pgb.arrays import Complexes, Reals, Shares
from pgb.minimise.problem import Line
from pgb.slab.carrier import Carrier
from pgb.slab.slab import Slab

_LARGEST_TURN = 0.5  # of a leading wave in one step, in radians
_GOOD_ENOUGH = 0.75  # of the best gain, at which the whole step is taken, which saves a transform


@dataclass(frozen=True)
class Arc(Line):
    """The quartic has the true slope at 0 and the true value at the chord's end. `exact` has that anywhere."""

    longest: float
    exact: Callable[[float], float]

    def descent(self) -> tuple[float, float]:
        length = min(super().descent()[0], self.longest)
        if self.longest >= 1 and self(1) < min(0, _GOOD_ENOUGH * self(length)):
            return 1.0, self(1)
        for _ in range(8 if length else 0):
            if (change := self.exact(length)) < 0:
                return length, change
            length /= 4
        return 0.0, 0.0

    def escape(self) -> float:
        """By sampling, since the quartic may miss a slight negative curvature. The direction has the norm 1."""
        lengths = [sign * min(self.longest, 0.25) / 2**halvings for halvings in range(8) for sign in (1, -1)]
        return min(lengths, key=lambda length: self.exact(length) * (1.01 if length > 0 else 1))


class _Change(NamedTuple):
    """Of everything that follows from a change of the correction and of the amplitudes."""

    amplitudes: Complexes
    walls: Complexes
    correction: Reals
    field: Reals
    applied: Reals


class Sliding:
    """`directions` are the columns along which the right grain's phases may change. The slab follows every move."""

    def __init__(self, slab: Slab, directions: Reals) -> None:
        self.slab, self.curvature, self.sum = slab, slab.curvature, slab.sum
        bicrystal, self._carrier = slab.bicrystal, Carrier(slab)
        self._size, self._root = math.prod(slab.space.shape), slab.space.ranks.root
        self._phases, self._amplitudes = bicrystal.right.grain.phases, self._carrier.amplitudes

        turns = self._carrier.indices @ directions
        weighted = turns.T * (self._carrier.stiffness * abs(self._amplitudes) ** 2)
        stiffness = self.sum((weighted @ turns).ravel()).reshape(len(weighted), -1)
        self._basis = directions @ np.linalg.inv(np.linalg.cholesky(stiffness / self.curvature)).T
        wall = bicrystal.right_wall_term()
        self._wall_terms = wall.coefficients / (2 * bicrystal.L)
        # How each wave, each wall term and each leading wave turns with each coordinate.
        self._turns, self._wall_turns, self._leading_turns = (
            indices @ self._basis for indices in (self._carrier.indices, wall.indices, bicrystal.right.bulk.seeds)
        )
        self._symbol = np.repeat(slab.symbol(), 2, axis=1)
        self._applied, self._force = slab.applied(), slab.linear_force(slab.shifted(slab.field()))
        self._gradient, self._forces = self.zeros(), np.zeros(0, complex)
        self.move()

    def _split(self, vector: Reals) -> tuple[Reals, Reals]:
        return vector[: self._size].reshape(self.slab.space.shape), vector[self._size :]

    def extended(self, vector: Reals, coordinates: Reals | float = 0.0) -> Reals:
        whole = self.zeros()
        whole[: self._size], whole[self._size :] = vector.ravel(), coordinates * self._root
        return whole

    def noise(self, *seed: int) -> Reals:
        return self.extended(
            self.slab.noise(*seed), 0.1 * np.random.default_rng(seed).normal(size=self._basis.shape[1])
        )

    def _change(self, correction: Reals, amplitudes: Complexes) -> _Change:
        """It takes over `correction`."""
        walls = self._carrier.wall_data(amplitudes)
        field, applied = self._carrier.lifted(walls)
        self._carrier.carry(amplitudes, correction)
        field += correction
        applied += self._symbol * correction
        return _Change(amplitudes, walls, correction, field, applied)

    def _pulled_back(self, applied: Reals, force: Reals, gradient: Reals) -> Complexes:
        """Fill in the gradient by the correction, and give that by the amplitudes."""
        np.multiply(self._symbol, applied, out=gradient)
        gradient += force
        return self._carrier.forces(applied, force, gradient)

    def _follow_chord(self, length: float, shares: Shares = (), ahead: float | None = None) -> Line:
        """The quartic along the chord to `length` times the direction."""
        slab, coordinates = self.slab, length * self._coordinates
        angles, wall_angles = self._turns @ coordinates, self._wall_turns @ coordinates
        chord = self._change(length * self._direction, self._amplitudes * np.expm1(1j * angles))
        self._chord, self._length = chord, length
        quartic = slab.model.beta * slab.quartic.along(chord.field, ahead)
        slope = np.vdot(self._applied, chord.applied) + np.vdot(self._force, chord.field)
        sag = (self._forces @ (chord.amplitudes - 1j * angles * self._amplitudes)).real
        squares = np.vdot(chord.applied, chord.applied), np.vdot(chord.field, chord.field)
        first, second, third, fourth, slope, sag, bend, square, *extras = self.sum(
            [*quartic, slope, sag, *squares, *shares]
        ).tolist()
        secant = slab.taylor[2] * square + 2 * second + 3 * third + 4 * fourth
        wall_slope = float((self._wall_terms @ (1j * wall_angles)).real)
        wall_bend = float((self._wall_terms @ np.expm1(1j * wall_angles)).real) - wall_slope
        first += slope - sag + wall_slope
        second += (bend + slab.taylor[2] * square) / 2 + sag + wall_bend
        return Line((first, second, third, fourth), square, secant, extras)

    # What the minimisers see.

    def zeros(self) -> Reals:
        return np.zeros(self._size + self._basis.shape[1])

    def field(self) -> Reals:
        return self.extended(self.slab.field())

    def step(self, gradient: Reals, tau: float, out: Reals) -> Reals:
        (by_field, by_coordinates), (field, coordinates) = self._split(gradient), self._split(out)
        self.slab.proximal.step(by_field, tau, field)
        np.multiply(by_coordinates, -tau, out=coordinates)
        return out

    def line(self, direction: Reals, shares: Shares = (), ahead: float | None = None) -> Arc:
        self._direction, coordinates = self._split(direction)
        self._coordinates = self.sum(coordinates)
        longest = _LARGEST_TURN / max(abs(self._leading_turns @ self._coordinates).max(), 1e-300)
        length = min(1, longest) if ahead is None else 1
        line = self._follow_chord(length, shares, ahead)
        first, second, third, fourth = (term / length**power for power, term in enumerate(line.coefficients, 1))
        scaled = (first, second, third, fourth), line.square / length**2, line.secant / length**2, line.extras
        return Arc(*scaled, longest, exact=lambda t: self._follow_chord(t)(1))

    def move(self, step: float = 0, ahead: float = 0) -> Reals:
        slab, (gradient, by_coordinates) = self.slab, self._split(self._gradient)
        applied, amplitudes, wall_terms = self._applied, self._amplitudes, self._wall_terms
        if step:
            if step != self._length:
                self._follow_chord(step)
            chord, coordinates, ahead = self._chord, step * self._coordinates, ahead / step
            self._phases = self._phases + self._basis @ coordinates
            slab.correction += chord.correction
            slab.follow(self._phases, chord.walls)
            applied += chord.applied
            self._force += slab.taylor[2] * chord.field
            amplitudes = self._amplitudes = amplitudes + chord.amplitudes
            wall_terms = self._wall_terms = wall_terms * np.exp(1j * (self._wall_turns @ coordinates))
        force = slab.space.transpose(slab.quartic.cube(bool(step), ahead), slab.zeros())
        force *= slab.quartic_weight
        force += self._force
        if step and ahead:
            applied = applied + ahead * chord.applied
            force += ahead * slab.taylor[2] * chord.field
            amplitudes = amplitudes + ahead * chord.amplitudes
            wall_terms = wall_terms * np.exp(1j * ahead * (self._wall_turns @ coordinates))
        self._forces = self._pulled_back(applied, force, gradient)
        torques = self.sum(-(self._forces * amplitudes).imag @ self._turns) - wall_terms.imag @ self._wall_turns
        by_coordinates[:] = torques * self._root
        return self._gradient

    def hessian_times(self, vector: Reals, out: Reals) -> Reals:
        slab, (correction, coordinates), (image, by_coordinates) = self.slab, self._split(vector), self._split(out)
        coordinates = self.sum(coordinates)
        tangent = self._change(correction.copy(), 1j * (self._turns @ coordinates) * self._amplitudes)
        force = slab.space.transpose(slab.quartic.square_times(tangent.field), slab.zeros())
        force *= 3 * slab.quartic_weight
        force += slab.taylor[2] * tangent.field
        forces = self._pulled_back(tangent.applied, force, image)
        torques = self.sum(-(forces * self._amplitudes + self._forces * tangent.amplitudes).imag @ self._turns)
        torques -= (self._wall_terms.real * (self._wall_turns @ coordinates)) @ self._wall_turns
        by_coordinates[:] = torques * self._root
        return out
