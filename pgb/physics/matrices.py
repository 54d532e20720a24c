"""Small matrices between the fields, one for each wave. Their two axes come first, as the fields' axis does."""

import numpy as np

from pgb.arrays import Reals


def times(matrices: np.ndarray, vectors: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    total = np.multiply(matrices[:, 0], vectors[0], out=out)
    for column in range(1, len(vectors)):
        total += matrices[:, column] * vectors[column]
    return total


def form(left: np.ndarray, matrices: Reals, right: np.ndarray) -> Reals:
    """The real part of left* · matrix · right."""
    return np.sum((left.conj() * times(matrices, right)).real, axis=0)


def plus(matrices: Reals, constant: Reals) -> Reals:
    return matrices + constant.reshape(*constant.shape, *[1] * (matrices.ndim - 2))


def congruent(outer: Reals, inner: Reals) -> Reals:
    """outerᵀ · inner · outer. Either may be one matrix for all waves."""
    return np.einsum("ca...,cb...->ab...", outer, np.einsum("cd...,db...->cb...", inner, outer))


def inverse(matrices: Reals) -> Reals:
    """Of positive matrices, by Gauss and Jordan. LAPACK would take ten times as long over so many small ones."""
    work = matrices.copy()
    for place, row in enumerate(work):
        pivot = 1 / row[place]
        row[place] = 1
        row *= pivot
        for other in (*work[:place], *work[place + 1 :]):
            factor = other[place].copy()
            other[place] = 0
            other -= factor * row
    return work


def relative(matrices: Reals, metric: Reals) -> tuple[Reals, Reals]:
    """The λ and the columns V of matrix = V λ Vᵀ and metric = V Vᵀ. Here the matrices' axes come last."""
    root = np.linalg.cholesky(metric)
    undone = np.linalg.inv(root)
    values, vectors = np.linalg.eigh(undone @ matrices @ undone.swapaxes(-1, -2))
    return values, root @ vectors


def excess(matrix: Reals, bound: Reals, metric: Reals) -> Reals:
    """The part by which a matrix exceeds a bound."""
    values, vectors = relative(matrix - bound, metric)
    return (vectors * np.maximum(values, 0)) @ vectors.T
