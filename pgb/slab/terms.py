"""What a free slab's energy takes from its grid, whatever the field and the translation are.

The grand potential density is ψQψ/2 + linear·ψ + constant, and the potential's `Integral`. The blend is kept in
*parts*: its channels, which begin with its fields, and then the force that is `applied` to each channel.

Without filters that force is Qψ_b. A filter G acts on u as on a periodic function, and would ring where the force f on
it jumps from one grain's to the other's, at the walls. So the divergence ψ·Gf_b − f_b·Gψ is added, with the blend f_b
of the grains' own f, on which G acts exactly. Only f − f_b is then left to the transform.
"""

import math
from functools import lru_cache

import numpy as np

from pgb import tuning
from pgb.arrays import Complexes, Reals
from pgb.physics import matrices
from pgb.physics.bicrystal import Bicrystal
from pgb.physics.density import Series
from pgb.physics.scales import slowest_length
from pgb.slab.blend import faded_sides
from pgb.slab.grid import Grid
from pgb.slab.tail import images, with_tail
from pgb.space.slices import Slices


class Terms:
    def __init__(self, bicrystal: Bicrystal, grid: Grid, slices: Slices) -> None:
        self.grid, self.x, self.slices, self._curvature = grid, grid.even_slices, slices, bicrystal.curvature
        functional, x, length = bicrystal.functional, self.x, 2 * grid.L
        count, in_plane = len(functional.names), bicrystal.squares(slices.local_modes)
        total = count + len(functional.filters)
        self.fields, self.channels, self.applied = slice(count), slice(total), slice(total, None)

        def operators(squares: Reals) -> Reals:
            paired = functional.paired(squares, functional.quadratic(squares))
            return np.concatenate(
                [paired[count:], paired[:count], np.multiply.outer(-np.eye(total)[count:], squares**0)]
            )

        squares, stiffness = grid.even_wave_numbers[:, None] ** 2 + in_plane, bicrystal.stiffness
        self.filters, quadratic = functional.filtered(squares), functional.quadratic(squares)
        self.division = lru_cache(maxsize=2)(lambda tau: np.repeat(-stiffness.compliance(squares, tau), 2, axis=3))
        self.linear = (functional.completed.linear - bicrystal.mu)[:, None, None] * ~slices.local_modes.any(axis=1)
        self.sides = self._left, self.right = faded_sides(bicrystal, grid, slices.layout.modes)
        self._left_phases = bicrystal.left.grain.phases
        # The left grain's parts; and those of each wave of the right grain.
        self.left = np.zeros((2 * total, *slices.layout.by_modes), complex)
        self._left.add_to(self.left[:count], x, self._left_phases)
        self._left.add_to(self.left[count:], x, self._left_phases, operators)
        self._shapes = np.concatenate([self.right.shapes(x), self.right.shapes(x, operators)])
        overlaps = np.sum(self._shapes[self.channels].conj() @ self._shapes[self.applied].swapaxes(2, 3), axis=0) / len(
            x
        )
        self.overlaps = (overlaps + overlaps.conj().transpose(0, 2, 1)) / 2  # of two waves on one column, through Q

        fixed, turning = (side.wall_term(x, length, bicrystal) for side in self.sides)
        if not functional.local:
            quadratic -= images(functional, grid, in_plane)
            turning = with_tail(turning, bicrystal, self.sides, grid)
        self._quadratic = np.repeat(quadratic, 2, axis=3)  # NumPy multiplies two real arrays twice as quickly
        self.wall = Series(turning.indices, turning.coefficients / length)
        (left_wall,) = slices.sum([(fixed.coefficients @ np.exp(1j * (fixed.indices @ self._left_phases))).real])
        grains = np.mean([side.bulk.energy - bicrystal.mu @ side.means for side in bicrystal.sides])
        self.constant = float(functional.completed.constant - grains + left_wall / length)
        self._set_clamp(slowest_length(bicrystal))

    def _set_clamp(self, healing: float) -> None:
        """A narrow one must be stiffer, to take up the same disturbance."""
        depth = min(tuning.CLAMP_DEPTH * healing, self.grid.L / 3)
        height = tuning.CLAMP_HEIGHT * self._curvature * (tuning.CLAMP_DEPTH * healing / depth) ** 2
        angle = math.pi / 2 * np.maximum(1 - (self.grid.L - abs(self.x)) / depth, 0)
        self.clamp = height * np.sin(angle)[:, None] ** 2
        self.clamp_slope = height * np.sin(2 * angle) * math.pi / (2 * depth)
        inside = np.flatnonzero(angle == 0)
        self.clamped = slice(inside[0]), slice(inside[-1] + 1, None)

    def times_quadratic(self, coefficients: Complexes, out: Complexes | None = None) -> Complexes:
        product = matrices.times(self._quadratic, coefficients.view(float), None if out is None else out.view(float))
        return product.view(complex)

    def right_blend(self, factors: Complexes) -> Complexes:
        """The right grain's parts, on its columns, if its waves are multiplied by these."""
        return np.matmul(factors[:, None], self._shapes)[:, :, 0].transpose(0, 2, 1)

    def pulls_by(self, values: Complexes, parts: slice) -> Complexes:
        """The mean product of these values with these parts of each of the right grain's waves."""
        own = values.swapaxes(1, 2)[:, self.right.columns].conj()
        first, *others = np.matmul(self._shapes[parts], own[..., None])[..., 0]
        return np.asarray(sum(others, first)) / values.shape[1]

    def mass_ripple(self, phases: Reals) -> Reals:
        """This rank's share of what the blend adds to each field's excess."""
        return self._left.mass_ripple(self._left_phases) + self.right.mass_ripple(phases)

    def balanced(self, directions: Reals) -> Reals:
        """A basis of these changes of the phases, along each of which γ/2L has about the curvature of F."""
        right, own, applied = self.right, self._shapes[self.channels], self._shapes[self.applied]
        sizes = right.sizes**2
        products = np.sum(own.conj() * applied, axis=0).real
        bending = np.mean(
            products - products[..., -1:] * (right.weight(self.x) / right.weight(self.x[-1:])) ** 2, axis=2
        )
        overlap = tuning.TURNING_OVERLAP * self._curvature * right.width / self.grid.L
        turns = (right.indices @ directions).reshape(sizes.size, directions.shape[1])
        weighted = turns.T * (abs(bending) + overlap * sizes).ravel()
        stiffness = self.slices.sum((weighted @ turns).ravel()).reshape(len(weighted), len(weighted))
        return directions @ np.linalg.inv(np.linalg.cholesky(stiffness / self._curvature)).T
