#!/usr/bin/env bash
# Does the map matter, and do the two cancers share a pattern? Writes into runs/compare.
set -euo pipefail
data=$(dirname "$0")/data
command -v carbridge >/dev/null || carbridge() { "$data/../../run" "$@"; }
out=runs/compare

# No map; a map for each cancer; one map that both share.
for family in iid bym2 shared; do
  carbridge fit $family "$data/counts.csv" --map "$data/areas.geojson" --seed 1 \
    --out $out/$family --force
done

# Read each difference beside its standard error.
carbridge compare $out/iid $out/bym2 $out/shared --out $out/ranking --force

echo "Open $out/ranking/comparison.html"
