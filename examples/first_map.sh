#!/usr/bin/env bash
# From cases and populations to a smoothed map. Writes into runs/first-map.
set -euo pipefail
data=$(dirname "$0")/data
command -v carbridge >/dev/null || carbridge() { "$data/../../run" "$@"; }
out=runs/first-map
mkdir -p $out

# Expected counts, standardised by age and sex.
carbridge expected "$data/strata.csv" --by age,sex --cases lung,oral --keep deprivation \
  --out $out/counts.csv

# Look at who neighbours whom before you trust a map.
carbridge adjacency "$data/areas.geojson" --out $out/adj.txt --plot $out/neighbours.png

# Oral cancer is rare, so its raw ratios are mostly noise. Smooth them.
carbridge fit bym2 $out/counts.csv --map "$data/areas.geojson" --diseases oral --seed 1 \
  --out $out/oral --force

# The risks with their polygons, for a GIS.
carbridge export $out/oral --out $out/oral.gpkg --force

echo "Open $out/oral/report.html"
