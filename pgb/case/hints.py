"""What to write instead. A word of the field is looked up before any guess at a slip of the finger."""

import difflib
from collections.abc import Iterable, Mapping

_MELT = 'a melt is phase = "liquid"'
PHASES = {
    **dict.fromkeys(("hexagonal", "hexagons", "hexagon"), "write hex for the phase in 2D, or hcp for that in 3D"),
    **dict.fromkeys(("triangular", "triangle", "tri", "cylinders", "cylinder", "cylindrical"), "write hex"),
    **dict.fromkeys(("stripe", "stripes", "striped", "smectic", "layers", "lam"), "write lamellar"),
    **dict.fromkeys(("melt", "fluid", "uniform", "disordered", "constant", "homogeneous"), _MELT),
    **dict.fromkeys(("cubic", "spheres"), "write bcc, fcc or a15"),
    **dict.fromkeys(
        ("sc", "diamond", "honeycomb", "graphene", "kagome", "octagonal", "tetragonal", "sigma", "c14", "c15"),
        "it is not built in, so define it in a table [phases.NAME]",
    ),
}
KEYS = {
    **dict.fromkeys(("theta", "θ", "tilt"), "set left.angle and right.angle, or pass --theta"),
    "misorientation": "set boundary.angle, or pass --misorientation",
    **dict.fromkeys(("sigma", "σ", "csl"), "write boundary.sigma for Σ; solver.sigma is the steepness of the start"),
    **dict.fromkeys(
        ("plane", "hkl", "miller"), "write boundary.plane for Miller indices, or left.normal for a Cartesian normal"
    ),
    "orientation": "give the grain axis and angle, normal and up, euler, or quaternion",
    "preset": "preset goes at the top of the file, before any [table]",
    **dict.fromkeys(("psi0", "psi_0", "psibar", "psi_bar", "density", "n0"), 'write model.mean, with form = "pfc"'),
    **dict.fromkeys(("cif", "structure"), "write file, in a table [phases.NAME]"),
    **dict.fromkeys(("positions", "basis", "atoms"), "write sites, in a table [phases.NAME]"),
}
FUNCTIONS = {
    **{f"{name}d": f"write {name}(30deg) for degrees" for name in ("sin", "cos", "tan")},
    **{f"{name}d": f"{name} gives radians, which is what an angle takes" for name in ("asin", "acos", "atan")},
    **dict.fromkeys(("radians", "d", "o"), "write degrees as 30deg"),
    **dict.fromkeys(("np", "math", "numpy"), "leave out the name of the module"),
    "e": "write exp(1), or a power of ten as 1e-3",
    "ln": "write log",
    "x": "write a product with *",
}


def hint(word: str, known: Iterable[str], meanings: Mapping[str, str] | None = None) -> str:
    spelt, word = {name.lower(): name for name in known}, word.lower()
    if meanings and word in meanings:
        return meanings[word]
    close = [name for name in spelt if len(word) > 2 and name.startswith(word)]
    # A short word is a slip away from too many others.
    close = close or difflib.get_close_matches(word[:40], spelt, cutoff=0.65 if len(word) <= 4 else 0.75)
    close = [name for name in close if name[:1] == word[:1] or len(word) > 4]
    return f"did you mean {spelt[close[0]]}?" if close else f"the choices are {', '.join(spelt.values())}"
