"""A model as the user gives it. Each form turns its keys into a `Functional`, which is all that the solvers see.

The built-in forms are ⟨φ K φ/2 − (ε/2) φ² − (α/3) φ³ + (β/4) φ⁴⟩ under other names. K is c Πⱼ (qⱼ² − k²)², or any
other kernel less its lowest value, whose minima are then the `scales`.
"""

import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, cast

import numpy as np

from pgb.case import model_keys, values
from pgb.errors import InputError
from pgb.physics.functional import Functional, Held, letter_of
from pgb.physics.terms.pair import Pair
from pgb.physics.terms.product import Product
from pgb.physics.terms.quartic import Quartic

if TYPE_CHECKING:
    from pgb.physics.kernels.shape import Shape


@dataclass(frozen=True)
class Model:
    """The parameters of the energy. `Model.pfc`, `.xpfc`, `.lb` and `.custom` take those of its other forms."""

    scales: tuple[float, ...] = (1.0, 2 * math.cos(math.pi / 12))
    c: float = 1.0
    epsilon: float = 0.04
    alpha: float = 1.0
    beta: float = 1.0

    form: ClassVar[str] = "lp"
    _field: ClassVar[str] = "phi"
    _advice: ClassVar[str] = "raise epsilon or alpha"
    # Fields of the forms that have them.
    mu = cast("float | None", None)  # the chemical potential, where that is given in place of the mean
    shape = cast("Shape | None", None)  # the kernel, where that is no product

    @staticmethod
    def pfc(
        r: float,
        mean: float | None = None,
        t: float = 0.0,
        v: float = 1.0,
        scales: tuple[float, ...] = (1.0,),
        *,
        mu: float | None = None,
        kernel: str | None = None,
    ) -> "Model":
        """ψ[r + (1 + Δ)²]ψ/2 + tψ³/3 + vψ⁴/4, for a ψ of this mean or this μ. Phases that coexist find their own.

        `kernel` is an expression in k that replaces (1 − k²)².
        """
        _require_numbers(r=r, t=t, v=v, **_held(mean, mu))
        if kernel is None:
            return PhaseFieldCrystal(scales, 1.0, 0.0 - r, 0.0 - t, v, mean, mu)
        from pgb.case.formula import formula

        if not np.array_equal(np.ravel(scales), [1]):
            raise InputError("give either model.kernel or model.scales, not both: a kernel's minima are its scales")
        shape = formula(kernel := values.checked("model.kernel", model_keys.kernel, kernel))
        keys = {"r": r, "t": t, "v": v, "kernel": kernel}
        return Shaped(shape.minima, 1.0, 0.0 - r - shape.lowest, 0.0 - t, v, mean, mu, shape, tuple(keys.items()))

    @staticmethod
    def xpfc(
        mean: float | None = None,
        *,
        mu: float | None = None,
        eta: float = 1.0,
        chi: float = 1.0,
        peaks: Sequence[Sequence[float | str]] | None = None,
        lattice: str | None = None,
        temperature: float | None = None,
        width: float | None = None,
    ) -> "Model":
        """ψ(1 − C)ψ/2 − ηψ³/6 + χψ⁴/12. C has these `peaks` [k, height, width], or those of a `lattice`."""
        from pgb.physics.kernels import xpfc

        _require_numbers(eta=eta, chi=chi, **_held(mean, mu))
        given = {"peaks": peaks, "lattice": lattice, "temperature": temperature, "width": width}
        keys = {
            key: values.checked(f"model.{key}", getattr(model_keys, key), value)
            for key, value in given.items()
            if value is not None
        }
        if "peaks" in keys and len(keys) > 1:
            raise InputError(f"give either model.peaks or model.{list(keys)[1]}, not both")
        if "lattice" in keys:
            keys = {"lattice": None, "temperature": 0.0, "width": 1.0} | keys
        elif "peaks" not in keys:
            raise InputError('model.form = "xpfc" needs model.peaks, or model.lattice with its temperature')
        shape = xpfc.envelope(keys.get("peaks") or xpfc.peaks_of(**keys))
        keys |= {"eta": eta, "chi": chi}
        return Structural(shape.minima, 1.0, -shape.lowest, eta / 2, chi / 3, mean, mu, shape, tuple(keys.items()))

    @staticmethod
    def lb(*, xi: float = 1.0, tau: float, gamma: float) -> "Model":
        """ξ²[(1 + Δ)φ]²/2 + τφ²/2 − γφ³/6 + φ⁴/24."""
        _require_numbers(xi=xi, tau=tau, gamma=gamma)
        return LandauBrazovskii((1.0,), xi * xi, 0.0 - tau, gamma / 2, 1 / 6)

    @staticmethod
    def custom(
        fields: Mapping[str, Mapping[str, float]],
        kernels: Mapping[str, Any] | None = None,
        potential: str | None = None,
        filters: Mapping[str, Mapping[str, str]] | None = None,
        parameters: Mapping[str, float] | None = None,
    ) -> "Model":
        """One to four fields with any kernels and any potential, by the tables of a case file."""
        from pgb.case import sources
        from pgb.case.assembly import custom_model

        keys = {
            "fields": fields,
            "kernels": kernels,
            "potential": potential,
            "filters": filters,
            "parameters": parameters,
        }
        return custom_model(sources.from_mapping({"model": {key: own for key, own in keys.items() if own is not None}}))

    @cached_property
    def functional(self) -> Functional:
        kernel = Pair(self.shape.values, zero=self.shape.lowest) if self.shape else Product(self.c, self.scales)
        potential, held = Quartic((0, 0, -self.epsilon / 2, -self.alpha / 3, self.beta / 4)), Held(self.mean, self.mu)
        return Functional(
            repr(self), self._label, (self._field,), (held,), (kernel, potential), self.scales, self._advice
        )

    @property
    def _label(self) -> str:
        keys = sorted(self.parameters.items(), key=lambda pair: pair[0] in ("c", "scales"))
        return "model." + ", ".join(f"{key} = {_shown(value)}" for key, value in keys)

    @property
    def anchors(self) -> bool:
        """Whether an anchored slab can take it."""
        return not self.shape

    @property
    def variable(self) -> str:
        return letter_of(self.functional.names[0])

    def with_means(self, means: Sequence[float]) -> "Model | None":
        """The same at other means, if its form has any."""
        return None

    @property
    def mean(self) -> float | None:
        """The first field's mean in a phase on its own."""
        return 0.0

    @property
    def parameters(self) -> dict[str, Any]:
        """The keys of its form, as a case file has them."""
        return asdict(self)

    @property
    def wave_number(self) -> float:
        """That of a built-in phase's first waves."""
        return self.functional.wave_number


