"""Compiles the named families' usual Stan programs into the installation."""

import os
import sys

import carbridge as cb
from carbridge.cache import cache_folder, installed_copy
from carbridge.engines.stan_compiler import executable
from carbridge.workflow.demo import north_carolina

os.environ["CARBRIDGE_CACHE"] = str(installed_copy(cache_folder()))

counties = north_carolina()
for family in sys.argv[1:]:
    print(family, executable(cb.render(family, counties, counties).source), flush=True)

# The precompiled header would add 1 GB to the image.
for leftover in [*cache_folder().rglob("*.gch"), *cache_folder().rglob("*.lock")]:
    leftover.unlink()
