#!/bin/bash
# One boundary. It takes the words of `pgb run`, and the site's settings from site.sh:
#   sbatch jobs/run.sbatch jobs/cases/paper-tilt.toml --N 1024 -o tilt.h5
#SBATCH --job-name=pgb-run
#SBATCH --ntasks=16
#SBATCH --time=01:00:00
#SBATCH --output=slurm-%j.out
#SBATCH --open-mode=append
#SBATCH --requeue

# SLURM runs a copy of this script, so it is asked where the original is.
script=$(squeue --noheader --jobs "${SLURM_JOB_ID:?submit this script with sbatch}" --format %o | head -n 1)
# shellcheck source=jobs/common.sh
source "${PGB_JOBS:-${script%/*.sbatch*}}/common.sh" || exit 2

output=run.h5
read_options "$@"
if [[ $output == */ || $output == */. ]]; then
    mkdir -p -- "$output" 2>/dev/null || refuse "cannot make the folder $output"
    output=${output%/}/run.h5
fi
solve run "${options[@]}"
