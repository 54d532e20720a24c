"""Numbers as people write them: `16pi/63`, `2*cos(π/12)`, `22.5°`, `1d-8`. Parsed, and never executed."""

import ast
import math
import operator
import re
from collections.abc import Callable, Collection
from typing import Any

from pgb.case import hints

MAX_LENGTH = 200
MAX_DEPTH = 40
_UNITS = {"deg": math.pi / 180, "degree": math.pi / 180, "degrees": math.pi / 180, "rad": 1.0}
_CONSTANTS = {"pi": math.pi, **_UNITS}
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "exp", "log")},
    **{f"arc{name}": getattr(math, f"a{name}") for name in ("sin", "cos", "tan")},
    **dict.fromkeys(("atan2", "arctan2"), math.atan2),
}
OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_SPELLINGS = str.maketrans({"π": " pi ", "°": " deg ", "º": " deg ", "−": "-", "–": "-", "×": "*", "·": "*", "^": "**"})
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[ed][-+]?[0-9]+)?|a(?:rc)?tan2(?=\s*\()|[a-z_]+|\*\*|\S")
_PLAIN = re.compile(
    r"(-?[0-9]+\.?[0-9]*)(deg|rad)?"
)  # a long list of boundaries is nearly all such, and parsing is slow


def _tokens(text: str) -> list[str]:
    rooted = re.sub(r"√\s*([0-9.]+)", r"√(\1)", text).replace("√", " sqrt")
    return _TOKEN.findall(rooted.lower().translate(_SPELLINGS))


def has_angle_unit(text: str) -> bool:
    if plain := _PLAIN.fullmatch(text):
        return bool(plain[2])
    return any(token in _CONSTANTS for token in _tokens(text))


def evaluate(text: str) -> float:
    """The value, or a ValueError that says what is wrong."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"an expression may have at most {MAX_LENGTH} characters")
    if plain := _PLAIN.fullmatch(text):
        return float(plain[1]) * _UNITS[plain[2] or "rad"]
    if re.search(r"\d,\d", text) and "tan2" not in text.lower():
        raise ValueError(f"use a decimal point, not a comma: {text.replace(',', '.')}")
    source = as_python(text, _CONSTANTS, _FUNCTIONS, "a number")
    try:
        value = _value(ast.parse(source, mode="eval").body, 0)
    except (SyntaxError, UnicodeError, MemoryError, RecursionError):
        raise ValueError('expected a number or an expression such as "16pi/63"') from None
    except ZeroDivisionError:
        raise ValueError("it divides by zero") from None
    except OverflowError:
        value = math.inf
    if not math.isfinite(value):
        raise ValueError("the value is too large; it must be a finite number")
    return value


def as_python(text: str, constants: Collection[str], functions: Collection[str], expected: str) -> str:
    """Spell out the products that people leave implicit, and make every number a float."""
    words: list[str] = []
    tokens, depth = _tokens(text), 0
    for before, previous, token in zip(["", "", *tokens], ["", *tokens], tokens):
        depth += (token == "(") - (token == ")")
        if depth > MAX_DEPTH:
            raise ValueError("it is nested too deeply")
        if token in ("nan", "inf", "infinity"):
            raise ValueError("it must be a finite number")
        named = token in constants or token in functions
        if token[0].isalpha() and not named:
            fix = hints.hint(token, [*constants, *functions], hints.FUNCTIONS)
            raise ValueError(f"expected {expected}, and {token} is unknown; {fix}")
        if (named or token == "(") and (_is_number(previous) or previous == ")" or previous in constants):
            if before == "/" and token not in _UNITS:
                raise ValueError(f"/{previous}{token} can be read in two ways; add parentheses or a *")
            words.append("*")
        words.append(repr(float(token.replace("d", "e"))).replace("inf", "1e999") if _is_number(token) else token)
    return " ".join(words)


def _is_number(token: str) -> bool:
    return bool(re.match(r"\.?[0-9]", token))


def _value(node: Any, depth: int) -> float:
    if depth > MAX_DEPTH:
        raise ValueError("it is nested too deeply")
    function: Callable[..., float]
    match node:
        case ast.Constant(value=float(value)):
            return value
        case ast.Name(id=name) if name in _CONSTANTS:
            return _CONSTANTS[name]
        case ast.UnaryOp(op=op, operand=operand) if type(op) in OPERATORS:
            function, operands = OPERATORS[type(op)], [operand]
        case ast.BinOp(op=op, left=left, right=right) if type(op) in OPERATORS:
            function, operands = OPERATORS[type(op)], [left, right]
        case ast.Call(func=ast.Name(id=name), args=operands, keywords=[]) if name in _FUNCTIONS:
            function = _FUNCTIONS[name]
            if len(operands) != 1 + (function is math.atan2):
                raise ValueError(
                    f"{name} takes {'two arguments, y and x' if function is math.atan2 else 'one argument'}"
                )
        case _:
            raise SyntaxError
    arguments = [_value(operand, depth + 1) for operand in operands]
    try:
        return function(*arguments)
    except ValueError:
        raise ValueError("it has no real value") from None
