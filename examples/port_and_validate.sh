#!/usr/bin/env bash
# Moves a WinBUGS program to Stan, and shows that its answers stay the same. Writes into runs/port.
set -euo pipefail
data=$(dirname "$0")/data
command -v carbridge >/dev/null || carbridge() { "$data/../../run" "$@"; }
out=runs/port

# A Stan program to read and keep. PORTING.md, beside it, lists each change.
carbridge port "$data/model.txt" "$data/data.txt" --to stan --out $out/program --force

# Two samplers, run until they are shown to agree or to differ.
# If you have OpenBUGS, --engine openbugs,stan tests the port against the original itself.
carbridge run "$data/model.txt" "$data/data.txt" --engine stan,jags --seed 1 --out $out/both --force

# The same model is a built-in family. Say which of the old names is which of its own.
carbridge fit icar "$data/counts.csv" --map "$data/areas.geojson" --diseases lung --seed 1 \
  --prior 'prec_spatial ~ dgamma(0.5, 0.0005)' --engine jags --ess 2000 --out $out/family --force
carbridge validate $out/both/stan $out/family \
  --rename alpha=intercept --rename sigma.b=sd_spatial --rename RR=risk --out $out/check --force

echo "Open $out/check/validation.html"
