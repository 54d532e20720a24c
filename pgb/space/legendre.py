"""Legendre series on [−1, 1], in the polynomials pₙ = √(2n + 1) Pₙ, whose mean square is 1."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legder, legvander

from pgb.arrays import Complexes, Reals

_TABLE_ENTRIES, _REMEMBERED_ENTRIES = 2**21, 2**18


@lru_cache(maxsize=4)
def gauss(N: int) -> tuple[Reals, Reals]:
    """The 2N Legendre–Gauss points, ascending, and their weights, which sum to 1."""
    # Newton's method: SciPy's weights lose five digits by N = 400, and its import takes as long as a solve.
    n = 2 * N
    x = (1 - (n - 1) / (8 * n**3)) * np.cos(np.pi * (4 * np.arange(N, 0, -1) - 1) / (4 * n + 2))
    while True:
        before, value = np.ones(N), x
        for degree in range(2, n + 1):
            product = x * value
            before, value = value, product + (1 - 1 / degree) * (product - before)
        sine_squared = (1 - x) * (1 + x)
        slope = n * (before - x * value) / sine_squared
        step = value / slope
        x = x - step
        if abs(step / sine_squared).max() < 1e-7:
            # The slope is carried along the last step by Legendre's equation.
            weights = 1 / (sine_squared * slope**2 * (1 - 2 * x * step / sine_squared))
            return np.concatenate([-x[::-1], x]), np.concatenate([weights[::-1], weights])


def norms(degree: int) -> Reals:
    return np.sqrt(2.0 * np.arange(degree + 1) + 1)


def tables(points: Reals, degree: int) -> Iterator[tuple[slice, Reals]]:
    """The values pₙ(point), for so few points at a time that large degrees need little memory."""
    step = max(1, _TABLE_ENTRIES // (degree + 1))
    for start in range(0, len(points), step):
        part = slice(start, start + step)
        small = len(points) * degree <= _REMEMBERED_ENTRIES
        yield part, (_remembered_table if small else _table)(points[part].astype(float).tobytes(), degree)


def _table(points: bytes, degree: int) -> Reals:
    table = legvander(np.frombuffer(points), degree)
    table *= norms(degree)
    table.flags.writeable = False
    return table


_remembered_table = lru_cache(maxsize=4)(_table)  # the checks of every level come back to the same points


def evaluate(coefficients: Complexes, points: Reals) -> Complexes:
    """The series in each column, at each point."""
    *fields, terms, columns = coefficients.shape
    values = np.empty((*fields, len(points), columns), complex)
    for part, table in tables(points, terms - 1):
        np.matmul(table, np.ascontiguousarray(coefficients).view(float), out=values[..., part, :].view(float))
    return values


def fit(values: Complexes, interpolate: bool = False) -> Complexes:
    """The series of degree N nearest to each column of values on the 2N Gauss points, or the one through them all."""
    *fields, count, columns = values.shape
    (points, weights), degree = gauss(count // 2), count - 1 if interpolate else count // 2
    coefficients = np.zeros((*fields, degree + 1, 2 * columns))
    for part, table in tables(points, degree):
        coefficients += table.T @ np.ascontiguousarray(weights[part, None] * values[..., part, :], complex).view(float)
    return coefficients.view(complex)


def derivative(coefficients: Complexes | Reals, order: int = 1) -> np.ndarray:
    """The series of each column's derivative, with as many rows as before."""
    scale = norms(len(coefficients) - 1)[:, None]
    derived = np.zeros_like(coefficients)
    shorter = legder(coefficients * scale, order)
    derived[: len(shorter)] = shorter
    return derived / scale
