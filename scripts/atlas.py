"""Compute the atlas of docs/reference/atlas.md, keep each finished part's table in docs/atlas, and draw the figures.

    [LAUNCH="mpirun -n 2"] python scripts/atlas.py FOLDER [PART ...]

It can be repeated: a finished boundary is kept, and an interrupted one goes on.
"""

import csv
import os
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

from atlas_parts import PARTS, ROOT, TABLES

from pgb.errors import suggestion
from postproc import load, premelting


def compute(name: str, folder: Path) -> int:
    """The worst exit status of the part's sweeps. An interruption ends the script."""
    part, worst = PARTS[name], 0
    for options in part.sweeps:
        words = ["-m", "pgb", "sweep", str(part.case), *options.split(), "-o", str(folder)]
        print(f"\n== {name}: python {shlex.join(words)}", flush=True)
        status = subprocess.run([*shlex.split(os.environ.get("LAUNCH", "")), sys.executable, *words]).returncode
        if status not in (0, 1, 3) or not (folder / "summary.csv").exists():
            sys.exit(f"the part {name} stopped with status {status}")
        with (folder / "summary.csv").open(encoding="utf-8") as file:
            if any(row["stop_reason"] in ("signal", "checkpoint", "not_started") for row in csv.DictReader(file)):
                sys.exit(f"the part {name} was interrupted; the same command goes on with it")
        worst = max(worst, status)
    TABLES.mkdir(exist_ok=True)
    if part.melting:
        results = [load(path, allow_unconverged=True) for path in sorted(folder.glob("*.h5"))]
        (TABLES / f"{name}.csv").write_bytes(premelting.table(results).as_csv())
    elif part.phases:
        _keep_minima(folder, TABLES / f"{name}.csv")
    else:
        shutil.copy(folder / "summary.csv", TABLES / f"{name}.csv")
    return worst


def _keep_minima(folder: Path, table: Path) -> None:
    keys = "gamma", "gamma_error", "periods", "excess_mass", "signature"
    with table.open("w", encoding="utf-8", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(["model.r", *keys])
        for result in map(load, sorted(folder.glob("*.h5"), reverse=True)):
            r = result.case and result.case.model.parameters["r"]
            rows.writerows([r, *map(state.get, keys)] for state in result.summary["minima"])


def main(folder: str = "", *names: str) -> int:
    if not folder or folder.startswith("-"):
        sys.exit(f"{__doc__}\nThe parts are {', '.join(PARTS)}.")
    for name in set(names) - set(PARTS):
        sys.exit(f"the atlas has no part {name}; {suggestion(name, PARTS)}")
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C reaches the sweep too, which needs time to save
    worst = max(compute(name, Path(folder).expanduser() / name) for name in names or PARTS)
    return subprocess.run([sys.executable, ROOT / "scripts/atlas_figures.py"]).returncode or worst


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
