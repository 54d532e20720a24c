"""The free slab: φ = φ_b(θ) + u, for the blend φ_b of the grains, the right grain's phases θ, and a correction u.

    γ = ∫ ⟨ φ_b Kφ_b/2 + u Kφ_b + u Ku/2 + F(φ, Gφ) − μφ + σ(x) u²/2 − ω ⟩ dx + wall terms

Here ω is the grains' grand potential density. The clamp σ acts only near the walls, and makes u vanish there, so that
u is a Fourier series in x, on which the kernels K and the filters G are diagonal.

A vector holds u's coefficients, and then the coordinates of θ, which only the first rank holds. The minimisers see
γ/2L. A step turns the grain's waves, b → b exp(ik·δθ), and so follows an arc. But φ is linear in b, so the chord to the
arc's end is a line, which gives the energy's exact change for the usual transforms.
"""

import math
from typing import NamedTuple

import numpy as np

from pgb import tuning
from pgb.arrays import Complexes, Reals, Shares
from pgb.errors import InputError
from pgb.minimise.problem import Arc, Line
from pgb.parallel.layout import move_columns
from pgb.physics import matrices
from pgb.physics.bicrystal import Bicrystal
from pgb.physics.scales import variance
from pgb.slab.field import Blended, Field
from pgb.slab.slab import Reading
from pgb.slab.terms import Terms
from pgb.slab.waves import on_modes, tanh_blend
from pgb.space import modes
from pgb.space.fourier import along_columns
from pgb.space.integral import Integral

# Of the way from a field that is outside the potential's domain to a faint blend, which is inside.
_RETREATS, _FAINT_BLEND = (0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 1), 0.7


class _Change(NamedTuple):
    """Of u and of the right grain's waves b, and of all that is linear in them."""

    coefficients: Complexes
    correction: Complexes  # u's channels on the slices
    amplitudes: Complexes
    blend: Complexes  # its parts, on the right grain's columns
    pulls: Complexes  # on b, from the change of u and from that of b


