"""What a model's units of length and of energy density are in the world, and results in those terms."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from tokenize import TokenError
from typing import Any, NamedTuple

from pgb.case import values
from pgb.errors import InputError

ANGSTROM, ELECTRONVOLT = 1e-10, 1.602176634e-19
_SHOWN = {"J/m^2": (1e-3, "mJ/m²"), "J/m": (ELECTRONVOLT / 1e-9, "eV/nm")}
_OVER_ANGSTROM = {"mJ/m²": (0.01, "GJ/m³"), "eV/nm": (10.0, "eV/nm²"), "": (1.0, "")}
_NUMBER = r"[-+−]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
# Pint would work out any arithmetic, such as 9^9^9, so it is given nothing but names and small powers.
_QUANTITY = re.compile(rf"({_NUMBER}(?:\s*[*/×^]\s*{_NUMBER})*)?[\s*]*((?:[^\W\d]|[(°]).*)")
_POWER = r"\s*(?:\^|\*\*)\s*(?:[-−]?\d|\([-−]?\d\))|[-−]?\d|⁻?[¹²³]"
_FACTOR = re.compile(rf"\s*([*/·]?)\s*(\(*)\s*(a_?0|°?(?:(?![¹²³])[^\W\d])+)({_POWER})?((?:\s*\)(?:{_POWER})?)*)\s*")
_MEANT = {
    **dict.fromkeys(("astronomical_unit", "a.u."), "for atomic units, write bohr and hartree"),
    **dict.fromkeys(("degree_Celsius", "degree_Fahrenheit"), "write the absolute temperature, in K"),
    **dict.fromkeys(("kilobyte", "kilotesla"), "write Boltzmann's constant as k_B, and the temperature in K"),
    "ampere": "for ångströms write Å or angstrom",
    "mole": "divide a molar energy by N_A, or give it per molar volume",
}


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def _in_si(text: str, example: str, *targets: str) -> tuple[float, str]:
    """The quantity in the first of these units that fits it."""
    import pint

    found = _QUANTITY.fullmatch(text)
    factors = list(_FACTOR.finditer(found[2])) if found else []
    if not found or "".join(factor[0] for factor in factors) != found[2]:
        fix = _MEANT["a.u."] if "a.u" in text else f'expected a number and its unit, such as "{example}"'
        raise ValueError(fix)
    number, names = values.between(1e-100, 1e100)(found[1] or 1), [_named(factor[3], example) for factor in factors]
    spelt = (
        f"{sign or '*'}{opening}{name}{re.sub(_POWER, _as_power, power + closing)}"
        for name, (sign, opening, _, power, closing) in zip(names, (factor.groups("") for factor in factors))
    )
    try:
        unit = _registry().parse_expression(f"1.0{''.join(spelt)}")
        for target in targets:
            if unit.is_compatible_with(target):
                return values.between(1e-100, 1e100)(number * unit.m_as(target)), target
    except (pint.PintError, SyntaxError, TokenError, ArithmeticError, LookupError, TypeError, AssertionError):
        raise ValueError(f'the unit {found[2]} cannot be read; write one as in "{example}"') from None
    fix = next((_MEANT[name] for name in names if name in _MEANT), f'write a unit as in "{example}"')
    raise ValueError(f"{unit.units} does not convert to {' or '.join(targets)}; {fix}")


def _as_power(power: re.Match[str]) -> str:
    return f"**({re.sub(r'[^-0-9]', '', power[0].translate(str.maketrans('−⁻¹²³', '--123')))})"


def _named(word: str, example: str) -> str:
    """Pint's full name for it, unless that is a unit which no one can have meant."""
    import pint

    # A person's name may have its capital, which in a symbol would change the prefix.
    for spelling in (word, word.lower()) if len(word) > 3 else (word,):
        with suppress(pint.PintError):
            name: str = _registry().get_name(spelling)
            unit = _registry().Quantity(1, name)
            if name.startswith("degree_") or (unit.is_compatible_with("m") and unit.m_as("m") > 1):
                raise ValueError(f"{word} is the unit {name}; {_MEANT.get(name, 'no crystal is measured in that')}")
            return name
    raise ValueError(f'the unit {word} is unknown; write one as in "{example}"')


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

    @property
    def scales(self) -> "Scales":
        ones = {"gamma": 1.0, "L": 1.0}
        return scales_of(ones | self.summary(ones))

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

    def on_axis(self, name: str) -> str:
        return f"{name} ({self.unit or 'model units'})"

    def text(self, value: float) -> str:
        return f"{self.factor * value:.3g} {self.unit}".strip()

    def beside(self, value: float, error: float | None = None) -> str:
        """To follow the model's own number."""
        bar = "" if error is None else f" ± {self.factor * error:.2g}"
        return f" = {self.factor * value:.{4 if error is None else 6}g}{bar} {self.unit}" * bool(self.unit)


class Scales(NamedTuple):
    gamma: Scale
    length: Scale

    @property
    def wave_number(self) -> Scale:
        return Scale(1 / self.length.factor, self.length.unit and f"1/{self.length.unit}")

    @property
    def energy_density(self) -> Scale:
        size, unit = _OVER_ANGSTROM[self.gamma.unit]
        return Scale(size * self.gamma.factor / self.length.factor, unit)


def scales_of(*summaries: dict[str, Any]) -> Scales:
    """The model's own, unless all these results have the same units."""
    first, *others = map(_scales, summaries)
    alike = all(a.unit == b.unit and math.isclose(a.factor, b.factor) for each in others for a, b in zip(first, each))
    return Scales(*first) if alike else Scales(Scale(), Scale())


def _scales(summary: dict[str, Any]) -> tuple[Scale, Scale]:
    si, unit = summary.get("si"), summary.get("si_gamma_unit")
    if not si or unit not in _SHOWN:
        return Scale(), Scale()
    (size, name), key = _SHOWN[unit], "gamma" if summary["gamma"] else "gamma_error"
    return Scale(si[key] / (summary[key] or 1) / size, name), Scale(si["L"] / summary["L"] / ANGSTROM, "Å")
