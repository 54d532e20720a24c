# shellcheck shell=bash disable=SC2034,SC2154
# Your site's settings, for all the job scripts. Each PGB_ variable overrides one for a single submission.

# The modules that were loaded for `make setup`:
# module load python openmpi hdf5 fftw

python=${PGB_PYTHON:-$jobs/../.venv/bin/python}
launcher=${PGB_LAUNCHER:-srun}      # srun or mpirun, with any options, as in "srun --mpi=pmix"
max_requeues=${PGB_REQUEUES:-10}    # how often a stopped job goes back into the queue
margin=${PGB_MARGIN:-120}           # save and stop this many seconds before the time limit

# Where MPI-IO is slow or unsafe, the ranks can write in turn:
# export PGB_HDF5=serial
