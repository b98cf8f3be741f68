#!/bin/sh
# Decode with a Kaldi system: through its own HCLG.fst, and then in every way through ours.
set -eu

if [ $# -ne 4 ]; then
    echo "usage: $0 exp/tri1 data/lang_test data/test OUT_DIR" >&2
    exit 2
fi
model=$1 lang=$2 data=$3 out=$4

for theirs in "$model"/graph*/HCLG.fst; do
    [ -f "$theirs" ] || continue
    echo "$theirs"
    tofro decode "$data" "$out/$(basename "$(dirname "$theirs")")" --model "$model" --graph "$theirs"
done

tofro graph "$out/ours" --model "$model" --lexicon "$lang"
for search in forward backward tracked islands; do
    echo "$search"
    tofro decode "$data" "$out/$search" --model "$model" --graph "$out/ours" --search "$search"
done
tofro lattice convert "$out/tracked" "$out/lat.1.gz" --words "$lang/words.txt"
