"""The kinds of value that describe a model."""

from typing import Any

from pgb.case import values
from pgb.physics.kernels.shape import WAVE_NUMBERS


def kernel(value: Any) -> str:
    from pgb.case.formula import formula

    if not isinstance(value, str):
        raise ValueError('expected an expression in k, in quotes, such as "(1 - k^2)^2"')
    formula(text := value.strip())
    return text


def expression(value: Any) -> str:
    """It is parsed once the model's names are known."""
    if callable(value):
        raise ValueError('expected an expression as text, such as "n^4/4"')
    return value.strip() if isinstance(value, str) else repr(values.number(value))


def field_name(value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError("expected a field's name")
    return value.strip()


def _peak(value: Any) -> tuple[float, ...]:
    if len(entries := values.as_list(value, 3) or []) != 3:
        raise ValueError("expected a list of peaks, each [k, height, width], as in [[8.9, 0.97, 1]]")
    clean = tuple(map(values.number, entries))
    for name, entry in zip(("k", "height", "width"), clean):
        lowest, highest = (1e-3, 1e3) if name == "height" else WAVE_NUMBERS
        if not lowest <= entry <= highest:
            raise ValueError(f"a peak's {name} must be positive, between {lowest:g} and {highest:g}")
    return clean


peaks = values.list_of(_peak, 1, 8)
lattice = values.choice("bcc", "fcc")
temperature = values.between(0, 1e3)
width = values.between(1e-3, 1e3)
