#!/bin/bash
# An array of tilt angles: task i solves the i-th. Other words go to `pgb run`; the site's settings are in site.sh:
#   sbatch --array=1-20 jobs/angles.sbatch jobs/cases/paper-tilt.toml --theta {1..20}pi/63 -o tilts
#SBATCH --job-name=pgb-angles
#SBATCH --ntasks=4
#SBATCH --time=01:00:00
#SBATCH --output=slurm-%A_%a.out
#SBATCH --open-mode=append
#SBATCH --requeue

# SLURM runs a copy of this script, so it is asked where the original is.
script=$(squeue --noheader --jobs "${SLURM_JOB_ID:?submit this script with sbatch}" --format %o | head -n 1)
# shellcheck source=jobs/common.sh
source "${PGB_JOBS:-${script%/*.sbatch*}}/common.sh" || exit 2

output=angles
read_options "$@"
angles=() others=() listing=''
for word in "${options[@]}"; do
    case $word in
        --theta) listing=1 ;;
        --theta=*) angles+=("${word#*=}") ;;
        --* | *.toml) listing='' others+=("$word") ;;
        *) if [[ $listing ]]; then angles+=("$word"); else others+=("$word"); fi ;;
    esac
done

count=${#angles[@]} task=${SLURM_ARRAY_TASK_ID:-0}
((count)) || refuse "list the angles after --theta"
((1 <= task && task <= count)) || refuse "there are $count angles, so submit with --array=1-$count"
((SLURM_ARRAY_TASK_COUNT == count)) || say "this array solves $SLURM_ARRAY_TASK_COUNT of the $count angles"
mkdir -p -- "$output" 2>/dev/null || refuse "cannot make the folder $output"

angle=${angles[task - 1]}
name=${angle// /}
output=$output/theta_${name//\//_}.h5
solve run "${others[@]}" "--theta=$angle"
