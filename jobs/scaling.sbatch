#!/bin/bash
# Strong scaling: the same iterations on 1, 2, 4, ... and all of the job's tasks, or on the counts in PGB_RANKS.
# It takes the words of `pgb run`, and the site's settings from site.sh:
#   sbatch --ntasks=256 jobs/scaling.sbatch --N 4096 --NF 15 -o scaling
#SBATCH --job-name=pgb-scaling
#SBATCH --ntasks=64
#SBATCH --time=01:00:00
#SBATCH --output=slurm-%j.out
#SBATCH --open-mode=append
#SBATCH --exclusive
#SBATCH --no-requeue

# SLURM runs a copy of this script, so it is asked where the original is.
script=$(squeue --noheader --jobs "${SLURM_JOB_ID:?submit this script with sbatch}" --format %o | head -n 1)
# shellcheck source=jobs/common.sh
source "${PGB_JOBS:-${script%/*.sbatch*}}/common.sh" || exit 2

output=scaling-$SLURM_JOB_ID
read_options "$@"
read -ra counts <<<"${PGB_RANKS:-}"
if ((${#counts[@]} == 0)); then
    for ((ranks = 1; ranks < tasks; ranks *= 2)); do counts+=("$ranks"); done
    counts+=("$tasks")
fi
for ranks in "${counts[@]}"; do
    if [[ ! $ranks =~ ^[1-9][0-9]*$ ]] || ((ranks > tasks)); then
        refuse "PGB_RANKS must list whole numbers from 1 to the job's $tasks tasks, not '$ranks'"
    fi
done
mkdir -p -- "$output" 2>/dev/null || refuse "cannot make the folder $output"

# The most ranks come first: they are the quickest, and the likeliest to fit in memory.
measured=() status=0 state=$output/.state-$SLURM_JOB_ID.h5
for ranks in $(printf '%s\n' "${counts[@]}" | sort -nru); do
    profile=$output/ranks_$ranks.json
    launch "$ranks" run --set solver.max_iterations=100 --set solver.stability=false "${options[@]}" \
        --profile --json --force "--output=$state" >"$profile"
    ending=$?
    if ! grep -Eq '"stop_reason": "(converged|max_iterations|stalled)"' -- "$profile"; then
        say "the run on $ranks rank(s) did not finish, so the table ends before it"
        rm -f -- "$profile"
        status=$((ending == 2 || ending == 3 ? ending : 1))
        break
    fi
    measured+=("$profile")
done
rm -f -- "$state"
if ((${#measured[@]})); then
    "$python" "$jobs/scaling_table.py" "$output/scaling.csv" "${measured[@]}" || exit 1
fi
exit "$status"
