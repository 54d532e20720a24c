"""Whole runs against D, the time that Dedalus takes for the paper's boundary. Each must also give the right γ."""

import argparse
import re
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

from processes import Measured, Rows, alternate, measure, pgb_run, ratios


def settings(*keys: str) -> list[str]:
    return [f"--set={key}" for key in keys]


def one_scale(epsilon: float, alpha: float) -> list[str]:
    return settings("model.scales=[1]", f"model.epsilon={epsilon}", f"model.alpha={alpha}")


def oriented(phase: str, **sides: tuple[str, str]) -> list[str]:
    keys = (
        (f"{side}.phase={phase}", f"{side}.normal={normal}", f"{side}.up={up}") for side, (normal, up) in sides.items()
    )
    return settings(*(key for side in keys for key in side))


PLAIN, LBFGS = settings("solver.stability=false"), ["--method", "lbfgs"]
STANDARD, FINE = ["--N", "384", "--NF", "7", *PLAIN], ["--accuracy", "1e-6", *PLAIN]
GENERAL, TWIST = ([str(Path(__file__).with_name("cases") / f"bcc-{name}.toml")] for name in ("general", "twist"))
TWIST_ABOVE_ITS_SADDLE = ["--accuracy", "2.5e-5"]
LOW_ANGLE = ["--theta", "5deg", "--L", "20pi", *LBFGS, *settings("bulk.relax_cell=true"), *one_scale(0.03, 0.9)]
SIGMA_7 = ["--free", "--theta", "atan(sqrt(3)/5)", *one_scale(0.03, 0.9)]
SIGMA_5 = [
    "--free",
    *one_scale(0.0125, 0.75),
    *oriented("bcc", left=("[3,1,0]", "[0,0,1]"), right=("[3,-1,0]", "[0,0,1]")),
]
TWIN = [
    "--free",
    *one_scale(0.3, 0.4),
    *oriented("gyroid", left=("[2,1,1]", "[0,1,-1]"), right=("[2,1,1]", "[0,-1,1]")),
]
PAPER = 0.0803346, 1e-6


class Target(NamedTuple):
    words: list[str]
    gamma: tuple[float, float]  # from other solvers, with its error
    times_a_d: float  # how many such runs must fit into D
    megabytes: int | None = None
    ranks: int = 1


