"""The free slab: φ = φ_b(θ) + u, for the blend φ_b of the grains, the right grain's phases θ, and a correction u.

    γ = ∫ ⟨ φ_b Kφ_b/2 + u Kφ_b + u Ku/2 + F(φ) − μφ + σ(x) u²/2 − ω ⟩ dx + wall terms

Here ω is the grains' grand potential density. The clamp σ acts only near the walls, and makes u vanish there, so that
u is a Fourier series in x, on which K is diagonal. The model enters through K and F alone.

A vector holds u's coefficients, and then the coordinates of θ, which only the first rank holds. The minimisers see
γ/2L. A step turns the grain's amplitudes, b → b exp(ik·δθ), and so follows an arc. But φ is linear in b, so the energy
is a quartic along the chord to the arc's end, which gives its exact change for the usual transforms.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pgb import tuning
from pgb.arrays import Complexes, Reals, Shares
from pgb.minimise.problem import Arc, Line
from pgb.parallel.layout import move_columns
from pgb.physics.bicrystal import Bicrystal
from pgb.physics.model import kernel
from pgb.physics.scales import variance
from pgb.slab.field import Blended, Field
from pgb.slab.slab import Reading
from pgb.slab.terms import Terms
from pgb.slab.waves import on_modes, tanh_blend
from pgb.space import modes
from pgb.space.quartic import Quartic


class _Change(NamedTuple):
    """Of u and of the right grain's amplitudes b, and of all that is linear in them."""

    coefficients: Complexes
    correction: Complexes  # u on the slices
    amplitudes: Complexes
    blend: Complexes  # φ_b and Qφ_b, on the right grain's columns
    pulls: Complexes  # on b, from the change of u and from that of b


