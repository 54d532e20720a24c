"""Energies from an independent serial solver, at converged resolution unless the case fixes it.

`gamma` is what descent from the blend reaches; where that is a saddle, `minimum` is a minimum below it.
"""

import shlex
from typing import NamedTuple

from commands import ROOT
from solving import ONE_SCALE, PFC, STRIPES, both

CUBIC = "--set model.scales=[1] --set model.epsilon=0.015"
# Each has its options, its energy density and the tolerance.
BULK = {
    "hex": ("", -0.00555278470535488, 1e-13),
    "hex, relaxed": ("--set bulk.relax_cell=true", -0.0055547464135672, 1e-12),
    "lamellar": ("--set left.phase=lamellar", -0.00108365089868409, 1e-13),
    "dodecagonal": ("--set left.phase=dodecagonal", -0.00479868987, 1e-9),
    "bcc": (f"--set left.phase=bcc {CUBIC}", -0.00411581579366538, 1e-12),
    "fcc": (f"--set left.phase=fcc {CUBIC}", -0.0033071477893, 1e-11),
    "gyroid": (
        "--set left.phase=gyroid --set model.scales=[1] --set model.epsilon=0.1 --set model.alpha=0.3",
        -0.00181746834,
        1e-9,
    ),
}


class Boundary(NamedTuple):
    options: str
    dimension: int
    gamma: float
    tolerance: float
    minimum: float | None = None


_LAMELLAE = f"--L 8pi {both('lamellar')} {STRIPES}"
BOUNDARIES = {
    "16": Boundary("", 2, 0.0803346, 1e-6),
    "13": Boundary("--theta 13pi/63", 2, 0.083042, 1e-5),
    "11": Boundary("--theta 11pi/63", 2, 0.042307, 2e-5),
    "17": Boundary("--theta 17pi/63", 2, 0.088379, 2e-5, minimum=0.08811),
    "18": Boundary("--theta 18pi/63", 2, 0.091608, 2e-5, minimum=0.091229),
    "preset 16": Boundary("--preset paper", 2, 0.0815402, 1e-6),
    "preset 13": Boundary("--preset paper --theta 13pi/63", 2, 0.0856661, 1e-6),
    "preset 11": Boundary("--preset paper --theta 11pi/63", 2, 0.0520696, 1e-6),
    "short slab": Boundary("--L 10pi", 2, 0.08419071, 1e-7),
    "grain moved": Boundary("--L 10pi --set right.translation=[0.5,0.25,0]", 2, 0.08408224, 1e-7),
    "one scale": Boundary(f"--L 12pi --theta 0.75 {ONE_SCALE}", 2, 0.0036692, 1e-6),
    "asymmetric": Boundary(f"--L 6pi --set left.angle=-11deg --set right.angle=17deg {ONE_SCALE}", 4, 0.00385, 2e-5),
    "lamellar tilt": Boundary(f"{_LAMELLAE} --set left.angle=-70deg --set right.angle=40deg", 2, 0.00902690, 1e-7),
    "lamellar twist": Boundary(
        f"{_LAMELLAE} --set left.angle=90deg --set right.angle=90deg --set right.axis=[0,-4,3]", 2, 0.00273135, 1e-7
    ),
    "bcc tilt": Boundary(f"--L 6pi --theta 20deg {both('bcc')} {ONE_SCALE}", 3, 0.0022554, 1e-6, minimum=0.0022143),
}
COMMENSURATE = "--L 10pi --theta 'atan(sqrt(3)/2)'", -0.00417391273559, 1e-10  # E, since γ has a wall term


class Free(NamedTuple):
    """From an independent periodic solver: the lowest γ that random translations led to, and the next one."""

    options: str
    gamma: float
    tolerance: float
    excess_mass: float | None = None
    second: float | None = None


def _cubic(phase, epsilon, alpha, normals, ups):
    sides = zip(("left", "right"), normals, ups)
    turns = " ".join(f"--set {side}.normal=[{normal}] --set {side}.up=[{up}]" for side, normal, up in sides)
    return (
        f"--free --set model.scales=[1] --set model.epsilon={epsilon} --set model.alpha={alpha} {both(phase)} {turns}"
    )


FREE = {
    "hexagonal Σ7": Free(f"--free {PFC} --theta 'atan(sqrt(3)/5)'", 0.017390808, 1e-8, -0.138181),
    "hexagonal Σ7, other plane": Free(f"--free {PFC} --theta 'atan(sqrt(3)/9)'", 0.019102736, 1e-8, -0.158838),
    "paper": Free("--free", 0.079892, 4e-6),
    "paper's Σ13": Free("--free --theta 'atan(sqrt(3)/7)'", 0.0807349, 2e-6, second=0.081041),
    "bcc Σ5": Free(_cubic("bcc", 0.0125, 0.75, ("3,1,0", "3,-1,0"), ["0,0,1"] * 2), 0.0063275, 1e-6, second=0.0064338),
    "gyroid twin": Free(
        _cubic("gyroid", 0.3, 0.4, ["2,1,1"] * 2, ("0,1,-1", "0,-1,1")), 0.0102786, 1e-6, second=0.0112041
    ),
}


class Hard(NamedTuple):
    """Low angles and large cells. `gamma` is the lowest of independent solvers, unless a comment says otherwise."""

    options: str
    gamma: float
    tolerance: float


HEXAGONS = "--free --set model.form=pfc --set model.r=-0.3 --set model.mean=-0.3"
BCC = f"--free --set model.form=pfc --set model.r=-0.2 --set model.mean=-0.25 {both('bcc')}"


