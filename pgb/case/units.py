"""What a model's units of length and of energy density are in the world, and results in those terms."""

import math
import re
from dataclasses import dataclass
from functools import cache
from typing import Any

from pgb.case import values
from pgb.errors import InputError

ANGSTROM, ELECTRONVOLT = 1e-10, 1.602176634e-19
_SHOWN = {"J/m^2": (1e-3, "mJ/m²"), "J/m": (ELECTRONVOLT / 1e-9, "eV/nm")}
_NUMBER = r"[-+−]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
_FACTOR = r"[^\W\d_²³]+(?![^\W\d_²³])(?:(?:\^|\*\*)?-?\d|⁻?[²³])?"
# Pint would work out any arithmetic, such as 9^9^9, so it is given nothing but names and small powers.
_QUANTITY = re.compile(rf"({_NUMBER}(?:\s*[*/×^]\s*{_NUMBER})*)?[\s*]*({_FACTOR}(?:(?:\s*[*/·]\s*|\s+){_FACTOR})*)")


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def _in_si(text: str, example: str, *targets: str) -> tuple[float, str]:
    """The quantity in the first of these units that fits it."""
    import pint

    if not (found := _QUANTITY.fullmatch(text)):
        raise ValueError(f'expected a number and its unit, such as "{example}"')
    number = values.between(1e-100, 1e100)(found[1] or 1)
    try:
        unit = _registry().parse_units(re.sub(r"(?<=[^\W\d])(?=-?\d)", "^", found[2]))
        for target in targets:
            if unit.is_compatible_with(target):
                return number * float(_registry().Quantity(1, unit).m_as(target)), target
    except (pint.PintError, ValueError, TypeError, AssertionError):
        raise ValueError(f'the unit {found[2]} is unknown; write one as in "{example}"') from None
    raise ValueError(f'{unit} does not convert to {" or ".join(targets)}; write a unit as in "{example}"')


def _metres(text: str) -> float:
    return _in_si(text, "0.335 Å", "m")[0]


def _joules(text: str) -> tuple[float, str]:
    return _in_si(text, "9.2e12 J/m^3", "J/m^3", "J/m^2")


def length(value: Any) -> str:
    _metres(text := str(value)[:100].strip())
    return text


def energy_density(value: Any) -> str:
    _joules(text := str(value)[:100].strip())
    return text


def boundary_energy(value: Any) -> tuple[float, str]:
    return _in_si(str(value)[:100].strip(), "1 mJ/m^2", "J/m^2", "J/m")


@dataclass(frozen=True)
class Units:
    """As the user wrote them. It is false if there are none."""

    length: str | None = None
    energy_density: str | None = None

    def __post_init__(self) -> None:
        if bool(self.length) != bool(self.energy_density):
            raise InputError(f"[units] needs units.{'energy_density' if self.length else 'length'} as well")

    def __bool__(self) -> bool:
        return bool(self.length)

    @property
    def angstroms(self) -> float:
        return _metres(self.length) / ANGSTROM if self.length else 1.0

    @property
    def per_area(self) -> bool:
        return self.energy_density is not None and _joules(self.energy_density)[1] == "J/m^2"

    def summary(self, own: dict[str, Any]) -> dict[str, Any]:
        """What these units add to a summary."""
        if not (self.length and self.energy_density):
            return {}
        metres = _metres(self.length)
        gamma = metres * _joules(self.energy_density)[0]
        sizes = {"gamma": gamma, "gamma_error": gamma, "L": metres, "disordered_width": metres}
        si = {key: None if own.get(key) is None else own[key] * size for key, size in sizes.items()}
        return {"si": si, "si_gamma_unit": "J/m" if self.per_area else "J/m^2"}


@dataclass(frozen=True)
class Scale:
    """From the model's own numbers to those that people read."""

    factor: float = 1.0
    unit: str = ""

    def label(self, name: str) -> str:
        return f"{name} ({self.unit})" if self.unit else name

    def beside(self, value: float, error: float | None = None) -> str:
        """To follow the model's own number."""
        bar = "" if error is None else f" ± {self.factor * error:.2g}"
        return f" = {self.factor * value:.{4 if error is None else 6}g}{bar} {self.unit}" * bool(self.unit)


def scales_of(*summaries: dict[str, Any]) -> tuple[Scale, Scale]:
    """Of γ and of lengths; the model's own unless all these results have the same units."""
    first, *others = map(_scales, summaries)
    alike = all(a.unit == b.unit and math.isclose(a.factor, b.factor) for each in others for a, b in zip(first, each))
    return first if alike else (Scale(), Scale())


def _scales(summary: dict[str, Any]) -> tuple[Scale, Scale]:
    si, unit = summary.get("si"), summary.get("si_gamma_unit")
    if not si or unit not in _SHOWN:
        return Scale(), Scale()
    (size, name), key = _SHOWN[unit], "gamma" if summary["gamma"] else "gamma_error"
    return Scale(si[key] / (summary[key] or 1) / size, name), Scale(si["L"] / summary["L"] / ANGSTROM, "Å")
