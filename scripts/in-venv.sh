#!/usr/bin/env bash
# Run a command with .venv on the PATH. It gets PYTHON, and in LAUNCH the words that start RANKS ranks, if any.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
export PATH=$root/.venv/bin:$PATH PYTHON=$root/.venv/bin/python

if ((EUID == 0)); then
    export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
fi

if [[ ! -v LAUNCH ]]; then
    ranks=${RANKS:-$("$PYTHON" "$root/scripts/cores.py")}
    if [[ ! $ranks =~ ^[1-9][0-9]*$ ]]; then
        echo "error: RANKS must be a positive whole number, not '$ranks'" >&2
        exit 2
    fi
    LAUNCH=
    if ((ranks > 1)) && MPI4PY_RC_INITIALIZE=false "$PYTHON" -c 'from mpi4py import MPI' 2>/dev/null; then
        for launcher in mpiexec mpirun; do
            if command -v $launcher >/dev/null; then LAUNCH="$launcher -n $ranks"; fi
        done
        # Open MPI 4 and 5 would refuse a RANKS above their own count of the cores.
        export OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
    fi
fi
export LAUNCH
exec "$@"
