"""Compiles the named families' usual Stan programs into the installation."""

import sys

import carbridge as cb
from carbridge.engines.stan_compiler import executable
from carbridge.workflow.demo import north_carolina

counties = north_carolina()
for family in sys.argv[1:]:
    print(family, executable(cb.render(family, counties, counties).source))
