"""From the keys of a custom model to its terms."""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy

from pgb.arrays import Reals
from pgb.case import formula, hints, values
from pgb.case.formula import Tree
from pgb.errors import InputError
from pgb.physics import matrices
from pgb.physics.functional import Functional, Held
from pgb.physics.kernels.extrema import shape_of
from pgb.physics.kernels.shape import WAVE_NUMBERS
from pgb.physics.terms.pair import Pair
from pgb.physics.terms.quartic import Quartic
from pgb.physics.terms.symbolic import Symbolic, degree_of, sign
from pgb.physics.terms.term import Interaction, Potential
from pgb.physics.uniform import UNBOUNDED, Uniform, reference_means, softest_mixture, softness

MAX_FIELDS, MAX_FILTERS, MAX_PARAMETERS = 4, 8, 100
_WHOLE_POWERS = 64  # up to which a power is worked out by products
_CANCELLED = 1e6  # times a difference: the terms that leave it ten digits
_GRID_REACH, _FAR = 30, 1e4  # times the crystal's wave number: where no grid goes, and where a kernel's trend is plain


def functional_of(keys: Mapping[str, Any], identity: str, label: str) -> Functional:
    """`keys` are the model's tables, with values of the right kinds."""
    return _functional_of(json.dumps(keys), identity, label)


@lru_cache(maxsize=8)  # a list of boundaries has one model in every row
def _functional_of(text: str, identity: str, label: str) -> Functional:
    keys = {"kernels": {}, "filters": {}, "parameters": {}} | json.loads(text)
    _require_names(keys)
    names, numbers = tuple(keys["fields"]), keys["parameters"]
    kernels = {
        f"model.kernels.{one}.{other}": (kernel, (one, other))
        for one, row in keys["kernels"].items()
        for other, kernel in row.items()
    }
    filters = {
        f"model.filters.{name}.kernel": (own["kernel"], (own["field"],) * 2) for name, own in keys["filters"].items()
    }
    pairs = {
        key: values.checked(key, partial(_pair, pair=(names.index(one), names.index(other)), numbers=numbers), kernel)
        for key, (kernel, (one, other)) in (kernels | filters).items()
    }
    kind = partial(_potential, channels=[*names, *keys["filters"]], numbers=numbers)
    potential: Potential = values.checked("model.potential", kind, keys["potential"])
    terms: tuple[Interaction | Potential, ...] = *(pairs[key] for key in kernels), potential
    own_filters = tuple(pairs[key] for key in filters)
    held, advice = (
        tuple(Held(**own) for own in keys["fields"].values()),
        "deepen the kernel's minimum, or change a mean",
    )
    # Its scales are not known yet, so it must not pass for the finished one.
    draft = Functional(f"{identity} at first", label, names, held, terms, (1.0,), advice, own_filters)
    for key, pair in pairs.items():
        _require_finite(key, pair, np.zeros(1))
    functional = replace(draft, identity=identity, scales=_scales(draft))
    for key, pair in pairs.items():
        _require_finite(key, pair, np.linspace(0, _GRID_REACH * max(functional.scales), 3001))
    _require_bounded(functional)
    return functional


def _require_names(keys: dict[str, Any]) -> None:
    tables = {"fields": MAX_FIELDS, "filters": MAX_FILTERS, "parameters": MAX_PARAMETERS}
    for table, most in tables.items():
        if len(keys[table]) > most:
            raise InputError(f"model.{table} has {len(keys[table])} entries, and the limit is {most}")
    names = [(name, table) for table in tables for name in keys[table]]
    for name, table in names:
        if name in formula.RESERVED or formula.names_in(name) != {name} or len(name) > 40:
            why = (
                "is taken by k, pi or a function"
                if name in formula.RESERVED
                else "must be up to 40 letters, digits or _"
            )
            raise InputError(values.one_line(f"model.{table}.{name[:40]}: that name {why}; choose another"))
        if (first := next(home for other, home in names if other == name)) != table:
            raise InputError(f"model.{first}.{name} and model.{table}.{name} have one name; choose another")
    for name, own in keys["filters"].items():
        if missing := {"field", "kernel"} - own.keys():
            raise InputError(f"model.filters.{name} needs the key {min(missing)}")
    used = [(f"filters.{name}.field", own["field"]) for name, own in keys["filters"].items()]
    for one, row in keys["kernels"].items():
        for other in row:
            used += [(f"kernels.{one}.{other}", one), (f"kernels.{one}.{other}", other)]
            if one != other and one in keys["kernels"].get(other, ()):
                raise InputError(
                    values.one_line(f"give either model.kernels.{one}.{other} or model.kernels.{other}.{one}")
                )
    for key, name in used:
        if name not in keys["fields"]:
            fix = hints.hint(name, keys["fields"])
            raise InputError(values.one_line(f"model.{key[:100]}: the field {name[:40]} is unknown; {fix}"))
    spoken = formula.names_in(keys["potential"]) | {name for _, name in used}
    for name in keys["fields"].keys() - spoken:
        raise InputError(
            f"model.fields.{name} is in no kernel, no filter and not in the potential; use it, or remove it"
        )


