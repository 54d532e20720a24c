"""The kinds of value in a case. Each takes what the user wrote and gives the clean value, or raises ValueError."""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from pgb.case import expression
from pgb.errors import InputError, suggestion

T = TypeVar("T")
Kind = Callable[[Any], T]


def checked(key: str, kind: Kind[T], value: Any, where: str = "") -> T:
    """The clean value, or an InputError with the place, the key and the cause."""
    try:
        return kind(value)
    except ValueError as error:
        shown = repr(value)
        shown = shown if len(shown) <= 60 else f"{shown[:57]}..."
        raise InputError(f"{where}{key} = {shown}: {error}") from None


def number(value: Any) -> float:
    if isinstance(value, str):
        return expression.evaluate(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError("expected a number")
    if not -1e300 < value < 1e300:  # type: ignore[operator]
        raise ValueError("it must be a finite number")
    return float(value)


def between(lowest: float, highest: float) -> Kind[float]:
    def kind(value: Any) -> float:
        clean = number(value)
        if clean <= 0 < lowest:
            raise ValueError("it must be positive")
        if not lowest <= clean <= highest:
            raise ValueError(f"it must be between {lowest:g} and {highest:g}")
        return clean

    return kind


def integer(lowest: int, highest: int) -> Kind[int]:
    def kind(value: Any) -> int:
        clean = number(value)
        if clean != int(clean):
            raise ValueError("expected a whole number")
        if not lowest <= clean <= highest:
            raise ValueError(f"it must be at least {lowest}" if clean < lowest else f"the limit is {highest}")
        return int(clean)

    return kind


def angle(value: Any) -> float:
    radians = between(-1e6, 1e6)(value)
    if abs(radians) > 2 * math.pi and not (isinstance(value, str) and expression.has_angle_unit(value)):
        raise ValueError(f'a bare angle is in radians, and this is over 2π; for degrees write "{radians:g}deg"')
    return radians if abs(radians) <= 2 * math.pi else math.fmod(radians, 2 * math.pi)


def flag(value: Any) -> bool:
    words = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
    if str(value).strip().lower() not in words:
        raise ValueError("expected true or false")
    return words[str(value).strip().lower()]


def name(value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError("expected a name")
    return value.strip().lower()


def choice(*names: str) -> Kind[str]:
    def letters(word: str) -> str:
        return word.replace("-", "").replace("_", "")

    def kind(value: Any) -> str:
        for candidate in names:
            if letters(candidate) == letters(name(value)):
                return candidate
        raise ValueError(suggestion(value, names))

    return kind


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | Mapping)


def list_of(item: Kind[T], shortest: int, longest: int) -> Kind[tuple[T, ...]]:
    def kind(value: Any) -> tuple[T, ...]:
        entries = list(value) if _is_list(value) else None
        if entries is None or not shortest <= len(entries) <= longest:
            count = shortest if shortest == longest else f"{shortest} to {longest}"
            commas = "; a decimal needs a point, not a comma" if entries and len(entries) > longest else ""
            raise ValueError(f"expected a list of {count} entries in [ ]{commas}")
        return tuple(item(entry) for entry in entries)

    return kind


def one_or_list_of(item: Kind[T], longest: int) -> Kind[T | tuple[T, ...]]:
    return lambda value: list_of(item, 1, longest)(value) if _is_list(value) else item(value)


vector = list_of(between(-1e9, 1e9), 3, 3)
translation = list_of(between(-1e9, 1e9), 2, 6)  # a shift, or a quasicrystal's phases


def direction(value: Any) -> tuple[float, ...]:
    clean = vector(value)
    if math.hypot(*clean) < 1e-100:
        raise ValueError("a direction cannot be zero")
    return clean


def require_perpendicular(first_key: str, first: Sequence[float], second_key: str, second: Sequence[float]) -> None:
    if abs(sum(a * b for a, b in zip(first, second))) > 1e-9 * math.hypot(*first) * math.hypot(*second):
        raise InputError(f"{second_key} = {list(second)} must be perpendicular to {first_key} = {list(first)}")
