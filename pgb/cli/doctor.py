"""`pgb doctor`: what is in use, and what is missing."""

import argparse
import importlib.util
import os
import platform
import shutil
import subprocess
import sys

import h5py
import numpy as np
from threadpoolctl import threadpool_info

from pgb.files.saving import collective_hdf5
from pgb.parallel.memory import available_a_rank
from pgb.planning.cost import in_gigabytes
from pgb.space import pointwise
from pgb.study.job import Session
from pgb.terminal.console import aligned
from pgb.version import __version__


def doctor(arguments: argparse.Namespace, session: Session) -> int:
    library, launcher = _mpi_library(), _launcher()
    facts = {
        "pgb": __version__,
        "python": f"{platform.python_version()} ({sys.executable})",
        "mpi": library,
        "launcher": launcher,
        "ranks": session.ranks.size,
        "hdf5": f"{h5py.version.hdf5_version} through h5py {h5py.__version__}",
        "parallel_hdf5": collective_hdf5(),
        "fftw": importlib.util.find_spec("mpi4py_fft") is not None,
        "compiled_loops": pointwise.fused is not None,
        "blas": [
            f"{pool['internal_api']} {pool['version']}, {pool['num_threads']} thread(s)" for pool in threadpool_info()
        ],
        "memory_bytes": int(available_a_rank(session.ranks)),
    }
    writes = "parallel: written collectively" if facts["parallel_hdf5"] else "serial: the ranks write in turn"
    fftw = "FFTW through mpi4py-fft for long axes" if facts["fftw"] else "no FFTW, since mpi4py-fft is missing"
    rows = [
        ["pgb", f"{facts['pgb']} on Python {facts['python']}"],
        ["MPI", f"{library}; {facts['ranks']} rank(s) now" if library else "no library found: pgb runs on one process"],
        ["launcher", launcher or "no mpirun or mpiexec on the PATH"],
        ["HDF5", f"{facts['hdf5']}, {writes}"],
        ["FFT", f"pruned matrix products; {fftw}"],
        ["loops", "compiled" if facts["compiled_loops"] else "in NumPy, since pgb was installed without a compiler"],
        ["BLAS", f"{'; '.join(facts['blas']) or 'unknown'}, through NumPy {np.__version__}"],  # type: ignore[arg-type]
        ["memory", f"{in_gigabytes(facts['memory_bytes'])} a rank"],  # type: ignore[arg-type]
    ]
    if library and launcher and ("Open MPI" in library) != any(name in launcher for name in ("Open MPI", "OpenRTE")):
        session.console.warn("the launcher and the MPI library seem to come from different MPIs")
    session.console.result(facts, aligned(rows))
    return 0


def _mpi_library() -> str | None:
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        return None
    name, version = MPI.get_vendor()
    return f"{name} {'.'.join(map(str, version))}"


def _launcher() -> str | None:
    folders = os.pathsep.join([os.path.dirname(sys.executable), *os.get_exec_path()])  # the mpich wheel's comes first
    path = shutil.which("mpirun", path=folders) or shutil.which("mpiexec", path=folders)
    if path is None:
        return None
    try:
        lines = subprocess.run([path, "--version"], capture_output=True, text=True, timeout=10).stdout.splitlines()
    except (OSError, subprocess.TimeoutExpired):
        lines = []
    return f"{path}: {lines[0] if lines else 'version unknown'}"
