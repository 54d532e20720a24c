"""How stiff a crystal is against each plane wave: the diagonal of its Hessian, H(k) = K(k) + G(k)ᵀ⟨F″⟩G(k).

Its lowest value is the *curvature*, the scale of steps and thresholds. With several fields that is a matrix, and the
solvers work with the mixtures ψ = T⁻¹φ in which it is a number again. So no result depends on the fields' units, or on
how the user mixes them. The first of the ψ is the first field.
"""

from functools import cached_property

import numpy as np

from pgb.arrays import Reals
from pgb.physics import matrices
from pgb.physics.functional import Functional
from pgb.physics.uniform import Uniform

_LEAST = 1e-3  # of a field's stiffness at its softest wave: the floor where F″ does not vary
_LONGEST = 10  # healing lengths of the order; a field that heals more slowly is about to separate


class Stiffness:
    """`hessian` is the mean of F″ in a phase that has these means."""

    def __init__(self, functional: Functional, means: Reals, hessian: Reals) -> None:
        self._soft = squares = np.append(0, functional.scales) ** 2
        soft = np.moveaxis(functional.response(squares, hessian), 2, 0)
        # A saddle has a negative one. A third of what the waves add to F″ is about the least that a minimum has.
        added = soft[1] - functional.response(squares, Uniform(functional).hessian(means))[..., 1]
        own = abs(np.einsum("saa->sa", soft))
        floor = np.maximum.reduce([abs(added.diagonal()) / 3, _LEAST * own.min(axis=0), 1e-12 * own.max(axis=0)])
        floor = np.diag(np.where(floor > 0, floor, 1))
        lift = 0 * floor
        for matrix in soft:
            lift += matrices.excess(floor, matrix + lift, floor)
        lowest, *others = soft[::-1] + lift
        for matrix in others:
            lowest = lowest - matrices.excess(lowest, matrix, lowest)
        root = np.linalg.cholesky(matrices.inverse(lowest))
        self.basis: Reals = root / root[0, 0]
        self.curvature, self.functional = float(root[0, 0] ** -2), functional.in_basis(self.basis)
        mixing = np.eye(len(hessian))
        mixing[: len(means), : len(means)] = self.basis
        self._hessian = matrices.congruent(mixing, hessian)
        self._offset = matrices.congruent(self.basis, lift - lowest)

    def mixed(self, fields: np.ndarray) -> np.ndarray:
        """From φ to ψ."""
        return fields if len(fields) == 1 else np.tensordot(np.linalg.inv(self.basis), fields, 1)

    def unmixed(self, mixtures: np.ndarray) -> np.ndarray:
        return mixtures if len(mixtures) == 1 else np.tensordot(self.basis, mixtures, 1)

    def mixed_forces(self, forces: np.ndarray) -> np.ndarray:
        """From derivatives by φ to those by ψ. Any by filtered fields follow, and stay as they are."""
        count = len(self.basis)
        return np.concatenate([np.tensordot(self.basis.T, forces[:count], 1), forces[count:]])

    def above(self, squares: Reals, floor: float = 0) -> Reals:
        """H less its lowest value, plus a floor. For one field and no filter that is the kernel less its own."""
        return matrices.plus(self.functional.response(squares, self._hessian), self._offset + floor * self._identity)

    def compliance(self, squares: Reals, tau: float | None = None) -> Reals:
        """H⁻¹, or the same with 1/τ in place of the curvature."""
        return matrices.inverse(self.above(squares, 1 / tau if tau else self.curvature))

    @cached_property
    def _identity(self) -> Reals:
        return np.eye(len(self.basis))

    @cached_property
    def bend(self) -> float:
        """About how far the functional's quadratic part lies above `above`."""
        squares = self._soft[1:2]
        return float(np.trace(self.functional.quadratic(squares) - self.above(squares))[0]) / len(self.basis)

    def healing_lengths(self, wave_number: float) -> tuple[float, float]:
        """1/δ, where detuning a soft wave by δ doubles its cost: for the order, and for the slowest field.

        Each is at least half a wavelength.
        """
        detunings, soft = wave_number / 3 * np.geomspace(1e-4, 1, 200), np.sqrt(self._soft)[:, None]
        beside: Reals = (self.above((soft + detunings) ** 2) + self.above((soft - detunings) ** 2)) / 2
        own, beside = (np.moveaxis(each, (0, 1), (2, 3)) for each in (self.above(soft**2), beside))
        costs = matrices.relative(beside - own, own + self.curvature * self._identity)[0][..., -1]
        order, slowest = (
            1 / float(np.interp(1, np.maximum.accumulate(rows.max(axis=0)), detunings)) for rows in (costs[1:], costs)
        )
        return order, min(slowest, _LONGEST * order)
