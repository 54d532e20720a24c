"""The stress of a bulk phase: how its energy changes when every wave vector K is strained to (1 + η) K.

Only the kernels and the filters depend on η. The sums here run over one of each pair ±K.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pgb.arrays import Complexes, Reals
from pgb.physics import matrices
from pgb.physics.functional import Functional

LONGEST_STRAIN = 0.05  # in one step, within which a kernel's well is near enough to a parabola
_HALVINGS = 40  # from that to rounding


@dataclass(frozen=True, eq=False)
class Strained:
    """Waves whose amplitudes stay as they are, as do the potential's forces on their channels."""

    functional: Functional
    vectors: Reals
    amplitudes: Complexes
    forces: Complexes

    def _slopes(self, squares: Reals) -> Reals:
        """Each wave's energy, differentiated by K²."""
        functional, amplitudes = self.functional, self.amplitudes
        slopes = matrices.form(amplitudes, functional.slope(functional.kernel, squares), amplitudes)
        filters = functional.slope(functional.filtered, squares)
        return slopes + 2 * matrices.form(self.forces[len(amplitudes) :], filters, amplitudes)

    def stress(self, strain: Reals | None = None) -> Reals:
        vectors = self.vectors if strain is None else self.vectors + self.vectors @ strain
        return 2 * (vectors.T * self._slopes(_squares(vectors))) @ vectors

    def _bends(self) -> Reals:
        """The same, differentiated twice. That only steers the steps, so beside a kink a slope serves."""
        squares = _squares(self.vectors)
        slopes = self._slopes(squares)
        bends = (self._slopes(squares * (1 + 1e-8)) - slopes) / (1e-8 * squares)
        return max(bends, abs(slopes) / squares, key=lambda each: each @ squares**2)

    def _downhill(self, strain: Reals) -> Reals:
        """1 + η, for as much of this strain as does not pass a kink of a kernel."""
        strain = strain * LONGEST_STRAIN / max(LONGEST_STRAIN, abs(strain).max())
        start = abs(np.sum(self.stress() * strain))
        for _ in range(_HALVINGS):
            if np.sum(self.stress(strain) * strain) <= start / 2:
                break
            strain, start = strain / 2, start / 2
        return np.eye(3) + strain

    def swelling(self) -> Reals:
        """The matrix 1 + η of a Newton step towards zero pressure."""
        stiffness = 4 * self._bends() @ np.sum(self.vectors**2, axis=1) ** 2
        return self._downhill(-self.stress().trace() / (stiffness or 1) * np.eye(3))

    def relaxing_stretch(self, symmetries: Callable[[], Reals]) -> Reals:
        """The same towards zero stress."""
        vectors, pairs = self.vectors, np.einsum("ka,kb->kab", self.vectors, self.vectors).reshape(-1, 9)
        stiffness = 4 * pairs.T @ (self._bends()[:, None] * pairs)
        strain = -np.linalg.lstsq(stiffness, self.stress().ravel(), rcond=1e-8)[0].reshape(3, 3)
        # Most phases only swell. Keeping that, or any other symmetry, exact keeps their integer relations exact.
        uniform = np.sum(vectors @ strain * vectors) / np.sum(vectors**2)
        if abs(vectors @ strain - uniform * vectors).max() < 1e-11 * self.functional.wave_number:
            return self._downhill(uniform * np.eye(3))
        operations = symmetries()
        return self._downhill(np.mean(operations @ (strain + strain.T) @ operations.transpose(0, 2, 1), axis=0) / 2)


def _squares(vectors: Reals) -> Reals:
    squares = np.sum(vectors**2, axis=1)
    return np.where(squares > 0, squares, squares.max())  # the mean has no part in any strain
