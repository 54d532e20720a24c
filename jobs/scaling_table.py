"""scaling_table.py TABLE.csv PROFILE.json...: tabulate runs of `pgb run --profile --json` on different rank counts."""

import csv
import json
import sys
from pathlib import Path

from pgb.terminal.console import aligned


def measures(run: dict) -> dict[str, float]:
    seconds = {name: part["seconds"] for name, part in run["profile"]["parts"].items()}
    set_up, writing = seconds.pop("set-up"), seconds.pop("I/O")
    iterating = sum(seconds.values())
    return {
        "ranks": run["ranks"],
        "iterations": run["iterations"],
        "iteration_ms": 1000 * iterating / max(run["iterations"], 1),
        "all_to_all_share": seconds["all-to-all"] / iterating,
        "reduction_share": seconds["reductions"] / iterating,
        "imbalance": run["profile"]["imbalance"],
        "set_up_s": set_up,
        "io_s": writing,
    }


def main(table: str, *profiles: str) -> None:
    rows = sorted((measures(json.loads(Path(name).read_text())) for name in profiles), key=lambda row: row["ranks"])
    for row in rows:
        row["speed_up"] = rows[0]["iteration_ms"] / row["iteration_ms"]
        row["efficiency"] = row["speed_up"] * rows[0]["ranks"] / row["ranks"]
    with open(table, "w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    cells = [[str(round(value, 3)) for value in row.values()] for row in rows]
    print(f"{aligned([list(rows[0]), *cells])}\nwrote {table}")


if __name__ == "__main__":
    main(*sys.argv[1:])
