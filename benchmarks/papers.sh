#!/usr/bin/env bash
# Every run behind docs/papers.md. It takes about 10 minutes on 2 cores, and resumes.
set -euo pipefail
mkdir -p "$(dirname "$0")/results"
cd "$(dirname "$0")/results"

beside=(--published ../published.csv --format markdown)
batchshop bench limited-wait --method bbsp,hde,auto --bound 'LB*' "${beside[@]}" \
    -o paper-limited-wait.jsonl
batchshop bench families-small --method gbds,auto --bound best "${beside[@]}" \
    -o paper-families-small.jsonl
for suite in families-large families-0.5 families-1.5; do
    batchshop bench $suite --method gbds --bound 'LB*' "${beside[@]}" -o paper-$suite.jsonl
done
batchshop bench families-large --method de,hs --first 2 --time-limit 2 --bound 'LB*' "${beside[@]}" \
    -o paper-rivals.jsonl
batchshop bench parallel-batch --method eda-de,eda,de,pso,vns,cs --seeds 3 \
    --method eda-de:order=johnson,eda-de:order=lnpt,johnson,lnpt,snpt \
    --table summary --format markdown -o paper-parallel-batch.jsonl
batchshop bench serial-batch --method ga --first 5 --bound 'LB*' --bound best "${beside[@]}" \
    -o paper-serial-batch.jsonl

batchshop generate serial-batch --jobs 300 --machines 5,5 --param lot_size=10,20 -o lots.json
batchshop tune lots.json --method ga | tee tune-ga.txt
batchshop generate parallel-batch --jobs 30 --machines 3,2 -o ovens.json
batchshop tune ovens.json --method eda-de | tee tune-eda-de.txt

python ../gbds_readings.py