HEX = ["--free", *settings("model.form=pfc", "model.r=-0.3", "model.mean=-0.3")]
BCC = ["--free", *settings("model.form=pfc", "model.r=-0.2", "model.mean=-0.25")]
SNAPPED = oriented(
    "bcc",
    left=(
        "[0.5885964255284106,-0.6655047955080978,-0.45897452544874745]",
        "[-0.33210049570807176,-0.7166688643258409,0.6132658474563562]",
    ),
    right=(
        "[0.46079703437220326,-0.7844968637210701,0.41500694443055636]",
        "[-0.8559375421600569,-0.2692202165671367,0.4414650596735203]",
    ),
)
HARD = {
    "hex tilt of 7.9°": Target([*HEX, "--theta", "atan(sqrt(3)/25)"], (0.0131612, 1e-5), 20, 1000),
    "hex tilt of 4.0°": Target([*HEX, "--theta", "atan(sqrt(3)/49)"], (0.0089204, 1e-5), 8, 1000),
    "hex tilt of 2.0°": Target([*HEX, "--theta", "atan(sqrt(3)/99)", "--accuracy", "2e-5"], (0.005582, 2e-5), 1, 1000),
    "hex tilt of exactly 4°": Target([*HEX, "--theta", "2deg", "--accuracy", "5e-5"], (0.008852, 5e-5), 3, 1000),
    "bcc (11 1 0) tilt": Target(
        [*BCC, *oriented("bcc", left=("[11,1,0]", "[0,0,1]"), right=("[11,-1,0]", "[0,0,1]"))],
        (0.0043977, 1e-5),
        8,
        1000,
    ),
    "bcc Σ61 twist": Target(
        [*BCC, *oriented("bcc", left=("[1,0,0]", "[0,11,1]"), right=("[1,0,0]", "[0,11,-1]"))],
        (0.005190, 1e-5),
        3,
        1000,
    ),
    "general bcc, snapped": Target([*BCC, *SNAPPED, "--snap", "2deg", "--accuracy", "1%"], (0.005728, 6e-5), 10, 1000),
}
EIGHTH_ORDER = settings("model.form=pfc", "model.r=-0.2", "model.mean=-0.24", "model.kernel=(1-k^2)^2+2*(1-k^2)^4")
ONE_PEAK = settings("model.form=xpfc", "model.mean=0.05", 'model.peaks=[["4*pi/sqrt(3)",0.97,1]]')
XPFC_BCC = settings("model.form=xpfc", "model.mean=-0.03", "model.lattice=bcc", "model.temperature=0.1")
OTHER_MODELS = {
    "Eighth order, hexagonal Σ7": Target(
        [*EIGHTH_ORDER, "--theta", "atan(sqrt(3)/5)", "--accuracy", "5e-7"], (0.0122843, 5e-7), 10, 1000
    ),
    "XPFC, hexagonal Σ7": Target(
        [*ONE_PEAK, "--theta", "atan(sqrt(3)/5)", "--accuracy", "1e-6"], (0.0175038, 1e-6), 10, 1000
    ),
    "XPFC, bcc Σ5": Target(
        [*XPFC_BCC, *settings("boundary.plane=[3,1,0]"), "--accuracy", "2e-5"], (0.009736, 2e-5), 1, 1000
    ),
}
BCC_TWIN, COLD = [*BCC, *settings("left.phase=bcc")], settings("model.r=-0.4", "model.mean=-0.36")
SIGMA_5_CELLS = [*BCC_TWIN, *settings("boundary.plane=[3,1,0]"), "--cells", "4"]
GROUND_STATES = {
    "Σ5 (310), --cells 4": Target(SIGMA_5_CELLS, (0.005603, 1e-5), 1 / 0.4, 500),
    "Σ5 (310), --cells 4, two ranks": Target(SIGMA_5_CELLS, (0.005603, 1e-5), 1.7 / 0.4, 500, ranks=2),
    "Σ9 (221), --cells 3": Target(
        [*BCC_TWIN, *settings("boundary.plane=[2,2,1]"), "--cells", "3"], (0.005151, 1e-5), 2
    ),
    "Cold Σ9 (114), --cells 4": Target(
        [*BCC_TWIN, *COLD, *settings("boundary.plane=[1,1,4]"), "--cells", "4"], (0.008684, 3e-5), 1 / 1.5, 500
    ),
    "Σ13 (510), --cells 3": Target(
        [*BCC_TWIN, *settings("boundary.plane=[5,1,0]"), "--cells", "3"], (0.006027, 1e-5), 2
    ),
}
EXAMPLES, BINARY_BCC = (
    Path(__file__).parent.parent / "jobs/cases",
    str(Path(__file__).with_name("cases") / "binary-bcc.toml"),
)
ENTROPY = settings(
    *("model.form=custom", "model.fields.n.mean=-0.3", "model.kernels.n.n=(1-k^2)^2-1.2"),
    *("model.potential=((1+n)*log(1+n)+(1-n)*log(1-n))/2", "boundary.angle=2*atan(sqrt(3)/5)"),
)
FIELDS = {
    name: Target([*words, "--accuracy", str(tolerance / 2)], (gamma, tolerance), 1 / cost)
    for name, words, gamma, tolerance, cost in (
        ("One field with an entropy, Σ7", ENTROPY, 0.029784, 4e-6, 0.1),
        ("Binary crystal, Σ7", [str(EXAMPLES / "binary-pfc.toml")], 0.01499414, 1e-6, 0.1),
        ("Binary crystal, bcc Σ5", [BINARY_BCC], 0.00653924, 1e-6, 0.15),
        ("Binary XPFC, Σ7", [str(EXAMPLES / "binary-xpfc.toml")], 0.016712, 4e-6, 0.33),
        ("Boron nitride, Σ7", [str(EXAMPLES / "boron-nitride.toml")], 0.1187768, 4e-6, 0.25),
    )
}
ONE_GRID = ["--L", "240", "--N", "800", "--NF", "12", "--starts", "1"]
TARGETS = {
    "General bcc, two ranks": Target(GENERAL, (0.002765, 6e-6), 1, 2000, ranks=2),
    "General bcc with the stability test, two ranks": Target(
        [*GENERAL, *settings("solver.stability=true")], (0.002765, 6e-6), 0.5, 2000, ranks=2
    ),
    "bcc twist to 2.5e-5, two ranks": Target([*TWIST, *TWIST_ABOVE_ITS_SADDLE], (0.007525, 1e-5), 1, ranks=2),
    "5° tilt": Target(LOW_ANGLE, (0.0149126, 9e-6), 3),
    "Paper's case to 1e-6, L-BFGS": Target([*FINE, *LBFGS], PAPER, 80),
    "Paper's case to 1e-6, AA-BPG": Target(FINE, PAPER, 50),
    "N = 384, NF = 7, L-BFGS": Target([*STANDARD, *LBFGS], PAPER, 25, 300),
    "N = 384, NF = 7, AA-BPG": Target(STANDARD, PAPER, 15, 300),
    "N = 4096, NF = 7": Target(["--N", "4096", "--NF", "7", *PLAIN], PAPER, 4, 1500),
    "Free hexagonal Σ7": Target(SIGMA_7, (0.017390808, 1e-8), 12, 1000),
    "Free bcc Σ5": Target(SIGMA_5, (0.0063275, 1e-6), 8, 1000),
    "Free gyroid twin": Target(TWIN, (0.0102786, 1e-6), 6, 1000),
    "Free gyroid twin, two ranks": Target(TWIN, (0.0102786, 1e-6), 9, 1000, ranks=2),
    **{f"Free {name}": target for name, target in HARD.items()},
    **OTHER_MODELS,
    **GROUND_STATES,
    **FIELDS,
}


