"""A Stan program's density and variables at points of a test's choosing."""

import json
from dataclasses import replace

import numpy as np

from carbridge.engines.base import Leg
from carbridge.engines.program import Output
from carbridge.engines.stan import ENGINE
from carbridge.engines.stan_compiler import _run_stanc
from carbridge.progress import Reporter


def stan_chain(program, folder):
    """A chain that keeps every variable, and the number of its unconstrained coordinates."""
    blocks = json.loads(_run_stanc(program.source, "--info").stdout)
    names = blocks["parameters"] | blocks["transformed parameters"] | blocks["generated quantities"]
    program = replace(program, outputs=tuple(Output(name, name) for name in names))
    start = program.inits(0, np.random.default_rng(1))
    chain = ENGINE.prepare(program, folder, 1, Reporter(quiet=True))(0, start)
    return chain, len(chain.advance(Leg(0, 0), 1).state["position__"])