def _symbolic(tree: Tree, symbols: Mapping[str, Any]) -> Any:
    """Numbers are worked out as floats, since SymPy would take 9^9^9 at its word."""

    def absolute(value: Any) -> Any:
        return value * sign(value)

    def power(base: Any, exponent: Any) -> Any:
        whole = isinstance(exponent, float) and exponent % 1 == 0 and abs(exponent) <= _WHOLE_POWERS
        return base ** (int(exponent) if whole else exponent)

    def either(name: str, on_symbols: Callable[..., Any], *operands: Any) -> Any:
        if all(isinstance(operand, float) for operand in operands):
            with np.errstate(all="ignore"):
                found = float(formula.FLOATS.operations[name](*map(np.float64, operands)))
        else:
            found = on_symbols(*operands)
            found = (float(found) if found.is_real else math.nan) if found.is_number else found
        if not (math.isfinite(found) if isinstance(found, float) else not found.has(sympy.zoo, sympy.nan)):
            raise ValueError("a part of it has no finite value")
        return found

    operations = formula.OPERATIONS | {name: getattr(sympy, name) for name in formula.SMOOTH} | {"pow": power}
    operations |= {
        "abs": absolute,
        "max": lambda one, other: (one + other + absolute(one - other)) / 2,
        "min": lambda one, other: (one + other - absolute(one - other)) / 2,
    }
    arithmetic = formula.Arithmetic(float, {name: partial(either, name, own) for name, own in operations.items()})
    return sympy.S.One * arithmetic.value(tree, symbols)


def _pair(text: str, pair: tuple[int, int], numbers: Mapping[str, float]) -> Pair:
    tree = formula.kernel_tree(text, numbers)
    kernel, some = formula.kernel_of(tree), np.array([0.3, 1.7])
    local = degree_of(_symbolic(tree, {"k": sympy.Symbol("k")})) < math.inf and np.array_equal(
        kernel(some), kernel(-some)
    )
    return Pair(kernel, pair, local)


def _potential(text: str, channels: list[str], numbers: Mapping[str, float]) -> Potential:
    if "k" in formula.names_in(text):
        raise ValueError("a potential acts at each point, and cannot have k; put that into a kernel or a filter")
    symbols = {name: sympy.Symbol(f"v{place}") for place, name in enumerate(channels)}
    expected = f'an expression in {", ".join(channels)}, such as "{channels[0]}^4/4"'
    expression = _symbolic(formula.parsed(text, channels, numbers, expected), symbols)
    if len(symbols) == 1 and degree_of(expression) == 4:
        coefficients = [float(each) for each in sympy.Poly(expression, *symbols.values()).all_coeffs()[::-1]]
        if len(coefficients) == 5 and coefficients[4] > 0:
            return Quartic(tuple(coefficients))
    return Symbolic(expression, list(symbols.values()))


def _require_finite(key: str, pair: Pair, k: Reals) -> None:
    if not (finite := np.isfinite(pair.kernel(k**2))).all():
        raise InputError(f"{key} is not finite at k = {k[finite.argmin()]:.3g}")


def _scales(functional: Functional) -> tuple[float, ...]:
    """The minima of the softest mixture, or failing that those of the first field alone."""
    means, uniform = reference_means(functional), Uniform(functional)
    given = ", ".join(f"{name} = {mean:g}" for name, mean in zip(functional.names, means))
    if np.isnan(means).any():
        raise InputError(f"with {functional.label}, no uniform state has this mu; give a mean in its place")
    if not (np.isfinite(uniform.energy(means)) and np.isfinite(hessian := uniform.hessian(means)).all()):
        raise InputError(
            f"model.potential has no finite value or derivative at the means {given}: they are outside its domain, "
            "as where a logarithm's argument is not positive"
        )

    def alone(k: Reals) -> Reals:
        with np.errstate(all="ignore"):
            return functional.response(k**2, hessian)[0, 0]

    mixture, first = softest_mixture(functional, means), functional.names[0]
    # Far beyond the crystal's waves the mixture's cost is lost in rounding, or a filter takes it down without end.
    k = np.geomspace(*WAVE_NUMBERS, 5000)
    with np.errstate(all="ignore"):
        costs = mixture(k**2)[0]
        sound = np.logical_and.accumulate(abs(alone(k)) <= _CANCELLED * np.maximum(abs(costs), abs(costs[0])))
        last = k[1:][sound[1:] & (np.diff(costs) >= 0)].max(initial=0)
    for cost in [lambda k: mixture(np.minimum(k, last) ** 2)[0]] * (len(means) > 1) + [alone]:
        try:
            return shape_of(cost).minima
        except ValueError as error:
            cause = error
    order = "; list first the field that carries the crystal" * (len(means) > 1)
    raise InputError(f"model.kernels.{first}.{first}, with the first field's other terms at {given}: {cause}{order}")


def _require_bounded(functional: Functional) -> None:
    """As far as can be told before the solve. A filter may make it unbounded far from the crystal, and do no harm."""
    with np.errstate(all="ignore"):
        near, far = np.moveaxis(functional.kernel((max(functional.scales) * np.array([_FAR / 10, _FAR])) ** 2), 2, 0)
    if np.isfinite(far).all():
        metric = np.diag(np.where(far.diagonal() != 0, abs(far.diagonal()), 1))
        before, after = (matrices.relative(each, metric)[0][0] for each in (near, far))
        if after < min(2 * before, -1e-9):
            raise InputError(f"with these model.kernels, {UNBOUNDED}: short waves gain without end as k grows")
    softness(functional)
