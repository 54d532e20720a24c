#!/bin/bash
# A convergence study. It takes the words of `pgb converge`, and the site's settings from site.sh:
#   sbatch jobs/converge.sbatch jobs/cases/paper-tilt.toml --N 512 1024 2048 4096 -o study
#SBATCH --job-name=pgb-converge
#SBATCH --ntasks=16
#SBATCH --time=04:00:00
#SBATCH --output=slurm-%j.out
#SBATCH --open-mode=append
#SBATCH --requeue

# SLURM runs a copy of this script, so it is asked where the original is.
script=$(squeue --noheader --jobs "${SLURM_JOB_ID:?submit this script with sbatch}" --format %o | head -n 1)
# shellcheck source=jobs/common.sh
source "${PGB_JOBS:-${script%/*.sbatch*}}/common.sh" || exit 2

output=convergence
read_options "$@"
solve converge "${options[@]}"
