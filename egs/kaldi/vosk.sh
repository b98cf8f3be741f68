#!/bin/sh
# Decode and align with a Vosk folder that has HCLr.fst and Gr.fst.
set -eu

if [ $# -ne 3 ]; then
    echo "usage: $0 VOSK_FOLDER DATA_DIR OUT_DIR" >&2
    exit 2
fi
model=$1 data=$2 out=$3

for search in forward backward tracked islands; do
    echo "$search"
    tofro decode "$data" "$out/$search" --model "$model" --search "$search"
done
tofro align "$data" "$out/aligned" --model "$model"
