#!/bin/sh
# Redo the paper: solve its nine angles lπ/63 and write the report, with the printed numbers beside ours.
#
#     [PYTHON=python] [LAUNCH="mpirun -n 2"] scripts/paper.sh OUTDIR
#
# It can be repeated: a finished angle is kept, and an interrupted one goes on.
set -eu

if [ $# -ne 1 ]; then
    echo "usage: $0 OUTDIR" >&2
    exit 2
fi
python=${PYTHON:-python3}
out=$1
mkdir -p -- "$out"

solve() {
    l=$1
    shift
    printf '\n== theta = %spi/63\n' "$l"
    # shellcheck disable=SC2086  # LAUNCH is a command with its options
    ${LAUNCH:-} "$python" -m pgb run --preset paper --theta "${l}pi/63" --resume -o "$out/l$l.h5" "$@"
}

for l in 11 12 13 14 15 16 17; do
    solve "$l"
done
# The paper's last two states are asymmetric. The seeds choose, of two mirror images, the one that it prints.
solve 18 --set solver.perturbation=0.01 --set solver.seed=0
solve 19 --set solver.perturbation=0.01 --set solver.seed=3

echo
"$python" -m postproc report "$out"/l1[1-9].h5 -o "$out/report"
