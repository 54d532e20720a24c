"""Running the commands as a user does: in real processes, on real ranks, with a time-out."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SEARCH_PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
MPIRUN = shutil.which("mpirun", path=SEARCH_PATH)
ENVIRONMENT = {
    "PYTHONPATH": str(ROOT),
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",  # or mpirun lingers for two seconds after any rank's failure
}
# A boundary that is solved in a fraction of a second.
SMALL = ["--L", "5pi", "--N", "56", "--NF", "3", "--set", "solver.stability=false"]
# One that takes no time, for tests of all that is around the solve.
TINY = ["--L", "6", "--N", "30", "--NF", "1", "--set", "solver.stability=false"]


def require(present, what):
    """Skip a test for lack of an optional part, except where PGB_REQUIRE_ALL says that all must be there."""
    if not present:
        (pytest.fail if os.environ.get("PGB_REQUIRE_ALL") else pytest.skip)(f"needs {what}")


def start(*words, ranks=1, env=None, **options):
    """Start `python WORDS`, under mpirun if there are several ranks."""
    if ranks > 1:
        require(MPIRUN, "mpirun")
    launcher = [MPIRUN, "-n", str(ranks)] if ranks > 1 else []
    return _started([*launcher, sys.executable, *map(str, words)], env, **options)


def _started(words, env, **options):
    return subprocess.Popen(
        words,
        env=os.environ | ENVIRONMENT | (env or {}),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **options,
    )


def finish(process, timeout=120):
    try:
        stdout, stderr = process.communicate(timeout=timeout)
    except subprocess.TimeoutExpired:
        process.terminate()  # mpirun passes this on, which it cannot do for a kill
        try:
            process.communicate(timeout=10)
        finally:
            process.kill()
        pytest.fail(f"no end within {timeout} s: {process.args}")
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


def python(*words, timeout=120, **options):
    return finish(start(*words, **options), timeout)


def in_shell(line, env=None, **options):
    return finish(_started(["bash", "-c", line], env, **options))


def pgb(*words, **options):
    return python("-m", "pgb", *words, **options)


def summary(*words, status=0, **options):
    """The JSON of a pgb command that must end with this status."""
    done = pgb(*words, "--json", **options)
    assert done.returncode == status, done.stderr
    return json.loads(done.stdout)


def assert_one_message(done, *causes, status=2):
    messages = [line for line in done.stderr.splitlines() if ": error" in line]
    assert done.returncode == status, done.stderr
    assert len(messages) == 1, done.stderr
    assert "Traceback" not in done.stderr
    for cause in causes:
        assert cause in messages[0]
