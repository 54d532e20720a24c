"""Expressions in k or in the fields, such as (1 − k²)² + 2(1 − k²)⁴. They are parsed, and never executed."""

import ast
import operator
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import flint
import numpy as np
from numpy.polynomial import Chebyshev

from pgb.arrays import Reals
from pgb.case import expression, hints
from pgb.physics.kernels.extrema import shape_of
from pgb.physics.kernels.limit import near_zero
from pgb.physics.kernels.shape import Shape

Tree = float | str | tuple[Any, ...]  # a number, a variable, or an operation's name and its operands
MAX_LENGTH = 1000
SMOOTH = "sqrt", "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "atan"
_OF_ONE, _OF_SEVERAL = (*SMOOTH, "abs"), ("max", "min")
RESERVED = "k", "pi", *_OF_ONE, *_OF_SEVERAL
_OPERATORS = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "truediv", ast.Pow: "pow"}
_SIGNS = {ast.USub: "neg", ast.UAdd: "pos"}
OPERATIONS = {name: getattr(operator, name) for name in (*_OPERATORS.values(), *_SIGNS.values())}
_PLAIN = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹[]", "0123456789()")
_WORD = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:([edED])[-+]?[0-9]+)?|([^\W\dπ]\w*)")


class Arithmetic(NamedTuple):
    number: Callable[[float], Any]
    operations: dict[str, Callable[..., Any]]

    def value(self, tree: Tree, variables: Mapping[str, Any]) -> Any:
        if not isinstance(tree, tuple):
            return variables[tree] if isinstance(tree, str) else self.number(tree)
        operands = []
        for operand in tree[1:]:  # a comprehension would halve the depth that Python allows
            operands.append(self.value(operand, variables))
        return self.operations[tree[0]](*operands)


FLOATS = Arithmetic(
    np.float64,
    OPERATIONS
    | {name: getattr(np, name.replace("atan", "arctan")) for name in SMOOTH}
    | {"abs": lambda value: value * np.sign(np.real(value)), "max": np.maximum, "min": np.minimum},
)
_EXACT = Arithmetic(
    lambda value: flint.arb(repr(value)).mid(),
    OPERATIONS | {name: getattr(flint.arb, name) for name in SMOOTH} | {"abs": abs, "max": max, "min": min},
)


def names_in(text: str) -> set[str]:
    return {word[2] for word in _WORD.finditer(_plain(text)) if word[2]}


def _plain(text: str) -> str:
    return re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹]+", r"^\g<0> ", text).translate(_PLAIN)


def parsed(text: str, variables: Collection[str], numbers: Mapping[str, float], expected: str) -> Tree:
    """Or a ValueError that says what is wrong. Only the user's own names keep their letter case."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"an expression may have at most {MAX_LENGTH} characters")
    leaves: dict[str, Tree] = {"pi": np.pi, **numbers, **{name: name for name in variables}}
    # Python's parser sees none of the user's names, so that `lambda` or `in` may be one.
    aliases = {name: "_" * place + "x" for place, name in enumerate(leaves, 1)} | {"pi": "pi"}

    def alias(word: re.Match[str]) -> str:
        if word[1] in leaves.keys() - {"e", "E"}:
            raise ValueError(f"{word[0]} can be read in two ways; add a *, or write the number with e")
        if not (name := word[2]) or (name not in leaves and name.lower() in (*_OF_ONE, *_OF_SEVERAL)):
            return word[0]
        if not (found := aliases.get(name) or (name.lower() in RESERVED and aliases.get(name.lower()))):
            known = [*variables, *numbers, "pi", *_OF_ONE, *_OF_SEVERAL]
            fix = hints.hint(name, known, hints.FUNCTIONS)
            fix += " A number of your own goes into model.parameters" * (bool(numbers) and fix.endswith("?"))
            raise ValueError(f"expected {expected}, and {name[:40]} is unknown; {fix}")
        return f" {found} "

    names = {short: name for name, short in aliases.items()}
    try:
        source = expression.as_python(_WORD.sub(alias, _plain(text)), names, (*_OF_ONE, *_OF_SEVERAL), expected)
        return _tree(ast.parse(source, mode="eval").body, {short: leaves[name] for short, name in names.items()}, 0)
    except (SyntaxError, UnicodeError, MemoryError, RecursionError):
        raise ValueError(f"expected {expected}") from None
    except ValueError as error:
        raise ValueError(re.sub(r"_+x\b", lambda short: names.get(short[0], short[0]), str(error))) from None


def _tree(node: ast.expr, leaves: Mapping[str, Tree], depth: int) -> Tree:
    if depth > MAX_LENGTH // 4:
        raise ValueError("it has too many terms in a row; group them in parentheses")
    match node:
        case ast.Constant(value=float(value)):
            return value
        case ast.Name(id=name) if name in leaves:
            return leaves[name]
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _SIGNS:
            return _SIGNS[type(op)], _tree(operand, leaves, depth + 1)
        case ast.BinOp(op=op, left=left, right=right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)], _tree(left, leaves, depth + 1), _tree(right, leaves, depth + 1)
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in _OF_ONE:
            return name, _tree(argument, leaves, depth + 1)
        case ast.Call(func=ast.Name(id=name), args=[_, _, *_] as arguments, keywords=[]) if name in _OF_SEVERAL:
            operands = [_tree(argument, leaves, depth + len(arguments)) for argument in arguments]
            return reduce(lambda one, other: (name, one, other), operands)
    raise SyntaxError


@dataclass(frozen=True)
class _Kernel:
    tree: Tree
    near_zero: Chebyshev | None = field(default=None, compare=False, repr=False)

    def __call__(self, k: Reals) -> Reals:
        with np.errstate(all="ignore"):
            values = self._at(k)
            if self.near_zero:
                values = np.where(np.real(k) < self.near_zero.domain[1], self.near_zero(k), values)
            # A 0/0 elsewhere is a single point.
            return np.where(np.isnan(values), self._at(k * (1 + 1e-9)), values) if np.isnan(values).any() else values

    def _at(self, k: Reals) -> Reals:
        return FLOATS.value(self.tree, {"k": k}) + np.zeros_like(k)


def kernel_tree(text: str, numbers: Mapping[str, float]) -> Tree:
    return parsed(text, ["k"], numbers, 'an expression in k, such as "(1 - k^2)^2"')


@lru_cache(maxsize=32)
def kernel_of(tree: Tree) -> Callable[[Reals], Reals]:
    """A function of |k|, which may be complex."""
    plain = _Kernel(tree)
    if not np.isnan(plain(np.zeros(1))[0]):
        return plain
    return _Kernel(tree, near_zero(plain, lambda k: _EXACT.value(tree, {"k": k})))


@lru_cache(maxsize=8)
def formula(text: str) -> Shape:
    """Of a kernel with no parameters; or a ValueError that says what is wrong."""
    return shape_of(kernel_of(kernel_tree(text, {})))