def _bcc(*axes):
    keys = ("left.normal", "left.up", "right.normal", "right.up")
    return " ".join([BCC, *(f"--set {key}=[{axis}]" for key, axis in zip(keys, axes))])


_GENERAL = _bcc(
    "0.5885964255284106,-0.6655047955080978,-0.45897452544874745",
    "-0.33210049570807176,-0.7166688643258409,0.6132658474563562",
    "0.46079703437220326,-0.7844968637210701,0.41500694443055636",
    "-0.8559375421600569,-0.2692202165671367,0.4414650596735203",
)
HARD = {
    "7.9°": Hard(f"{HEXAGONS} --theta 'atan(sqrt(3)/25)'", 0.0131612, 1e-5),
    "4.0°": Hard(f"{HEXAGONS} --theta 'atan(sqrt(3)/49)'", 0.0089204, 1e-5),  # pgb's own, on its polynomial slab
    "2.0°": Hard(f"{HEXAGONS} --theta 'atan(sqrt(3)/99)' --accuracy 2e-5", 0.005582, 2e-5),
    "exactly 4°": Hard(f"{HEXAGONS} --theta 2deg --accuracy 5e-5", 0.008852, 5e-5),  # interpolated
    "bcc (11 1 0)": Hard(_bcc("11,1,0", "0,0,1", "11,-1,0", "0,0,1"), 0.0043977, 1e-5),
    "bcc Σ61 twist": Hard(_bcc("1,0,0", "0,11,1", "1,0,0", "0,11,-1"), 0.005190, 1e-5),
    "general bcc, snapped": Hard(f"{_GENERAL} --snap 2deg --accuracy 1%", 0.005728, 6e-5),
}


class Ground(NamedTuple):
    """From an independent periodic solver: the lowest state of up to `cells` periods, and that of one period."""

    options: str
    cells: int
    periods: int
    gamma: float
    plain: float
    tolerance: float


_COLD = "--set model.r=-0.4 --set model.mean=-0.36"
GROUND = {
    "Σ5 (310)": Ground(f"{BCC} --set boundary.plane=[3,1,0]", 4, 3, 0.005603, 0.006327, 1e-5),
    "Σ9 (221)": Ground(f"{BCC} --set boundary.plane=[2,2,1]", 3, 3, 0.005151, 0.005344, 1e-5),
    "Σ9 (114), cold": Ground(f"{BCC} {_COLD} --set boundary.plane=[1,1,4]", 4, 4, 0.008684, 0.010820, 3e-5),
    "Σ13 (510)": Ground(f"{BCC} --set boundary.plane=[5,1,0]", 3, 1, 0.006027, 0.006027, 1e-5),
}


class Fields(NamedTuple):
    """From an independent periodic solver. e and μ are good to 1e-8, and an excess to 0.1%."""

    options: str
    bulk_energy: float
    mu: dict[str, float]
    gamma: float
    excess: dict[str, float]
    tolerance: float


def example(name):
    return shlex.quote(str(ROOT / f"jobs/cases/{name}.toml"))


def custom(**keys):
    """As options, with __ for the dots of a key."""
    settings = (f"model.{key.replace('__', '.')}={value}" for key, value in ({"form": "custom"} | keys).items())
    return " ".join(f"--set {shlex.quote(setting)}" for setting in settings)


HEX_7 = "--set boundary.angle=2*atan(sqrt(3)/5)"
ENTROPY = custom(
    fields__n__mean=-0.3, kernels__n__n="(1 - k^2)^2 - 1.2", potential="((1 + n)*log(1 + n) + (1 - n)*log(1 - n))/2"
)
BINARY = custom(
    fields__n__mean=0,
    fields__c__mean=0.2,
    kernels__n__n="(1 - k^2)^2 - 0.02",
    kernels__c__c="4*k^2",
    filters__s__field="n",
    filters__s__kernel="k^4 - k^2",
    potential="n^4/4 - 0.2*n^3 - 0.9*c^2*n^2 + 0.044*c^2 + c^4 + 0.1*c*n*s",
)
BINARY_BCC = f"{BINARY} {both('bcc')} " + custom(
    kernels__n__n="(1 - k^2)^2 + 0.06", potential="n^4/4 - n^3/4 - 0.9*c^2*n^2 + 0.044*c^2 + c^4 + 0.1*c*n*s"
)
FIELDS = {
    "entropy": Fields(f"{ENTROPY} {HEX_7}", 0.029592460, {"n": -0.3005126}, 0.029784, {"n": -0.06619}, 4e-6),
    "binary": Fields(
        example("binary-pfc"),
        -0.000380368,
        {"n": -0.03576886, "c": 0.01077073},
        0.01499414,
        {"n": -0.09835, "c": -0.5061},
        1e-6,
    ),
    "binary bcc": Fields(
        f"{BINARY_BCC} --set boundary.plane=[3,1,0]",
        0.001857565,
        {"n": -0.02900217, "c": 0.02429434},
        0.00653924,
        {"n": -0.07148, "c": -0.21017},
        1e-6,
    ),
    "binary XPFC": Fields(
        example("binary-xpfc"),
        0.001443395,
        {"n": -0.01900456, "c": -0.03142158},
        0.016712,
        {"n": -0.0949, "c": 0.04394},
        4e-6,
    ),
    "boron nitride": Fields(
        example("boron-nitride"), 0.047530702, {"B": -0.64160968, "N": -0.64160968}, 0.1187768, {}, 4e-6
    ),
}
