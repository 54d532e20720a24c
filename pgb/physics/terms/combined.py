"""Potentials that are made of others."""

from dataclasses import dataclass

import numpy as np

from pgb.arrays import Reals
from pgb.physics.terms.term import Potential


class Sum(Potential):
    def __init__(self, terms: list[Potential]) -> None:
        self._terms, self.degree = terms, max(term.degree for term in terms)

    def energy(self, values: Reals) -> Reals:
        return sum((term.energy(values) for term in self._terms[1:]), self._terms[0].energy(values))

    def force(self, values: Reals) -> Reals:
        return np.asarray(sum(term.force(values) for term in self._terms))

    def hessian(self, values: Reals) -> Reals:
        return np.asarray(sum(term.hessian(values) for term in self._terms))


@dataclass(eq=False)
class Mixed(Potential):
    """F(Bv), for a matrix B."""

    term: Potential
    matrix: Reals

    def __post_init__(self) -> None:
        self.degree = self.term.degree

    def energy(self, values: Reals) -> Reals:
        return self.term.energy(mixed(self.matrix, values))

    def force(self, values: Reals) -> Reals:
        return mixed(self.matrix.T, self.term.force(mixed(self.matrix, values)))

    def hessian(self, values: Reals) -> Reals:
        return mixed(np.kron(self.matrix.T, self.matrix.T), self.term.hessian(mixed(self.matrix, values)))


def mixed(matrix: Reals, rows: Reals) -> Reals:
    return (matrix @ rows.reshape(len(matrix), rows.size // len(matrix))).reshape(rows.shape)
