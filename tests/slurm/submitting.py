"""Submitting a script to the private SLURM that `make test-slurm` starts."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path

import pytest
from commands import ENVIRONMENT, ROOT, summary

LAUNCHERS = pytest.mark.parametrize("launcher", ["srun", "mpirun"])
CHECKPOINTS = ["--set", "solver.checkpoint_seconds=0.1", "--set", "solver.stability=false"]
SECONDS_LONG = ["--N", "768", "--NF", "7", *CHECKPOINTS]
MINUTES_LONG = ["--L", "200pi", "--N", "2048", "--NF", "24", "--tol", "1e-11", *CHECKPOINTS]


def slurm(*words, env=None, timeout=60):
    environment = os.environ | ENVIRONMENT | (env or {})
    del environment["OMPI_MCA_odls_base_sigkill_timeout"]  # the scripts set their own
    done = subprocess.run(list(map(str, words)), env=environment, capture_output=True, text=True, timeout=timeout)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


class Job:
    def __init__(self, script, *words, sbatch=(), size=("--ntasks=2",), caller=(), **settings):
        """`caller` is the start of a command that runs sbatch, in another job."""
        env = {"PGB_PYTHON": sys.executable} | {f"PGB_{name.upper()}": str(value) for name, value in settings.items()}
        submission = ["sbatch", "--parsable", *size, *sbatch, ROOT / "jobs" / script, *words]
        self.id = slurm(*caller, *submission, env=env).split()[-1]

    @property
    def log(self):
        return "".join(path.read_text() for path in sorted(Path().glob(f"slurm-{self.id}[._]*")))

    def until(self, condition, timeout=240):
        deadline = time.monotonic() + timeout
        while not condition():
            assert time.monotonic() < deadline, self.log
            time.sleep(0.1)
        return self

    def field(self, name):
        """One value for each task, once all have ended."""
        self.until(lambda: not slurm("squeue", "--noheader", "--jobs", self.id))
        return re.findall(rf"\b{name}=(\S+)", slurm("scontrol", "show", "job", self.id))

    def assert_ends(self, status, requeues=0):
        assert set(self.field("ExitCode")) == {f"{status}:0"}, self.log
        assert sum(map(int, self.field("Restarts"))) == requeues, self.log

    def ranks(self):
        found = []
        for process in Path("/proc").glob("[0-9]*"):
            try:
                words = (process / "cmdline").read_bytes().split(b"\0")
            except OSError:
                continue
            if words[1:4] == [b"-m", b"pgb", b"run"]:
                found.append(int(process.name))
        return found


def saved(path="run.h5", status=0):
    return summary("status", path, status=status)


def assert_same_energy(result, *words):
    assert result["energy"] == pytest.approx(summary("run", *words, "-o", "direct.h5", "--force")["energy"], abs=1e-10)


def program(name, text):
    Path(name).write_text(f"#!/bin/sh\n{text}\n")
    Path(name).chmod(0o755)
    return Path(name).absolute()