class FreeSlab:
    """`directions` are the columns along which the right grain's phases may change."""

    def __init__(self, bicrystal: Bicrystal, terms: Terms, integral: Integral, directions: Reals) -> None:
        slices = integral.space
        self.grid, self.curvature, self.sum = terms.grid, bicrystal.curvature, slices.sum
        self._bicrystal, self._terms, self.integral, self._slices = bicrystal, terms, integral, slices
        self._shape, self._root = (len(bicrystal.mu), *slices.layout.by_modes), slices.ranks.root
        self._size, self._columns = 2 * math.prod(self._shape), terms.right.columns
        self._phases = bicrystal.right.grain.phases
        self._basis = terms.balanced(directions)
        # How each wave and then each wall term turns with each coordinate; and how each leading wave does.
        waves = terms.right.indices.reshape(terms.right.normal.size, len(self._phases))
        self._turns = np.concatenate([waves, terms.wall.indices]) @ self._basis
        self._leading_turns = bicrystal.right.bulk.seeds @ self._basis
        self._gradient, self._bend = self.zeros(), np.zeros(self._shape, complex)

    # Setting and reading the point.

    def _place(self, coefficients: Complexes) -> None:
        terms = self._terms
        self._amplitudes = terms.right.turned(self._phases)
        self._wall_terms = terms.wall.coefficients * np.exp(1j * (terms.wall.indices @ self._phases))
        blend = self._blend()
        correction = self._enter_domain(self._real(np.ascontiguousarray(coefficients)), blend)
        self._slope, force = terms.times_quadratic(self._u), blend[terms.applied]
        # The forces on b and on u, but for the integral's; and that on u but for Qu, which is `_slope`.
        self._force, halved = force.copy(), force / 2
        self._force[terms.fields] += terms.linear + terms.clamp * correction[terms.fields]
        halved[terms.fields] += terms.linear
        self._pulls = terms.pulls_by(halved, terms.channels)
        self._pulls += terms.pulls_by(correction + blend[terms.channels] / 2, terms.applied)
        self.move()
        self._slices.ranks.clock.lap("set-up")

    def _enter_domain(self, u: Complexes, blend: Complexes) -> Complexes:
        """Take this u, or one as near to it as the potential allows. Returns its channels."""
        terms, self._u = self._terms, u
        for share in (0, *_RETREATS):
            if share:
                faint = (_FAINT_BLEND - 1) * self._from_slices(blend[terms.fields])
                faint[:, 0, : int(self._root)] = 0
                self._u = self._real(u + share * (faint - u))
            channels = self._channels(self._u)
            if self.integral.place((blend[terms.channels] + channels).view(float)):
                return channels
        raise InputError(
            f"with {self._bicrystal.functional.label}, a blend of the grains is outside the potential's domain"
        )

    def _blend(self) -> Complexes:
        """Its parts."""
        parts = self._terms.left.copy()
        parts[:, :, self._columns] += self._terms.right_blend(self._amplitudes)
        return parts

    def start_at_blend(self, steepness: float | None, centre: float) -> None:
        """With the grains weighted by (1 ∓ tanh steepness·(x − centre))/2; by default about as in φ_b."""
        sides, terms = [side.strongest(tuning.FAINT) for side in self._bicrystal.sides], self._terms
        steepness = steepness or math.sqrt(2 / math.pi) / terms.right.width
        self._start_at_values(tanh_blend(sides, self._slices.local_modes, terms.x, steepness, centre))

    def _start_at_values(self, values: Complexes, known: np.ndarray | bool = True) -> None:
        """From φ̂ on the slices, wherever that is `known`."""
        self._amplitudes = self._terms.right.turned(self._phases)
        correction = values * self._slices.scaling - self._blend()[self._terms.fields]
        self._place(self._from_slices(np.where(known, correction, 0)))

    def start_at(self, field: Field) -> None:
        """The nearest to a field on any grid. Beyond its walls and its modes, u is 0."""
        old, ranks, x = field.grid, self._slices.ranks, self._terms.x
        positions = modes.find(self.grid.modes, old.modes[ranks.share(len(old.modes))])
        if isinstance(field, Blended) and old.L == self.grid.L:
            moved = move_columns(ranks, field.coefficients, positions, len(self.grid.modes)) * self._slices.scaling
            coefficients, half = np.zeros(self._shape, complex), min(moved.shape[1], len(x)) // 2
            coefficients[:, :half], coefficients[:, -half:] = moved[:, :half], moved[:, -half:]
            self._place(coefficients)
            return
        inside, values = abs(x) <= old.L, np.zeros(self._shape, complex)
        values[:, inside] = move_columns(ranks, field.at(x[inside]), positions, len(self.grid.modes))
        self._start_at_values(values, inside[:, None] & (modes.find(old.modes, self._slices.local_modes) >= 0))

    def disturb(self, vector: Reals) -> None:
        self._place(self._u + self._split(vector)[0])

    def melt(self, half_width: float, *seed: int) -> None:
        """Replace a layer in the middle by the grains' mean, with noise in the first field's waves that cost least."""
        terms, bicrystal = self._terms, self._bicrystal
        noise = self._split(self.noise(*seed, softness=tuning.MOLTEN_SOFTNESS))[0]
        noise[1:] = 0
        noise *= tuning.MOLTEN_NOISE * math.sqrt(variance(bicrystal) / self.sum([np.vdot(noise, noise).real])[0])
        noise[:, 0, : int(self._root)] = np.mean([side.means for side in bicrystal.sides], axis=0)[:, None]
        molten = (1 - np.tanh((abs(terms.x) - half_width) * bicrystal.wave_number))[:, None] / 2
        change = molten * (self._on_slices(noise - self._u) - self._blend()[terms.fields])
        self._place(self._u + self._from_slices(change))

    def noise(self, *seed: int, softness: float = 1) -> Reals:
        """A vector of norm 1, with a part along every direction, but mostly in waves that cost under so many F″."""
        noise, smooth = self.zeros(), self.zeros()
        noise[: self._size] = modes.noise(math.prod(self._shape[:2]), self._slices.local_modes, *seed).ravel()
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
        terms, bicrystal, length, count = self._terms, self.bicrystal, 2 * self.grid.L, self._shape[1]
        correction, parts = self._channels(self._u), self._blend()
        blend, squares = parts[terms.channels], np.sum(abs(correction[terms.fields]) ** 2, axis=(0, 2))
        local = np.vdot(correction + blend / 2, parts[terms.applied])
        local += np.sum(terms.linear * (blend + correction)[terms.fields])
        local += self.integral.means().sum() + squares @ terms.clamp[:, 0] / 2
        density = (local / count + np.vdot(self._u, self._slope) / 2 + self._wall_terms.sum()).real
        masses = length * self._u[:, 0, : int(self._root)].real.sum(axis=1) + terms.mass_ripple(self._phases)
        density, pull, *masses = self.sum([density, squares @ terms.clamp_slope / (2 * count), *masses]).tolist()
        gamma, means = length * (density + terms.constant), (masses - bicrystal.excess(0 * bicrystal.mu)) / length
        return Reading(gamma, (gamma - bicrystal.gamma(0, means)) / length, means.tolist(), length * pull)

    def snapshot(self) -> Blended:
        return Blended(
            self.bicrystal, self.grid, self._u / self._slices.scaling, self._slices.layout.modes, self._terms.sides
        )

    # The transforms along x, and the chain rule.

    def _on_slices(self, coefficients: Complexes) -> Complexes:
        self._slices.ranks.clock.lap("vectors")
        values = along_columns(coefficients, forward=False)
        self._slices.ranks.clock.lap("x transform")
        return values

    def _from_slices(self, values: Complexes) -> Complexes:
        self._slices.ranks.clock.lap("vectors")
        coefficients = along_columns(values, forward=True)
        self._slices.ranks.clock.lap("x transform")
        return coefficients

    def _channels(self, coefficients: Complexes) -> Complexes:
        """On the slices."""
        if len(filters := self._terms.filters):
            coefficients = np.concatenate([coefficients, matrices.times(filters, coefficients)])
        return self._on_slices(coefficients)

    def _from_channels(self, forces: Complexes, out: Complexes, plus: Complexes) -> None:
        """The transpose of `_channels`."""
        spectra, count = self._from_slices(forces), len(out)
        np.add(spectra[:count], plus, out=out)
        if len(filters := self._terms.filters):
            out += matrices.times(filters.swapaxes(0, 1), spectra[count:])

    def _real(self, coefficients: Complexes) -> Complexes:
        """Make the mode k = 0 real in x. An imaginary part would meet no potential, and grow."""
        if self._root:
            for mean in coefficients[:, :, 0]:
                mean[0], mean[1:] = mean[0].real, (mean[1:] + mean[:0:-1].conj()) / 2
        return coefficients

    def _split(self, vector: Reals) -> tuple[Complexes, Reals]:
        return vector[: self._size].view(complex).reshape(self._shape), vector[self._size :]

    def _change(self, coefficients: Complexes, correction: Complexes, amplitudes: Complexes) -> _Change:
        terms = self._terms
        by_u, by_b = terms.pulls_by(correction, terms.applied), amplitudes.conj()[:, None] @ terms.overlaps
        pulls = np.array([by_u, by_b[:, 0]])
        return _Change(coefficients, correction, amplitudes, terms.right_blend(amplitudes), pulls)

    def _field_of(self, change: _Change) -> Reals:
        field = change.correction.copy()
        field[:, :, self._columns] += change.blend[self._terms.channels]
        return field.view(float)

    def _add_force(self, force: Complexes, change: _Change, times: float = 1) -> None:
        terms, applied = self._terms, change.blend[self._terms.applied]
        pulled, moved = force[terms.fields].view(float), change.correction[terms.fields].view(float)
        for wall in terms.clamped:
            pulled[:, wall] += times * terms.clamp[wall] * moved[:, wall]
        force[:, :, self._columns] += applied if times == 1 else times * applied

    def _torques(self, pulled: Complexes, wall_terms: Complexes) -> Reals:
        """By the coordinates, given each amplitude times the pull f on it, with δE = Re Σ f δb."""
        return self.sum(-(np.append(pulled.imag, wall_terms.imag) @ self._turns)) * self._root

    def _turned(self, coordinates: Reals) -> tuple[Complexes, Complexes]:
        """i times the angle by which each amplitude turns, and each wall term."""
        angles: np.ndarray = 1j * (self._turns @ coordinates)
        return angles[: self._amplitudes.size].reshape(self._amplitudes.shape), angles[self._amplitudes.size :]

    def _follow_chord(self, length: float, shares: Shares = (), ahead: float | None = None) -> Line | None:
        """The energy along the chord to `length` times the direction, unless that ends outside the domain."""
        terms, count, (turns, wall_turns) = self._terms, self._shape[1], self._turned(length * self._coordinates)
        coefficients, correction = self._direction if length == 1 else (length * each for each in self._direction)
        chord = self._chord = self._change(coefficients, correction, self._amplitudes * np.expm1(turns))
        field, self._length, self._wall_change = self._field_of(chord), length, self._wall_terms * np.expm1(wall_turns)
        if (potential := self.integral.along(field, ahead)) is None:
            return None
        terms.times_quadratic(coefficients, self._bend)
        own_fields, field = correction[terms.fields].view(float), field[terms.fields]
        clamped = np.einsum("aij,aij->i", own_fields, own_fields) @ terms.clamp[:, 0] / count
        slope = np.vdot(self._force, correction) / count + np.vdot(self._slope, coefficients)
        slope += np.vdot(self._pulls.conj(), chord.amplitudes)
        bend = (np.vdot(coefficients, self._bend) + clamped) / 2
        bend += np.vdot((chord.pulls[0] + chord.pulls[1] / 2).conj(), chord.amplitudes)
        # The arc's sag and the wall terms' are counted as curvature, so that the slope is the arc's own.
        sag = np.vdot(self._all_pulls.conj(), chord.amplitudes - turns * self._amplitudes)
        wall_slope = self._wall_terms @ wall_turns
        own = (slope - sag + wall_slope).real, (bend + sag + self._wall_change.sum() - wall_slope).real
        totals = self.sum([*potential, *own, np.vdot(field, field) / count, clamped, *shares]).tolist()
        first, second, third, fourth, slope, bend, square, clamped, *extras = totals
        secant = self._bicrystal.stiffness.bend * square + clamped + 2 * second + 3 * third + 4 * fourth
        return Line((first + slope, second + bend, third, fourth), square, secant, extras)

    # What the minimisers see.

    def zeros(self) -> Reals:
        return np.zeros(self._size + self._basis.shape[1])

    def field(self) -> Reals:
        return np.append(self._u.view(float), np.zeros(self._basis.shape[1]))

    def step(self, gradient: Reals, tau: float, out: Reals) -> Reals:
        matrices.times(self._terms.division(tau), self._split(gradient)[0].view(float), self._split(out)[0].view(float))
        np.multiply(gradient[self._size :], -tau, out=out[self._size :])
        self._real(self._split(out)[0])
        return out

    def line(self, direction: Reals, shares: Shares = (), ahead: float | None = None) -> Arc:
        coefficients, coordinates = self._split(direction)
        self._direction, self._coordinates = (coefficients, self._channels(coefficients)), self.sum(coordinates)
        longest = tuning.LARGEST_TURN / abs(self._leading_turns @ self._coordinates).max(initial=1e-300)
        first, longest = min(1, longest) if ahead is None else 1, min(longest, self.integral.reach)
        return Arc.of(lambda length: self._follow_chord(length, shares, ahead), first, longest)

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
        force, amplitudes, wall_terms = self.integral.force(bool(step), ahead), self._amplitudes, self._wall_terms
        pulls = self._pulls + self._terms.pulls_by(force, self._terms.channels)
        force += self._force
        gradient, torques = self._split(self._gradient)
        if step and ahead:
            self._add_force(force, chord, ahead)
            pulls += ahead * (chord.pulls[0] + chord.pulls[1])
            amplitudes, wall_terms = amplitudes + ahead * chord.amplitudes, wall_terms + ahead * self._wall_change
        self._from_channels(force, gradient, self._slope)
        if step and ahead:
            gradient += ahead * self._bend
        self._all_pulls, torques[:] = pulls, self._torques(pulls * amplitudes, wall_terms)
        return self._gradient

    def hessian_times(self, vector: Reals, out: Reals) -> Reals:
        (coefficients, coordinates), (image, torques) = self._split(vector), self._split(out)
        turns, wall_turns = self._turned(self.sum(coordinates))
        tangent = self._change(coefficients, self._channels(coefficients), turns * self._amplitudes)
        force = self.integral.hessian_times(self._field_of(tangent))
        pulls = self._terms.pulls_by(force, self._terms.channels) + tangent.pulls[0] + tangent.pulls[1]
        self._add_force(force, tangent)
        self._from_channels(force, image, self._terms.times_quadratic(coefficients, image))
        pulled = pulls * self._amplitudes + self._all_pulls * tangent.amplitudes
        torques[:] = self._torques(pulled, wall_turns * self._wall_terms)
        return out
