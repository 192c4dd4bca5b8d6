#!/usr/bin/env bash
# Every run behind docs/benchmarks.md, one at a time on 2 cores. It resumes where it stopped.
#
#     run.sh [FOLDER]
#
# FOLDER has the published sets, as the .jsonl files named below. Without it they are left out.
# PARTS chooses among: papers general ladder published stages. For a trial, FIRST=1 takes one instance of each
# class, and SCALE=0.1 shortens the time limits.
# The PyJobShop baseline needs: pip install --group baselines
set -euo pipefail
sets=${1:+$(cd "$1" && pwd)}
mkdir -p "$(dirname "$0")/results"
cd "$(dirname "$0")/results"

# Options for a time limit. They come last, so that FIRST overrides a sample's own size.
within() { echo --time-limit "$(python -c "print($1 * ${SCALE:-1})")" ${FIRST:+--first $FIRST}; }
bench() { batchshop bench --workers 2 --processes 1 "$@"; }

papers() {
    bench limited-wait $(within 2)
    bench tight-wait $(within 10)
    bench limited-wait-4000 --first 5 $(within 10)
    bench limited-wait-decimal --first 5 $(within 10)
    bench families-small $(within 1)
    bench families-24 $(within 10)
    bench families-40 --first 3 $(within 60)
    bench families-large --first 2 $(within 10)
    bench parallel-batch-small --class '8-*' --class '10-*' --class '12-*' $(within 60)
    bench parallel-batch-small --class '15-*' --first 3 $(within 60)
    bench serial-batch --first 3 $(within 10)
    python ../pyjobshop_baseline.py serial-batch serial-batch.jsonl --first 1 $(within 10)
    bench parallel-batch-20 --first 3 $(within 60)
    bench parallel-batch --class '30-*' --class '60-*' --class '100-*' $(within 30)
    bench parallel-batch-large --class '*-2-2' --class '*-3-2' $(within 60)

    # EDA-DE has one thread, so two runs share the machine.
    batchshop bench parallel-batch --method eda-de:iterations=none \
        --class '30-*' --class '100-*' $(within 30)

    # The two Pyomo models alone. The printed one does not stop at our analytic bounds.
    local models=(--no-warm-start --method milp --method paper-milp:own_proof=true)
    bench limited-wait-small "${models[@]}" -o models-limited-wait.jsonl --first 3 $(within 5)
    bench families-small "${models[@]}" -o models-families.jsonl --class '12-*' --first 2 $(within 60)

    python ../reference.py
    python ../overheads.py
    python ../first_run.py
}

general() {
    local run=(python ../general.py --scale "${SCALE:-1}")
    "${run[@]}" --only={reference,rules,cp-sat,milp,15} ${FIRST:+--first $FIRST}
    "${run[@]}" --only={500,5000} --first "${FIRST:-2}"
    python ../moves.py
    python ../variants.py --seed 100
}

ladder() {
    bench ladder $(within 20)
}

published() {
    bench "${sets:?give the folder of the published sets}/machine-tardiness.jsonl" $(within 10)
    local name
    for name in parallel-tardiness setups-tardiness hybrid-small job-shop-crews; do
        bench "$sets/$name.jsonl" $(within 20)
    done
    python ../parallel_machines.py "$sets/parallel-machines.jsonl" > parallel-machines.jsonl
    bench parallel-machines.jsonl $(within 2)
    python ../single_oven.py "$sets/single-oven.jsonl" > single-oven.jsonl
    bench single-oven.jsonl $(within 10)
    bench "$sets/flow-shop.jsonl" $(within 10)
    python ../pyjobshop_baseline.py "$sets/flow-shop.jsonl" flow-shop-runs.jsonl $(within 10)
    bench "$sets/fab-tardiness.jsonl" $(within 30)
    bench "$sets/oven-lateness.jsonl" $(within 60)
    bench "$sets/oven-scheduling.jsonl" $(within 30)
    python ../fronts.py "$sets/tariff-fronts.jsonl"
}

stages() {
    : "${sets:?give the folder of the published sets}"
    local name methods=(--method auto --method cp-sat)
    python ../weeks.py "$sets"
    for name in job-shop flexible-job-shop no-wait; do
        bench "$sets/$name.jsonl" "${methods[@]}" $(within 20)
    done
    bench "$sets/complex-job-shop.jsonl" "${methods[@]}" $(within 30)
    for name in job-shop flexible-job-shop no-wait; do
        python ../pyjobshop_baseline.py "$sets/$name.jsonl" "$name-runs.jsonl" $(within 20)
    done
    bench "$sets/fifteen.jsonl" $(within 60)
    python ../ablation.py "$sets"
    python ../further_rules.py "$sets/plants.jsonl"
    python ../replanning.py "$sets/plants.jsonl" 8
}

for part in ${PARTS:-papers general ladder ${sets:+published stages}}; do
    case $part in
        papers | general | ladder | published | stages) "$part" ;;
        *) echo "PARTS: $part is none of papers, general, ladder, published and stages" >&2 && exit 2 ;;
    esac
done
python ../report.py
