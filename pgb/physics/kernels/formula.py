"""A kernel that the user writes as an expression in k, such as (1 − k²)² + 2(1 − k²)⁴. Parsed, and never executed."""

import ast
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import flint
import numpy as np
from numpy.polynomial import Chebyshev

from pgb.arrays import Reals
from pgb.case import expression
from pgb.physics.kernels.extrema import shape_of
from pgb.physics.kernels.limit import near_zero
from pgb.physics.kernels.shape import Shape

_NAMES = "sqrt", "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh"
_OF_ONE: dict[str, Callable[..., Any]] = {name: getattr(np, name) for name in _NAMES} | {
    "atan": np.arctan,
    "abs": lambda value: value * np.sign(np.real(value)),
}
_OF_SEVERAL = {"max": np.maximum, "min": np.minimum}
_OPERATORS: dict[type, Callable[..., Any]] = expression.OPERATORS | {ast.Pow: operator.pow}
_PLAIN = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹[]", "0123456789()")


class _Arithmetic(NamedTuple):
    number: Callable[[float], Any]
    functions: dict[str, Callable[..., Any]]


_FLOATS = _Arithmetic(np.float64, _OF_ONE | _OF_SEVERAL)
_EXACT = _Arithmetic(
    lambda value: flint.arb(repr(value)).mid(),
    {name: getattr(flint.arb, name) for name in (*_NAMES, "atan")} | {"abs": abs, "max": max, "min": min},
)


@dataclass(frozen=True)
class _Formula:
    text: str
    near_zero: Chebyshev | None = field(default=None, compare=False, repr=False)

    def __call__(self, k: Reals) -> Reals:
        with np.errstate(all="ignore"):
            values = self._at(k)
            if self.near_zero:
                values = np.where(np.real(k) < self.near_zero.domain[1], self.near_zero(k), values)
            # A 0/0 elsewhere is a single point.
            return np.where(np.isnan(values), self._at(k * (1 + 1e-9)), values) if np.isnan(values).any() else values

    def _at(self, k: Reals) -> Reals:
        return _value(_tree(self.text), k, _FLOATS) + np.zeros_like(k)


@lru_cache(maxsize=8)
def formula(text: str) -> Shape:
    """Or a ValueError that says what is wrong."""
    plain = _Formula(text)
    if not np.isnan(plain(np.zeros(1))[0]):
        return shape_of(plain)
    return shape_of(_Formula(text, near_zero(plain, lambda k: _value(_tree(text), k, _EXACT))))


@lru_cache(maxsize=8)
def _tree(text: str) -> ast.expr:
    if len(text) > expression.MAX_LENGTH:
        raise ValueError(f"an expression may have at most {expression.MAX_LENGTH} characters")
    plain = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹]+", r"^\g<0> ", text).translate(_PLAIN)
    source = expression.as_python(plain, ("k", "pi"), (*_OF_ONE, *_OF_SEVERAL), "an expression in k")
    try:
        return ast.parse(source, mode="eval").body
    except (SyntaxError, UnicodeError, MemoryError, RecursionError):
        return ast.Constant(None)


def _value(node: ast.expr, k: Any, arithmetic: _Arithmetic) -> Any:
    def of(part: ast.expr) -> Any:
        return _value(part, k, arithmetic)

    match node:
        case ast.Constant(value=float(value)):
            return arithmetic.number(value)
        case ast.Name(id="k" | "pi" as name):
            return k if name == "k" else arithmetic.number(np.pi)
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](of(operand))
        case ast.BinOp(op=op, left=left, right=right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](of(left), of(right))
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in _OF_ONE:
            return arithmetic.functions[name](of(argument))
        case ast.Call(func=ast.Name(id=name), args=[_, _, *_] as arguments, keywords=[]) if name in _OF_SEVERAL:
            return reduce(arithmetic.functions[name], map(of, arguments))
    raise ValueError('expected an expression in k, such as "(1 - k^2)^2 + 2*(1 - k^2)^4"')
