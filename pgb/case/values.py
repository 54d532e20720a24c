"""The kinds of value in a case. Each takes what the user wrote and gives the clean value, or raises ValueError."""

import math
import numbers
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from pgb.case import expression
from pgb.case.hints import hint
from pgb.errors import InputError
from pgb.files.paths import as_path

T = TypeVar("T")
Kind = Callable[[Any], T]
ROUNDED_TURN = 6.2833  # 2π, as orientation maps round it up
_ROUNDED_COSINE = 2e-3  # between two rows of a rotation matrix that is printed to three decimals


def checked(key: str, kind: Kind[T], value: Any, where: str = "") -> T:
    """The clean value, or an InputError with the place, the key and the cause."""
    try:
        return kind(value)
    except ValueError as error:
        raise InputError(one_line(f"{where}{key} = {_shown(value)}: {error}")) from None


def _shown(value: Any) -> str:
    try:
        shown = " ".join(repr(value).split("\n"))
    except (ValueError, RecursionError):  # Python prints no integer of thousands of digits
        return "..."
    return shown if len(shown) <= 60 else f"{shown[:57]}..."


def one_line(text: str) -> str:
    """With the line breaks and control characters of the user's text spelt out."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def number(value: Any) -> float:
    if isinstance(value, str):
        return expression.evaluate(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError("expected a number")
    # An integer may be too large for a float, and NumPy's shorter floats too small for the limit.
    if not abs(int(value) if isinstance(value, numbers.Integral) else float(value)) < 1e300:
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


def accuracy(value: Any) -> float | str:
    """An error in γ, or a percentage of γ, which stays text such as "1%"."""
    if isinstance(value, str) and value.rstrip().endswith("%"):
        return f"{between(1e-8, 100)(value.rstrip()[:-1]):.12g}%"
    return between(1e-70, 1e70)(value)


def integer(lowest: int, highest: int) -> Kind[int]:
    def kind(value: Any) -> int:
        clean = number(value)
        if clean != int(clean):
            raise ValueError("expected a whole number")
        if not lowest <= clean <= highest:
            raise ValueError(f"it must be at least {lowest}" if clean < lowest else f"the limit is {highest}")
        return int(clean)

    return kind


def has_unit(angle: Any) -> bool:
    return isinstance(angle, str) and expression.has_angle_unit(angle)


def angle(value: Any) -> float:
    radians = between(-1e6, 1e6)(value)
    if abs(radians) > ROUNDED_TURN and not has_unit(value):
        raise ValueError(f'a bare angle is in radians, and this is over 2π; for degrees write "{radians:g}deg"')
    return radians if abs(radians) <= 2 * math.pi else math.fmod(radians, 2 * math.pi)


def small_angle(degrees: float) -> Kind[float]:
    def kind(value: Any) -> float:
        radians = number(value)
        if not 0 <= radians <= math.radians(degrees) + 1e-12:
            bare = 0 < radians <= degrees and not has_unit(value)
            fix = f'; a bare angle is in radians, so for degrees write "{radians:g}deg"' * bare
            raise ValueError(f"it must be between 0 and {degrees:g}°{fix}")
        return radians

    return kind


def flag(value: Any) -> bool:
    words = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
    word = str(value).strip().lower() if as_list(value, 0) is None else ""
    if word not in words:
        raise ValueError("expected true or false")
    return words[word]


def name(value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError("expected a name")
    return value.strip().lower()


def path(value: Any) -> Path:
    return as_path(value, "it")


def choice(*names: str) -> Kind[str]:
    def letters(word: str) -> str:
        return word.replace("-", "").replace("_", "")

    def kind(value: Any) -> str:
        for candidate in names:
            if letters(candidate) == letters(name(value)):
                return candidate
        raise ValueError(hint(value, names))

    return kind


def sigma(highest: int) -> Kind[int | str]:
    """With a letter, as in "13b", it stays text."""

    def kind(value: Any) -> int | str:
        if isinstance(value, str):
            value = re.sub(r"(?i)^\s*(sigma|[Σ∑s])[\s=]*", "", value)
            if label := re.fullmatch(r"([0-9]+)[\s_-]*([a-z])\s*", value.lower()):
                return f"{integer(1, highest)(label[1])}{label[2]}"
        return integer(1, highest)(value)

    return kind


def as_list(value: Any, longest: int) -> list[Any] | None:
    """Its entries, of which no more than one too many are read; or None if it is no list."""
    if not isinstance(value, Iterable) or isinstance(value, str | bytes | Mapping | set | frozenset):
        return None
    try:
        return list(islice(value, longest + 1))
    except TypeError:  # an array of no dimension
        return None


def split_list(text: str) -> list[str]:
    """The entries of a list without its brackets: at its commas if it has any, and else at its spaces."""
    entries = [entry.strip() for entry in re.split(r"[,;](?![^()]*\))", text)]
    return entries if len(entries) > 1 else re.sub(r"(?<!\S)([-+])\s+|\s+(deg|rad|°)", r"\1\2", text).split()


def list_of(item: Kind[T], shortest: int, longest: int) -> Kind[tuple[T, ...]]:
    def kind(value: Any) -> tuple[T, ...]:
        entries = [value] if isinstance(value, str) and shortest > 1 else as_list(value, longest)
        if entries and len(entries) == 1 < shortest and isinstance(entries[0], str):
            entries = split_list(re.sub(r"^[\[(]([^()]*)[\])]$", r"\1", entries[0][:1000].strip()))
        if entries is None or not shortest <= len(entries) <= longest:
            count = shortest if shortest == longest else f"{shortest} to {longest}"
            commas = "; a decimal needs a point, not a comma" if entries and longest < min(len(entries), 7) else ""
            raise ValueError(f"expected a list of {count} entries in [ ]{commas}")
        return tuple(item(entry) for entry in entries)

    return kind


def one_or_list_of(item: Kind[T], longest: int) -> Kind[T | tuple[T, ...]]:
    def kind(value: Any) -> T | tuple[T, ...]:
        entries = as_list(value, longest)
        return item(value) if entries is None else list_of(item, 1, longest)(entries)

    return kind


vector = list_of(between(-1e9, 1e9), 3, 3)
translation = list_of(between(-1e9, 1e9), 2, 6)  # a shift, or a quasicrystal's phases


def euler_entries(value: Any) -> Any:
    """The three angles as written. One unit at the end of a text serves them all."""
    if (listed := as_list(value, 3)) is not None:
        if len(listed) != 1 or not isinstance(listed[0], str):
            return listed
        value = listed[0]
    if not isinstance(value, str):
        return value
    text = value[:1000].strip()
    if bracketed := re.fullmatch(r"(?i)[\[(](.*)[\])]([\sa-z°º]*)", text):
        entries, unit = split_list(bracketed[1]), bracketed[2].strip()
    else:
        entries, last = split_list(text), re.search(r"(?i)\s*(deg(rees?)?|rad|°|º)$", text)
        unit = last[1] if last and not any(map(has_unit, entries[:-1])) else ""
        entries = split_list(text[: last.start()]) if last and unit else entries
    return [f"({entry}){unit}" if unit else entry for entry in entries]


def euler(value: Any) -> tuple[float, ...]:
    entries = euler_entries(value)
    marks = [abs(each - 4 * math.pi) < 0.005 for each in list_of(number, 3, 3)(entries)]
    if all(marks) or any(mark and not has_unit(entry) for mark, entry in zip(marks, entries)):
        raise ValueError("4π is an orientation map's mark for a point with no data; leave that point out")
    return list_of(angle, 3, 3)(entries)


def quaternion(value: Any) -> tuple[float, ...]:
    clean = list_of(between(-1e9, 1e9), 4, 4)(value)
    if math.hypot(*clean) < 1e-100:
        raise ValueError("a quaternion cannot be zero")
    return clean


def require_perpendicular(first_key: str, first: Sequence[float], second_key: str, second: Sequence[float]) -> None:
    """But for rounding, unless all their entries are whole."""
    cosine = abs(sum(a * b for a, b in zip(first, second))) / math.hypot(*first) / math.hypot(*second)
    if cosine > (_ROUNDED_COSINE if any(entry % 1 for entry in (*first, *second)) else 1e-9):
        raise InputError(
            f"{second_key} = {list(second)} must be perpendicular to {first_key} = {list(first)}, "
            f"and is {math.degrees(math.asin(min(cosine, 1))):.2g}° off"
        )