def mismatch(name: str, gamma: float, error: float, known: tuple[float, float]) -> list[str]:
    wrong = abs(gamma - known[0]) > error + known[1]
    return [f"{name} gave γ = {gamma} ± {error:.1e}, and should give {known[0]} ± {known[1]:.0e}"] * wrong


def targets(arguments: argparse.Namespace) -> Rows:
    tasks = {name: partial(pgb_run, target.words, target.ranks) for name, target in TARGETS.items()}
    if arguments.dedalus_script:
        command = [arguments.dedalus, arguments.dedalus_script, "16", "40", "767", "7", "1e-8"]
        tasks["Dedalus"] = partial(measure, command)
    runs: dict[str, list[Measured]] = alternate(arguments.repeats, **tasks)
    seconds = {name: [run.seconds for run in results] for name, results in runs.items()}
    mismatches: list[str] = []
    if "Dedalus" in runs:
        printed = re.search(r"gamma=(\S+)", runs["Dedalus"][0].output)
        mismatches += mismatch("Dedalus", float(printed[1]) if printed else 0.0, 0.0, PAPER)
        yield "Dedalus: seconds, which are D", seconds["Dedalus"], ""
        yield "Dedalus: MB", [run.megabytes for run in runs["Dedalus"]], ""
    for name, target in TARGETS.items():
        result = runs[name][0].summary
        mismatches += mismatch(name, result["gamma"], result["gamma_error"], target.gamma)
        mismatches += [f"{name} was not found stable"] * (result.get("stable") is False)
        found = f"γ = {result['gamma']:.7f} ± {result['gamma_error']:.0e}, N = {result['N']}, {result['modes']} modes"
        yield f"{name} ({found}): seconds", seconds[name], ""
        if "Dedalus" in runs:
            yield f"{name}: runs in D", ratios(seconds["Dedalus"], seconds[name]), f"≥ {target.times_a_d:g}"
        limit = f"≤ {target.megabytes}" if target.megabytes else ""
        yield f"{name}: MB a rank", [run.megabytes for run in runs[name]], limit
    for name, wanted in (("Free gyroid twin", 1.5), ("Σ5 (310), --cells 4", 1.7)):
        yield f"{name}: two ranks against one", ratios(seconds[name], seconds[f"{name}, two ranks"]), f"≥ {wanted}"
    one, two = (pgb_run([*words, *ONE_GRID], 1).megabytes for words in (SIGMA_5, [BINARY_BCC]))
    yield (
        f"Two fields and a filter against one field, on one grid: memory, which is {one:.0f} MB for one",
        [two / one],
        "≤ 2.5",
    )
    if arguments.boundaries:
        with tempfile.TemporaryDirectory() as folder:
            words = (
                "sweep",
                *BCC_TWIN,
                *settings("right.phase=bcc"),
                "--accuracy",
                "1%",
                "--cases",
                arguments.boundaries,
            )
            sweep = measure([sys.executable, "-m", "pgb", *words, "-o", folder])
        yield "The list of bcc boundaries, to 1%: seconds", [sweep.seconds], ""
        if "Dedalus" in runs:
            yield "The same in D", [sweep.seconds / each for each in seconds["Dedalus"]], "≤ 10 for the 408"
    if mismatches:
        sys.exit("\n".join(mismatches))
