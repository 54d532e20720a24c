"""Joining the ranks that a launcher started, and one BLAS thread a rank."""

import os
import sys
from typing import Any

from pgb.errors import InputError
from pgb.parallel.slurm import forget_inherited_launch

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS")
# Size and rank as each launcher passes them. SLURM is last, since mpirun inside a job inherits its variables.
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
_MPICH_FAMILY = ("MPICH", "Intel MPI", "MVAPICH")
_SIZELESS_LAUNCHERS = ("PMIX_RANK", "PMI_RANK", "PMI_ID", "PALS_RANKID", "ALPS_APP_PE")


def user_chose_threads() -> bool:
    return any(os.environ.get(name) for name in _THREAD_VARIABLES)


def default_to_one_thread() -> None:
    """It must come before NumPy loads."""
    # Every BLAS lets its own variable override this one.
    os.environ["OMP_NUM_THREADS"] = os.environ.get("OMP_NUM_THREADS") or "1"


def launched_as() -> tuple[int, int, str] | None:
    """The number of processes, this one's rank, and the variable that says so."""
    forget_inherited_launch()
    for size, rank in _LAUNCHERS:
        if os.environ.get(size, "").isdigit() and os.environ.get(rank, "").isdigit():
            return int(os.environ[size]), int(os.environ[rank]), size
    return None


def _mpi_is(state: str) -> bool:
    return bool(getattr(sys.modules.get("mpi4py.MPI"), f"Is_{state}", bool)())


def require_unfinalized() -> None:
    """Any call of MPI would abort Python."""
    if _mpi_is("finalized"):
        raise InputError("MPI.Finalize() has been called, so the ranks cannot work together; call it after pgb's work")


def world() -> Any:
    """COMM_WORLD, or None for a lone process, which is spared MPI's start-up and needs no MPI library."""
    launch = launched_as()
    alone = launch[0] == 1 if launch else not any(name in os.environ for name in _SIZELESS_LAUNCHERS)
    if alone and (_mpi_is("finalized") or not _mpi_is("initialized")):
        return None
    require_unfinalized()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"a launcher started several processes, but mpi4py finds no MPI library ({str(error).splitlines()[0]}); "
            "load your MPI module or run `make setup`, or start pgb without a launcher"
        ) from None
    vendor = MPI.get_vendor()[0]
    # Another library does not even survive starting under Open MPI's launcher.
    foreign = launch is not None and launch[0] > 1 and launch[2].startswith("OMPI") and vendor in _MPICH_FAMILY
    if not foreign and not MPI.Is_initialized():
        MPI.Init()
    if launch and launch[0] > 1 and (foreign or MPI.COMM_WORLD.Get_size() == 1):
        raise InputError(
            f"the launcher started {launch[0]} processes ({launch[2]}), but each is rank 0 of its own world: it "
            f"belongs to another MPI than the library that mpi4py loaded ({vendor}). Use that MPI's own mpirun, or "
            "`srun --mpi=pmix` (or pmi2); `pgb doctor` shows both"
        )
    return MPI.COMM_WORLD