class FreeSlab:
    """`directions` are the columns along which the right grain's phases may change."""

    def __init__(self, bicrystal: Bicrystal, terms: Terms, quartic: Quartic, directions: Reals) -> None:
        self.grid, self.curvature, self.sum = terms.grid, bicrystal.curvature, quartic.space.sum
        self._bicrystal, self._terms, self._quartic, self._slices = bicrystal, terms, quartic, quartic.space
        self._shape, self._root = quartic.space.layout.by_modes, quartic.space.ranks.root
        self._size, self._columns = 2 * math.prod(self._shape), terms.right.columns
        self._phases = bicrystal.right.grain.phases
        self._basis = terms.balanced(directions)
        # How each wave and then each wall term turns with each coordinate; and how each leading wave does.
        waves = terms.right.indices.reshape(terms.right.amplitudes.size, len(self._phases))
        self._turns = np.concatenate([waves, terms.wall.indices]) @ self._basis
        self._leading_turns = bicrystal.right.bulk.seeds @ self._basis
        stiffness = kernel(bicrystal.model, terms.squares)
        self._division = lru_cache(maxsize=2)(lambda tau: np.repeat(-1 / (stiffness + 1 / tau), 2, axis=1))
        self._gradient, self._bend = self.zeros(), np.zeros(self._shape, complex)

    # Setting and reading the point.

    def _place(self, coefficients: Complexes) -> None:
        terms = self._terms
        self._u = self._real(np.ascontiguousarray(coefficients))
        self._slope = terms.quadratic * self._u
        self._amplitudes = terms.right.turned(self._phases)
        self._wall_terms = terms.wall.coefficients * np.exp(1j * (terms.wall.indices @ self._phases))
        correction, (blend, force) = self._on_slices(self._u), self._blend()
        # The forces on b and on u, but for the cube's; and that on u but for Qu, which is `_slope`.
        self._pulls = terms.pulls_by(force / 2 + terms.linear, 0) + terms.pulls_by(correction + blend / 2, 1)
        self._force = force + terms.linear + terms.clamp * correction
        self._quartic.place((blend + correction).view(float))
        self.move()
        self._slices.ranks.clock.lap("set-up")

    def _blend(self) -> tuple[Complexes, Complexes]:
        """φ_b and Qφ_b."""
        parts = self._terms.left.copy()
        parts[:, :, self._columns] += self._terms.right_blend(self._amplitudes)
        return parts[0], parts[1]

    def start_at_blend(self, steepness: float | None, centre: float) -> None:
        """With the grains weighted by (1 ∓ tanh steepness·(x − centre))/2; by default about as in φ_b."""
        sides, terms = [side.strongest(tuning.FAINT) for side in self._bicrystal.sides], self._terms
        steepness = steepness or math.sqrt(2 / math.pi) / terms.right.width
        self._start_at_values(tanh_blend(sides, self._slices.local_modes, terms.x, steepness, centre))

    def _start_at_values(self, values: Complexes, known: np.ndarray | bool = True) -> None:
        """From φ̂ on the slices, wherever that is `known`."""
        self._amplitudes = self._terms.right.turned(self._phases)
        correction = values * self._slices.scaling - self._blend()[0]
        correction[:, : int(self._root)] -= self._terms.shift
        self._place(self._from_slices(np.where(known, correction, 0)))

    def start_at(self, field: Field) -> None:
        """The nearest to a field on any grid. Beyond its walls and its modes, u is 0."""
        old, ranks, x = field.grid, self._slices.ranks, self._terms.x
        positions = modes.find(self.grid.modes, old.modes[ranks.share(len(old.modes))])
        if isinstance(field, Blended) and old.L == self.grid.L:
            moved = move_columns(ranks, field.coefficients, positions, len(self.grid.modes)) * self._slices.scaling
            coefficients, half = np.zeros(self._shape, complex), min(len(moved), len(x)) // 2
            coefficients[:half], coefficients[-half:] = moved[:half], moved[-half:]
            self._place(coefficients)
            return
        inside, values = abs(x) <= old.L, np.zeros(self._shape, complex)
        values[inside] = move_columns(ranks, field.at(x[inside]), positions, len(self.grid.modes))
        self._start_at_values(values, inside[:, None] & (modes.find(old.modes, self._slices.local_modes) >= 0))

    def disturb(self, vector: Reals) -> None:
        self._place(self._u + self._split(vector)[0])

    def melt(self, half_width: float, *seed: int) -> None:
        """Replace a layer in the middle by the grains' mean, with noise in the waves that cost least."""
        terms, bicrystal = self._terms, self._bicrystal
        noise = self._split(self.noise(*seed, softness=tuning.MOLTEN_SOFTNESS))[0]
        noise *= tuning.MOLTEN_NOISE * math.sqrt(variance(bicrystal) / self.sum([np.vdot(noise, noise).real])[0])
        noise[0, : int(self._root)] = np.mean([side.bulk.mean for side in bicrystal.sides]) - terms.shift
        molten = (1 - np.tanh((abs(terms.x) - half_width) * bicrystal.wave_number))[:, None] / 2
        change = molten * (self._on_slices(noise - self._u) - self._blend()[0])
        self._place(self._u + self._from_slices(change))

    def noise(self, *seed: int, softness: float = 1) -> Reals:
        """A vector of norm 1, with a part along every direction, but mostly in waves that cost under so many F″."""
        noise, smooth = self.zeros(), self.zeros()
        noise[: self._size] = modes.noise(self._shape[0], self._slices.local_modes, *seed).ravel()
        noise[self._size :] = np.random.default_rng(seed).normal(size=self._basis.shape[1]) * self._root
        self.step(noise, 1 / (softness * self.curvature), smooth)
        return smooth / (math.sqrt(self.sum([np.vdot(smooth, smooth)])[0]) or 1)

    def contrast(self) -> Reals:
        """The right grain less the left one. A field's product with it measures where the boundary is."""
        x, local, vector = self._terms.x, self._slices.local_modes, self.zeros()
        left, right = (on_modes(side.strongest(tuning.FAINT), local, x) for side in self.bicrystal.sides)
        self._split(vector)[0][...] = self._from_slices(np.asarray((right - left) * self._slices.scaling, complex))
        return vector

    @property
    def bicrystal(self) -> Bicrystal:
        return self._bicrystal.at(phases=self._phases) if self._basis.size else self._bicrystal

    def read(self) -> Reading:
        terms, bicrystal, length = self._terms, self.bicrystal, 2 * self.grid.L
        correction, (blend, applied) = self._on_slices(self._u), self._blend()
        field, squares = blend + correction, np.sum(abs(correction) ** 2, axis=1)
        local = np.vdot(correction + blend / 2, applied) + np.sum(terms.linear * field)
        local += bicrystal.model.beta * np.vdot(field, self._quartic.cube()) / 4 + squares @ terms.clamp[:, 0] / 2
        density = (local / len(field) + np.vdot(self._u, self._slope) / 2 + self._wall_terms.sum()).real
        mass = length * self._u[0, : int(self._root)].real.sum() + terms.mass_ripple(self._phases)
        density, mass, pull = self.sum([density, mass, squares @ terms.clamp_slope / (2 * len(field))]).tolist()
        gamma, mean = length * (density + terms.constant), (mass - bicrystal.excess_mass(0)) / length
        return Reading(gamma, (gamma - bicrystal.gamma(0, mean)) / length, mean, length * pull)

    def snapshot(self) -> Blended:
        return Blended(
            self.bicrystal, self.grid, self._u / self._slices.scaling, self._slices.layout.modes, self._terms.sides
        )

    # The transforms along x, and the chain rule.

    def _on_slices(self, coefficients: Complexes) -> Complexes:
        self._slices.ranks.clock.lap("vectors")
        values = np.ascontiguousarray(np.fft.ifft(coefficients, axis=0, norm="forward"))
        self._slices.ranks.clock.lap("x transform")
        return values

    def _from_slices(self, values: Complexes) -> Complexes:
        self._slices.ranks.clock.lap("vectors")
        coefficients = np.fft.fft(values, axis=0, norm="forward")
        self._slices.ranks.clock.lap("x transform")
        return coefficients

    def _real(self, coefficients: Complexes) -> Complexes:
        """Make the mode k = 0 real in x. An imaginary part would meet no quartic, and grow."""
        if self._root:
            mean = coefficients[:, 0]
            mean[0], mean[1:] = mean[0].real, (mean[1:] + mean[:0:-1].conj()) / 2
        return coefficients

    def _split(self, vector: Reals) -> tuple[Complexes, Reals]:
        return vector[: self._size].view(complex).reshape(self._shape), vector[self._size :]

    def _change(self, coefficients: Complexes, correction: Complexes, amplitudes: Complexes) -> _Change:
        terms = self._terms
        pulls = np.array([terms.pulls_by(correction, 1), np.matmul(amplitudes.conj()[:, None], terms.overlaps)[:, 0]])
        return _Change(coefficients, correction, amplitudes, terms.right_blend(amplitudes), pulls)

    def _field_of(self, change: _Change) -> Reals:
        field = change.correction.copy()
        field[:, self._columns] += change.blend[0]
        return field.view(float)

    def _add_force(self, force: Complexes, change: _Change, times: float = 1) -> None:
        for wall in self._terms.clamped:
            force[wall] += times * self._terms.clamp[wall] * change.correction[wall]
        force[:, self._columns] += change.blend[1] if times == 1 else times * change.blend[1]

    def _torques(self, pulled: Complexes, wall_terms: Complexes) -> Reals:
        """By the coordinates, given each amplitude times the pull f on it, with δE = Re Σ f δb."""
        return self.sum(-(np.append(pulled.imag, wall_terms.imag) @ self._turns)) * self._root

    def _turned(self, coordinates: Reals) -> tuple[Complexes, Complexes]:
        """i times the angle by which each amplitude turns, and each wall term."""
        angles: np.ndarray = 1j * (self._turns @ coordinates)
        return angles[: self._amplitudes.size].reshape(self._amplitudes.shape), angles[self._amplitudes.size :]

    def _follow_chord(self, length: float, shares: Shares = (), ahead: float | None = None) -> Line:
        """The quartic along the chord to `length` times the direction."""
        terms, count, (turns, wall_turns) = self._terms, self._shape[0], self._turned(length * self._coordinates)
        coefficients, correction = self._direction if length == 1 else (length * each for each in self._direction)
        chord = self._chord = self._change(coefficients, correction, self._amplitudes * np.expm1(turns))
        field, self._length, self._wall_change = self._field_of(chord), length, self._wall_terms * np.expm1(wall_turns)
        quartic = self._bicrystal.model.beta * self._quartic.along(field, ahead)
        np.multiply(terms.quadratic, coefficients, out=self._bend)
        clamped = sum(np.vdot(correction[wall], terms.clamp[wall] * correction[wall]) for wall in terms.clamped) / count
        slope = np.vdot(self._force, correction) / count + np.vdot(self._slope, coefficients)
        slope += np.vdot(self._pulls.conj(), chord.amplitudes)
        bend = (np.vdot(coefficients, self._bend) + clamped) / 2
        bend += np.vdot((chord.pulls[0] + chord.pulls[1] / 2).conj(), chord.amplitudes)
        # The arc's sag and the wall terms' are counted as curvature, so that the slope is the arc's own.
        sag = np.vdot(self._all_pulls.conj(), chord.amplitudes - turns * self._amplitudes)
        wall_slope = self._wall_terms @ wall_turns
        own = (slope - sag + wall_slope).real, (bend + sag + self._wall_change.sum() - wall_slope).real
        totals = self.sum([*quartic, *own, np.vdot(field, field) / count, clamped.real, *shares]).tolist()
        first, second, third, fourth, slope, bend, square, clamped, *extras = totals
        secant = terms.bend * square + clamped + 2 * second + 3 * third + 4 * fourth
        return Line((first + slope, second + bend, third, fourth), square, secant, extras)

    # What the minimisers see.

    def zeros(self) -> Reals:
        return np.zeros(self._size + self._basis.shape[1])

    def field(self) -> Reals:
        return np.append(self._u.view(float), np.zeros(self._basis.shape[1]))

    def step(self, gradient: Reals, tau: float, out: Reals) -> Reals:
        np.multiply(gradient[: self._size], self._division(tau).ravel(), out=out[: self._size])
        np.multiply(gradient[self._size :], -tau, out=out[self._size :])
        self._real(self._split(out)[0])
        return out

    def line(self, direction: Reals, shares: Shares = (), ahead: float | None = None) -> Arc:
        coefficients, coordinates = self._split(direction)
        self._direction, self._coordinates = (coefficients, self._on_slices(coefficients)), self.sum(coordinates)
        longest = tuning.LARGEST_TURN / abs(self._leading_turns @ self._coordinates).max(initial=1e-300)
        length = min(1, longest) if ahead is None else 1
        line = self._follow_chord(length, shares, ahead)
        first, second, third, fourth = (term / length**power for power, term in enumerate(line.coefficients, 1))
        scaled = (first, second, third, fourth), line.square / length**2, line.secant / length**2, line.extras
        return Arc(*scaled, longest, exact=lambda t: self._follow_chord(t)(1))

    def move(self, step: float = 0, ahead: float = 0) -> Reals:
        if step:
            if step != self._length:
                self._follow_chord(step)
            chord, ahead = self._chord, ahead / step
            self._phases = self._phases + self._basis @ (step * self._coordinates)
            self._wall_terms += self._wall_change
            self._amplitudes += chord.amplitudes
            self._u += chord.coefficients
            self._slope += self._bend
            self._pulls += chord.pulls[0] + chord.pulls[1]
            self._add_force(self._force, chord)
        force = self._quartic.cube(bool(step), ahead)
        force *= self._bicrystal.model.beta
        pulls, amplitudes, wall_terms = self._pulls + self._terms.pulls_by(force, 0), self._amplitudes, self._wall_terms
        force += self._force
        gradient, torques = self._split(self._gradient)
        if step and ahead:
            self._add_force(force, chord, ahead)
            pulls += ahead * (chord.pulls[0] + chord.pulls[1])
            amplitudes, wall_terms = amplitudes + ahead * chord.amplitudes, wall_terms + ahead * self._wall_change
        np.add(self._from_slices(force), self._slope, out=gradient)
        if step and ahead:
            gradient += ahead * self._bend
        self._all_pulls, torques[:] = pulls, self._torques(pulls * amplitudes, wall_terms)
        return self._gradient

    def hessian_times(self, vector: Reals, out: Reals) -> Reals:
        (coefficients, coordinates), (image, torques) = self._split(vector), self._split(out)
        turns, wall_turns = self._turned(self.sum(coordinates))
        tangent = self._change(coefficients, self._on_slices(coefficients), turns * self._amplitudes)
        force = self._quartic.square_times(self._field_of(tangent))
        force *= 3 * self._bicrystal.model.beta
        pulls = self._terms.pulls_by(force, 0) + tangent.pulls[0] + tangent.pulls[1]
        self._add_force(force, tangent)
        np.multiply(self._terms.quadratic, coefficients, out=image)
        image += self._from_slices(force)
        pulled = pulls * self._amplitudes + self._all_pulls * tangent.amplitudes
        torques[:] = self._torques(pulled, wall_turns * self._wall_terms)
        return out