@dataclass(frozen=True, repr=False)
class PhaseFieldCrystal(Model):
    density: float | None = None
    mu: float | None = None

    form, _field, _advice = "pfc", "psi", "lower r, or bring mean nearer to 0"

    @property
    def mean(self) -> float | None:
        return self.density

    def with_means(self, means: Sequence[float]) -> Model:
        return replace(self, density=means[0], mu=None)

    @property
    def parameters(self) -> dict[str, Any]:
        keys = {"r": 0.0 - self.epsilon, **_held(self.mean, self.mu), "t": 0.0 - self.alpha, "v": self.beta}
        return keys | {"scales": self.scales}

    def __repr__(self) -> str:
        return _as_call(self)


@dataclass(frozen=True, repr=False)
class Shaped(PhaseFieldCrystal):
    shape: "Shape | None" = None
    given: tuple[tuple[str, Any], ...] = ()

    @property
    def parameters(self) -> dict[str, Any]:
        return _held(self.mean, self.mu) | dict(self.given)


class Structural(Shaped):
    form, _advice = "xpfc", "lower the temperature or raise the peaks, or bring mean nearer to eta/(2 chi)"


class LandauBrazovskii(Model):
    form, _advice = "lb", "lower tau, or raise gamma"

    @property
    def parameters(self) -> dict[str, Any]:
        return {"xi": math.sqrt(self.c), "tau": 0.0 - self.epsilon, "gamma": 2 * self.alpha}

    def __repr__(self) -> str:
        return _as_call(self)


@dataclass(frozen=True, repr=False, eq=False)
class Custom(Model):
    """`tables` are its keys, with values of the right kinds. It has none of the quartic's coefficients."""

    tables: Mapping[str, Any] = field(default_factory=dict)

    form = "custom"

    @classmethod
    def of(cls, tables: Mapping[str, Any]) -> "Custom":
        draft = cls((), math.nan, math.nan, math.nan, math.nan, tables)
        return replace(draft, scales=draft.functional.scales)

    @cached_property
    def functional(self) -> Functional:
        from pgb.case.custom import functional_of  # which loads SymPy

        return functional_of(self.tables, repr(self), self._label)

    @property
    def _label(self) -> str:
        numbers = flat({table: self.tables.get(table, {}) for table in ("fields", "parameters")})
        return "model." + ", ".join(f"{key} = {value:g}" for key, value in numbers.items()) if numbers else "this model"

    @property
    def anchors(self) -> bool:
        return False

    @property
    def mean(self) -> float | None:
        return self.functional.held[0].mean

    @property
    def mu(self) -> float | None:  # type: ignore[override]
        return self.functional.held[0].mu

    def with_means(self, means: Sequence[float]) -> Model:
        return Custom.of(
            {**self.tables, "fields": {name: {"mean": own} for name, own in zip(self.tables["fields"], means)}}
        )

    @property
    def parameters(self) -> dict[str, Any]:
        return deepcopy(dict(self.tables))

    def __repr__(self) -> str:
        return _as_call(self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Custom) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))


FORMS: dict[str, Callable[..., Model]] = {"lp": Model, "pfc": Model.pfc, "xpfc": Model.xpfc, "lb": Model.lb}


def flat(tables: Mapping[str, Any]) -> dict[str, Any]:
    """By dotted key."""
    parts = (
        {f"{name}.{key}": own for key, own in flat(value).items()} if isinstance(value, Mapping) else {name: value}
        for name, value in tables.items()
    )
    return {key: value for part in parts for key, value in part.items()}


def _shown(value: Any) -> str:
    if isinstance(value, str):
        return f'"{values.one_line(value)}"'
    return f"[{', '.join(map(_shown, value))}]" if isinstance(value, tuple | list) else f"{value:g}"


def _as_call(model: Model) -> str:
    return f"Model.{model.form}({', '.join(f'{key}={value!r}' for key, value in model.parameters.items())})"


def _held(mean: float | None, mu: float | None) -> dict[str, float]:
    if mean is not None and mu is not None:
        raise InputError("give either model.mean or model.mu, not both")
    return {key: value for key, value in (("mean", mean), ("mu", mu)) if value is not None}


def _require_numbers(**parameters: Any) -> None:
    for key, value in parameters.items():
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise InputError(f"model.{key} must be a number, not {type(value).__name__}")
