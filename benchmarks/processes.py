"""Running a command as a whole process, with its time and peak memory."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
Rows = Iterator[tuple[str, Sequence[float], str]]  # what is measured, its values, and the target


class Measured(NamedTuple):
    seconds: float
    megabytes: float  # the peak of the largest process
    output: str

    @property
    def summary(self) -> dict[str, Any]:
        return json.loads(self.output)


def measure(command: Sequence[str], statuses: Sequence[int] = (0,)) -> Measured:
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began = time.perf_counter()
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=output, stderr=errors, env=os.environ | ONE_THREAD
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode not in statuses:
            sys.exit(f"{' '.join(command)} ended with status {process.returncode}:\n{errors.read()}")
        return Measured(seconds, usage.ru_maxrss * 1024 / 1e6, output.read())


def python_on(ranks: int) -> list[str]:
    """The words that start Python on so many ranks."""
    if ranks == 1:
        return [sys.executable]
    crowded = ranks > (os.cpu_count() or 1)
    settings = ["OMPI_MCA_rmaps_base_oversubscribe=1", "PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe"]
    return ["env", *(settings if crowded else []), "mpirun", "-n", str(ranks), sys.executable]


def pgb_run(
    words: Sequence[str], ranks: int = 1, output: Path | None = None, statuses: Sequence[int] = (0,)
) -> Measured:
    with tempfile.TemporaryDirectory() as folder:
        path = output or Path(folder, "run.h5")
        return measure([*python_on(ranks), "-m", "pgb", "run", *words, "--json", "-o", str(path)], statuses)


def alternate(repeats: int, **tasks: Callable[[], Any]) -> dict[str, list[Any]]:
    rounds = [{name: task() for name, task in tasks.items()} for _ in range(repeats)]
    return {name: [results[name] for results in rounds] for name in tasks}


def ratios(top: Sequence[float], bottom: Sequence[float]) -> list[float]:
    return [above / below for above, below in zip(top, bottom)]
