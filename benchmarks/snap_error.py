"""Check `snap_error` on crystals that had no part in setting it.

    python benchmarks/snap_error.py [NAME ...]        about three minutes

Random boundaries are snapped a little and solved, which gives the truth; those are then snapped further. It fails
unless nine in ten true changes are within twice the estimate, beside the two error bars.
"""

import sys
import warnings

import numpy as np

import pgb
from pgb.physics.geometry import smallest_misorientation
from pgb.physics.snapping import snapped

# The model, the phase, how many boundaries, and the two snaps in degrees.
CRYSTALS = {
    "hex": (pgb.Model.pfc(r=-0.3, mean=-0.3), "hex", 20, 1, 3),
    "square": (pgb.Model.pfc(r=-0.15, mean=-0.2, scales=(1, 2**0.5)), "square", 20, 1.5, 4),
    "soft-bcc": (pgb.Model.pfc(r=-0.1, mean=-0.18), "bcc", 20, 3, 7),
}
LOWEST_ANGLE = np.radians(5)  # a lower one takes minutes
OPTIONS = {"free": True, "accuracy": "1%", "stability": False, "starts": 4}


def changes(name: str) -> np.ndarray:
    """As rows, in shares of γ: the true change, its estimate, and the sum of the error bars."""
    model, phase, count, little, further = CRYSTALS[name]
    crystal, random, rows = pgb.solve_bulk(model, phase, relax_cell=True), np.random.default_rng(7), []
    while len(rows) < count:
        spins = random.normal(size=(2, 4)) * (1 if phase == "bcc" else np.array([1, 0, 0, 1]))
        grains = snapped(*(crystal.oriented(quaternion=spin) for spin in spins), np.radians(little))
        if not grains or smallest_misorientation(*grains)[1] < LOWEST_ANGLE:
            continue
        if (again := snapped(*grains, np.radians(further))) and again[0].snap.angle > 1e-3:
            grains = [grain.turned(0) for grain in grains]  # which forgets the first snap
            truth, near = (pgb.solve(model, *grains, snap=snap, **OPTIONS) for snap in (None, f"{further}deg"))
            row = abs(truth.gamma - near.gamma), near.summary["snap_error"], truth.gamma_error + near.gamma_error
            rows.append(np.array(row) / truth.gamma)
    return np.array(rows)


def main(*names: str) -> int:
    warnings.simplefilter("ignore")
    print(
        "| Crystal | Boundaries | Change: rms, worst | `snap_error`: rms, worst | Within twice |",
        "|---|--:|--:|--:|--:|",
        sep="\n",
    )
    missed = False
    for name in names or CRYSTALS:
        true, estimates, bars = changes(name).T
        within = np.count_nonzero(true <= 2 * estimates + bars)
        sizes = (f"{np.sqrt(np.mean(column**2)):.1%}, {column.max():.0%}" for column in (true, estimates))
        print(f"| {name} | {len(true)} | {' | '.join(sizes)} | {within} |", flush=True)
        missed |= within < 0.9 * len(true)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
