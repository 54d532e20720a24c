"""The energy E = ⟨ φ K(|k|) φ/2 + F(φ) ⟩, with F = −(ε/2) φ² − (α/3) φ³ + (β/4) φ⁴.

In the Lifshitz–Petrich model K = c Πⱼ (qⱼ² − k²)². The phase-field crystal and Landau–Brazovskii energies are that one
under other names. Any other kernel gives its lowest value to F, so that K ≥ 0 always, and has its minima as `scales`.
The field keeps its mean, so no result needs converting.
"""

import math
import numbers
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, cast

import numpy as np
from numpy.polynomial import Polynomial

from pgb.arrays import Reals
from pgb.case import model_keys, values
from pgb.errors import InputError

if TYPE_CHECKING:
    from pgb.physics.kernels.shape import Shape

Multiplier = Callable[[Reals], Reals]  # of k²
_STRAINED = 0.1  # a crystal that is strained by more than this melts, or all but


@dataclass(frozen=True)
class Model:
    """The parameters of the energy. `Model.pfc`, `Model.xpfc` and `Model.lb` take those of its other forms."""

    scales: tuple[float, ...] = (1.0, 2 * math.cos(math.pi / 12))
    c: float = 1.0
    epsilon: float = 0.04
    alpha: float = 1.0
    beta: float = 1.0

    form: ClassVar[str] = "lp"
    variable: ClassVar[str] = "φ"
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
        from pgb.physics.kernels.formula import formula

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

    @property
    def mean(self) -> float | None:
        """The field's mean in a phase on its own."""
        return 0.0

    @property
    def parameters(self) -> dict[str, Any]:
        """The keys of its form, as a case file has them."""
        return asdict(self)

    @property
    def wave_number(self) -> float:
        """That of a built-in phase's first waves, before its cell relaxes: 1 if a scale is near it, or the first."""
        strained = not self.shape and any(abs(scale - 1) <= _STRAINED for scale in self.scales)
        return 1.0 if strained else self.scales[0]


@dataclass(frozen=True, repr=False)
class PhaseFieldCrystal(Model):
    density: float | None = None
    mu: float | None = None

    form = "pfc"
    variable = "ψ"

    @property
    def mean(self) -> float | None:
        return self.density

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
    form = "xpfc"


class LandauBrazovskii(Model):
    form = "lb"

    @property
    def parameters(self) -> dict[str, Any]:
        return {"xi": math.sqrt(self.c), "tau": 0.0 - self.epsilon, "gamma": 2 * self.alpha}

    def __repr__(self) -> str:
        return _as_call(self)


FORMS: dict[str, Callable[..., Model]] = {"lp": Model, "pfc": Model.pfc, "xpfc": Model.xpfc, "lb": Model.lb}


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


def centred(model: Model, mean: float) -> Model:
    """The model that φ − mean obeys."""
    epsilon = model.epsilon + (2 * model.alpha - 3 * model.beta * mean) * mean
    return replace(model, epsilon=epsilon, alpha=model.alpha - 3 * model.beta * mean)


def in_units_of(model: Model, energy: float) -> Model:
    """The model whose energy is this one's over `energy`."""
    return replace(model, **{name: getattr(model, name) / energy for name in ("c", "epsilon", "alpha", "beta")})


def symbol(model: Model, squares: Reals) -> Reals:
    """The A with A² = K, given the squared wave numbers. Only a product's, √c Πⱼ (Δ + qⱼ²), acts locally."""
    if model.shape:
        return np.sqrt(np.maximum(kernel(model, squares), 0))
    product = np.full(np.shape(squares), math.sqrt(model.c), np.result_type(squares, float))
    for scale in model.scales:
        product *= scale**2 - squares
    return product


def kernel(model: Model, squares: Reals) -> Reals:
    """K, given the squared wave numbers. The interaction is ⟨φKφ⟩/2."""
    if model.shape:
        return model.c * (model.shape.values(np.sqrt(squares)) - model.shape.lowest)
    return symbol(model, squares) ** 2


def kernel_slope(model: Model, squares: Reals) -> Reals:
    """dK/d(k²), by a complex step, which loses no digits."""
    step = 1e-30 * model.scales[0] ** 2
    return kernel(model, cast(Reals, squares + 1j * step)).imag / step


def factors(model: Model) -> list[Multiplier]:
    """The interaction's local density is half the product of the first and the last of these, each applied to φ."""
    if model.shape:
        return [np.ones_like, lambda squares: kernel(model, squares)]
    return [lambda squares: symbol(model, squares)]


def symbol_powers(model: Model, squares: Reals) -> Reals:
    """The rows aₚ in A = Σₚ aₚ (∂/∂x)²ᵖ, for in-plane waves of these squared wave numbers."""
    powers = np.zeros((len(model.scales) + 1, len(squares)))
    powers[0] = math.sqrt(model.c)
    for scale in model.scales:
        powers = powers * (scale**2 - squares) + np.roll(powers, 1, axis=0)
    return powers


def potential(model: Model) -> Polynomial:
    """F(φ)."""
    return Polynomial([0, 0, -model.epsilon / 2, -model.alpha / 3, model.beta / 4])


def uniform_energy(model: Model) -> Polynomial:
    """The energy density of a uniform field, such as the liquid."""
    return potential(model) + Polynomial([0, 0, kernel(model, np.zeros(1))[0] / 2])


def typical_curvature(model: Model, mean_square: float) -> float:
    """⟨F″⟩ for a field of this mean square, kept positive: the scale of steps and preconditioners."""
    return max(3 * model.beta * mean_square - model.epsilon, model.beta * mean_square)
