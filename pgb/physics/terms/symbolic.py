"""A potential that is any expression. SymPy finds its derivatives, and NumPy works them out step by step."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
import sympy

from pgb.arrays import Reals
from pgb.physics.terms.term import Potential

_POINTS_AT_ONCE = 8192  # so that the steps' results stay in the cache
_MOST_STEPS = 3000  # of the force; its own derivatives would take SymPy minutes


class sign(sympy.Function):  # type: ignore[misc]
    """With it, |x| is x·sign(x), and its kink adds nothing to a second derivative."""

    def fdiff(self, argindex: int = 1) -> Any:
        return sympy.S.Zero


def degree_of(expression: Any) -> float:
    """Infinite unless it is a polynomial. SymPy would expand it to tell."""
    if expression.is_number or expression.is_Symbol:
        return int(expression.is_Symbol)
    if expression.is_Add or expression.is_Mul:
        return float((max if expression.is_Add else sum)(map(degree_of, expression.args)))
    whole = expression.is_Pow and expression.exp.is_Integer and expression.exp > 0
    return degree_of(expression.base) * int(expression.exp) if whole else math.inf


class _Program:
    """Steps on a list of values, which begins with the arguments. No step is made twice."""

    def __init__(self, results: Sequence[Any], symbols: Sequence[Any]) -> None:
        self._places: dict[Any, int] = {symbol: place for place, symbol in enumerate(symbols)}
        self._constants: list[float | None] = [None] * len(symbols)
        self.steps: list[tuple[int, Callable[..., Any], tuple[int, ...]]] = []
        self._results = [self._place(result) for result in results]
        last = {operand: place for place, _, operands in self.steps for operand in operands}
        self._spent = [
            {each for each in ours if last[each] == place} - {*self._results} for place, _, ours in self.steps
        ]
        del self._places

    def _step(self, function: Callable[..., Any], *operands: int) -> int:
        if (function, operands) not in self._places:
            self._places[function, operands] = len(self._constants)
            self.steps.append((len(self._constants), function, operands))
            self._constants.append(None)
        return self._places[function, operands]

    def _place(self, expression: Any) -> int:
        if expression not in self._places:
            self._places[expression] = self._new(expression)
        return self._places[expression]

    def _new(self, expression: Any) -> int:
        if expression.is_number:
            self._constants.append(float(expression))
            return len(self._constants) - 1
        if expression.is_Add or expression.is_Mul:  # the number comes last, so that like products are shared
            join = operator.add if expression.is_Add else operator.mul
            parts = map(self._place, sorted(expression.args, key=lambda part: part.is_number))
            return reduce(lambda total, part: self._step(join, total, part), parts)
        if not expression.is_Pow:
            name = type(expression).__name__
            return self._step(getattr(np, {"atan": "arctan"}.get(name, name)), self._place(*expression.args))
        base, power = expression.args
        if not power.is_Integer:
            return self._step(np.power, self._place(base), self._place(power))
        return self._power(self._place(base), int(power))

    def _power(self, base: int, power: int) -> int:
        """By products, which are many times quicker than NumPy's power."""
        if power < 0:
            return self._step(np.reciprocal, self._power(base, -power))
        if power == 1:
            return base
        return self._step(operator.mul, self._power(base, power - power // 2), self._power(base, power // 2))

    def run(self, arguments: Sequence[Any]) -> list[Any]:
        values: list[Any] = [*arguments, *self._constants[len(arguments) :]]
        for (place, function, operands), spent in zip(self.steps, self._spent):
            values[place] = function(*[values[operand] for operand in operands])
            for operand in spent:
                values[operand] = None
        return [values[result] for result in self._results]

    def __call__(self, values: Reals | list[Reals]) -> Reals:
        points = [np.ravel(row) for row in values]
        found = np.empty((len(self._results), len(points[0])))
        for start in range(0, len(points[0]), _POINTS_AT_ONCE):
            part = slice(start, start + _POINTS_AT_ONCE)
            for row, result in zip(found, self.run([each[part] for each in points])):
                row[part] = result
        return found.reshape(len(found), *np.shape(values[0]))


class Symbolic(Potential):
    """`symbols` stand for the channels."""

    def __init__(self, expression: Any, symbols: Sequence[Any]) -> None:
        force = [expression.diff(symbol) for symbol in symbols]
        self.degree, self._energy = degree_of(expression), _Program([expression], symbols)
        self._both = _Program([expression, *force], symbols)
        if len(self._both.steps) > _MOST_STEPS:
            raise ValueError(f"its derivatives take {len(self._both.steps)} steps, and the limit is {_MOST_STEPS}")
        lower = [[force[row].diff(symbol) for symbol in symbols[: row + 1]] for row in range(len(symbols))]
        hessian = [
            [lower[max(row, column)][min(row, column)] for column in range(len(force))] for row in range(len(force))
        ]
        self._hessian, changes = _Program(sympy.flatten(hessian), symbols), [sympy.Dummy() for _ in symbols]
        images = [sympy.Add(*map(operator.mul, row, changes)) for row in hessian]
        self._hessian_times = _Program(images, [*symbols, *changes])

    def energy(self, values: Reals) -> Reals:
        return self._energy(values)[0] if isinstance(values, np.ndarray) else self._energy.run(values)[0]

    def force(self, values: Reals) -> Reals:
        return self._both(values)[1:]

    def hessian(self, values: Reals) -> Reals:
        return self._hessian(values).reshape(len(values), *values.shape)

    def energy_and_force(self, values: Reals) -> tuple[Reals, Reals]:
        both = self._both(values)
        return both[0], both[1:]

    def hessian_times(self, values: Reals, vector: Reals) -> Reals:
        return self._hessian_times([*values, *vector])
