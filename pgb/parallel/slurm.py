"""Telling a task that srun started from a process that has only inherited a task's variables."""

import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_OF_A_STEP = ("SLURM_STEP", "SLURM_PMI", "PMI_", "PMIX_", "PALS_")
_OTHER_LAUNCHERS = ("OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "MPI_LOCALNRANKS")


class _Process(NamedTuple):
    command: bytes
    parent: int
    group: int
    terminal: int


def _process(pid: object) -> _Process | None:
    with suppress(OSError, ValueError):
        _, parent, group, _, terminal, *_ = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
        return _Process(Path(f"/proc/{pid}/cmdline").read_bytes(), int(parent), int(group), int(terminal))
    return None


def _in_batch_script(task: _Process) -> bool:
    """sbatch copies the variables of the shell that it was called from, and those of a step are among them."""
    daemon = _process(task.parent)
    return b"/slurm_script\0" in task.command or (daemon is not None and b".batch]" in daemon.command)


def _typed_at_a_shell(task: _Process | None) -> bool:
    """Under `srun --pty bash` only task 0 has a terminal, and its shell gives each command a process group.

    An srun inside that shell inherits SLURM_PTY_PORT, but its tasks have no terminal.
    """
    if "SLURM_PTY_PORT" not in os.environ or os.environ.get("SLURM_PROCID") != "0":
        return False
    if task:
        return bool(task.terminal) and task.group != os.getpgrp()
    this = _process("self")  # a container hides the task, or the shell has ended
    return "SLURM_TASK_PID" not in os.environ or bool(this and this.terminal)


def forget_inherited_step() -> None:
    """Drop the variables of a step whose other tasks do not run this program, or MPI would wait for them for ever."""
    if "SLURM_STEP_NUM_TASKS" not in os.environ or any(name in os.environ for name in _OTHER_LAUNCHERS):
        return
    task = _process(os.environ.get("SLURM_TASK_PID"))
    if (task and _in_batch_script(task)) or _typed_at_a_shell(task):
        for name in [name for name in os.environ if name.startswith(_OF_A_STEP)]:
            del os.environ[name]
