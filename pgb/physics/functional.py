"""An energy as the solvers see it, a sum of terms:

    E = ⟨ Σₐ φₐ Kₐₐ φₐ/2 + Σₐ<ᵦ φₐ Kₐᵦ φᵦ + F(φ₁ … φₙ, m₁ … mⱼ) ⟩,    with filtered fields m = G(k) φₐ.

The arguments of F are its *channels*. Arrays of fields or channels have them along their first axis, and matrices along
their first two. Functions of a wave take k².
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from pgb.arrays import Reals
from pgb.errors import InputError
from pgb.physics import matrices
from pgb.physics.terms.combined import Mixed, Sum
from pgb.physics.terms.quartic import Completed, Quartic
from pgb.physics.terms.term import Interaction, Multiplier, Potential

_STRAINED = 0.1  # a crystal that is strained by more than this melts, or all but


def letter_of(name: str) -> str:
    """A field's name as it is printed."""
    return {"phi": "φ", "psi": "ψ"}.get(name, name)


def place_of(name: object, names: Sequence[str]) -> int:
    """Of the field that the user names; of the first for None."""
    if name is None:
        return 0
    for place, own in enumerate(names):
        if isinstance(name, str) and name in (own, letter_of(own)):
            return place
    raise InputError(f"the field {name!r:.40} is unknown; the choices are {', '.join(names)}")


class Held(NamedTuple):
    """What is given of a field in a phase: its mean, or its chemical potential, or neither if coexistence finds it."""

    mean: float | None = None
    mu: float | None = None


@dataclass(frozen=True)
class Functional:
    identity: str  # what alone is compared: the user's own keys, to all their digits
    label: str = field(compare=False)  # the same for messages
    names: tuple[str, ...] = field(compare=False)  # of the fields
    held: tuple[Held, ...] = field(compare=False)
    terms: tuple[Interaction | Potential, ...] = field(compare=False, repr=False)
    scales: tuple[float, ...] = field(compare=False)  # the wave numbers that a crystal may take
    advice: str = field(compare=False)  # how to make a crystal that melts more stable
    filters: tuple[Interaction, ...] = field(default=(), compare=False, repr=False)  # each of the first in its pair
    basis: Reals | None = field(default=None, compare=False, repr=False)  # T, if this is a function of ψ = T⁻¹φ

    def in_basis(self, basis: Reals) -> "Functional":
        return self if np.array_equal(basis, np.eye(len(basis))) else replace(self, basis=basis)

    @cached_property
    def interactions(self) -> list[Interaction]:
        return [term for term in self.terms if isinstance(term, Interaction)]

    @cached_property
    def potential(self) -> Potential:
        terms = [term for term in self.terms if isinstance(term, Potential)]
        total, matrix = Sum(terms) if len(terms) > 1 else terms[0], np.eye(len(self.names) + len(self.filters))
        if self.basis is None:
            return total
        matrix[: len(self.basis), : len(self.basis)] = self.basis
        return Mixed(total, matrix)

    @property
    def local(self) -> bool:
        return all(term.local for term in (*self.interactions, *self.filters))

    @property
    def exact_on_a_box(self) -> bool:
        """Whether a grid with four times a field's waves integrates its potential exactly."""
        return self.potential.degree <= 4

    @property
    def wave_number(self) -> float:
        """That of a built-in phase's first waves, before its cell relaxes: 1 if a scale is near it, or the first."""
        strained = self.local and any(abs(scale - 1) <= _STRAINED for scale in self.scales)
        return 1.0 if strained else self.scales[0]

    # Functions of k².

    def _rows(self, parts: Sequence[tuple[int, Reals]], squares: Reals) -> Reals:
        """A row for each of these multipliers of one field."""
        basis = np.eye(len(self.names)) if self.basis is None else self.basis
        rows = [np.multiply.outer(basis[place], values) for place, values in parts]
        return np.reshape(rows, (len(parts), len(basis), *np.shape(squares)))

    def assembled(self, entry: Callable[[Interaction], Reals], squares: Reals) -> Reals:
        """The symmetric matrix that has this for each interaction."""
        total = np.zeros((len(self.names), len(self.names), *np.shape(squares)), np.result_type(squares, float))
        for term in self.interactions:
            values = entry(term)
            for place in {term.pair, term.pair[::-1]}:
                total[place] += values
        return total if self.basis is None else matrices.congruent(self.basis, total)

    def kernel(self, squares: Reals) -> Reals:
        return self.assembled(lambda term: term.kernel(squares), squares)

    def factors(self, squares: Reals) -> Reals:
        """Two matrices. The interactions' energy density is half the dot product of the fields under each."""
        pairs = [(term.pair, term.factors(squares)) for term in self.interactions]
        left = [(one, first) for (one, _), (first, _) in pairs]
        right = [(other, second * (1 + (one != other))) for (one, other), (_, second) in pairs]
        return np.array([self._rows(left, squares), self._rows(right, squares)])

    def filtered(self, squares: Reals) -> Reals:
        """From the fields to the filtered ones."""
        return self._rows([(term.pair[0], term.kernel(squares)) for term in self.filters], squares)

    def channels(self, squares: Reals) -> Reals:
        """From the fields to all the channels."""
        fields = np.multiply.outer(np.eye(len(self.names)), np.ones_like(squares))
        return np.concatenate([fields, self.filtered(squares)])

    def paired(self, squares: Reals, corner: Reals) -> Reals:
        """The symmetric matrix [[corner, Gᵀ], [G, 0]], for the fields and then the forces on the filtered fields."""
        count, filters = len(self.names), self.filtered(squares)
        total = np.zeros((count + len(filters), count + len(filters), *np.shape(squares)))
        total[:count, :count], total[count:, :count], total[:count, count:] = corner, filters, filters.swapaxes(0, 1)
        return total

    def response(self, squares: Reals, hessian: Reals) -> Reals:
        """The second derivative of E along a wave, where that of F has this mean."""
        if not self.filters:
            return matrices.plus(self.kernel(squares), hessian)
        return self.kernel(squares) + matrices.congruent(self.channels(squares), hessian)

    def slope(self, multiplier: Multiplier, squares: Reals) -> Reals:
        """Its derivative by k², by a complex step, which loses no digits."""
        step = 1e-30 * self.scales[0] ** 2
        return multiplier(cast(Reals, squares + 1j * step)).imag / step

    # The part that is diagonal in the modes: the kernels, and what a lone quartic hands over to them.

    @cached_property
    def completed(self) -> Completed:
        """All zeros unless the potential is one quartic."""
        return self.potential.completed if isinstance(self.potential, Quartic) else Completed(0, 0, 0, 0, 0)

    def quadratic(self, squares: Reals) -> Reals:
        return self.kernel(squares) + self.completed.bend
