"""Print how many physical cores this process may use. Hyper-threads do not count, and a container's quota does."""

import os
from contextlib import suppress
from pathlib import Path


def core_of(cpu: int) -> str:
    with suppress(OSError):
        return Path(f"/sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list").read_text()
    return str(cpu)


cores = len({core_of(cpu) for cpu in os.sched_getaffinity(0)})
with suppress(OSError, ValueError):
    quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
    cores = min(cores, max(1, quota // period))
print(cores)
