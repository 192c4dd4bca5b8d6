#!/usr/bin/env bash
# Every run behind docs/benchmarks.md, one at a time on 2 cores. It takes about an hour, and
# resumes where it stopped. The PyJobShop baseline needs: pip install --group baselines
set -euo pipefail
mkdir -p "$(dirname "$0")/results"
cd "$(dirname "$0")/results"

bench() { batchshop bench --workers 2 "$@"; }

bench limited-wait --time-limit 2
bench tight-wait --time-limit 10
bench limited-wait-4000 --time-limit 10 --first 5
bench limited-wait-decimal --time-limit 10 --first 5
bench families-small --time-limit 1
bench families-24 --time-limit 10
bench families-large --time-limit 10 --first 3
bench parallel-batch-small --time-limit 60 --class '8-*' --class '10-*' --class '12-*'
bench parallel-batch-small --time-limit 60 --class '15-*' --first 3
bench serial-batch --time-limit 10 --first 3
python ../pyjobshop_baseline.py serial-batch.jsonl --time-limit 10 --first 1
bench parallel-batch --time-limit 30

# EDA-DE has one thread, so two runs share the machine.
batchshop bench parallel-batch --time-limit 30 --method eda-de:iterations=none \
    --class '30-*' --class '100-*'

# The two Pyomo models alone. The printed one does not stop at our analytic bounds.
models=(--no-warm-start --method milp --method paper-milp:own_proof=true)
bench limited-wait-small "${models[@]}" --time-limit 5 --first 3 -o models-limited-wait.jsonl
bench families-small "${models[@]}" --time-limit 60 --first 2 --class '12-*' -o models-families.jsonl

python ../reference.py
python ../overheads.py
python ../report.py
