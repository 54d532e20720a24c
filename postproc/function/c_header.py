"""A function as one C header: its numbers, and the code in template.h."""

import re
import textwrap
from importlib import resources
from string import Template

import numpy as np
from numpy.typing import ArrayLike

from pgb.errors import InputError
from pgb.function import features
from postproc.function.energy import FLOOR, EnergyFunction


def header(function: EnergyFunction, prefix: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,30}", prefix):
        raise InputError(f"--prefix {prefix[:60]!r} must be a short name for C, of letters, digits and _")
    material, process, kernel = function.material, function.process, function.process.kernel
    arrays: dict[str, ArrayLike] = {
        "waves": np.concatenate(material.shells),
        "first": np.cumsum([0, *map(len, material.shells)]),
        "tops": list(map(features.top_power, material.shells)),
        "widths": features.WIDTHS,
        "shift": kernel.shift,
        "stretch": kernel.stretch,
        "centres": process.centres,
        "weights": process.weights,
        "explaining": process.explaining[np.triu_indices(len(process.weights))],
    }
    numbers = {"SHELLS": len(material.shells), "WIDTHS": len(features.WIDTHS), "POWERS": features.POWERS}
    numbers |= {"CENTRES": len(process.weights)}
    reals = {"closed": features.CLOSED, "raw": features.RAW, "floor": FLOOR, "scale": function.scale}
    reals |= {"linear": kernel.linear, "bumps": kernel.bumps, "noise": kernel.noise, "widening": function.widening}
    unit = "{:.12g} {}".format(*material.si) if material.si else "that of the samples"
    about = f"The crystal is {material.phase}, and the energies are those of {material.source}. Their unit is {unit}."
    about += " It holds only for tilts about the crystal's axis." * (function.axis is not None)
    return Template((resources.files("postproc.function") / "template.h").read_text("ascii")).substitute(
        {name: _listed(array) for name, array in arrays.items()}
        | numbers
        | {key: repr(float(value)) for key, value in reals.items()},
        p=prefix,
        # Nothing that could end the comment, or join its lines.
        about=_wrapped(re.sub(r"[^A-Za-z0-9 _.,=+()\[\]^'/-]", " ", about), "   "),
    )


def _listed(array: ArrayLike) -> str:
    numbers = list(map(repr, np.ravel(array).tolist()))
    return ",\n        ".join(", ".join(numbers[start : start + 4]) for start in range(0, len(numbers), 4))


def _wrapped(text: str, indent: str) -> str:
    return f"\n{indent}".join(textwrap.wrap(text, 116))
