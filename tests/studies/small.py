"""Study files on the six-area map, sampled so briefly on JAGS that no fit converges."""

import pandas as pd

from carbridge.studies.reading import read_study
from carbridge.studies.running import plan_study
from tests.workflow.small_study import write_study

COMMON = """
[map]
file = "map.gal"
[sampling]
engine = "jags"
chains = 1
warmup = 100
draws = 100
"""
COUNTS = '[data]\nfile = "counts.csv"\n'
PROGRAM = """model {
  for (i in 1:6) {
    y[i] ~ dpois(mu[i])
    mu[i] <- E[i] * RR[i]
    log(RR[i]) <- alpha + e[i]
    e[i] ~ dnorm(0, tau)
  }
  alpha ~ dnorm(0, 1)
  tau ~ dgamma(3, 0.3)
}
list(y = c(12, 30, 7, 19, 25, 14), E = c(10.5, 21, 11.2, 18.4, 30.1, 12.3))
"""
STUDIES = {
    "simulation": f"""kind = "simulation"
replicates = 2
{COMMON}{COUNTS}
[[truth]]
family = "iid"
set = {{ sd_noise = [0.3, 0.6], intercept = [-1, 1] }}
[[model]]
name = "reversed"
family = "icar"
diseases = ["oral", "lung"]
[[model]]
family = "iid"
[[choice]]
name = "=either"
among = ["iid", "reversed"]
""",
    "sensitivity": f"""kind = "sensitivity"
grid = ["prec_noise ~ dgamma(1000, 0.1)"]
{COMMON}{COUNTS}
[model]
family = "iid"
priors = ["sd_noise[lung] ~ dunif(0.3, 1)"]
""",
    "weight-reuse": f"""kind = "weight-reuse"
leave_out = ["oral"]
{COMMON}{COUNTS}
[[model]]
family = "icar"
learn = {{ family = "adaptive-bym", options = {{ noise = false }} }}
""",
    "calibration": f"""kind = "calibration"
replicates = 2
{COMMON}
[model]
family = "iid"
priors = ["intercept ~ dnorm(0, 4)"]
set = {{ expected = 20 }}
""",
}


def write(folder, text):
    write_study(folder)
    (folder / "model.txt").write_text(PROGRAM)
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


def planned(folder, text):
    return plan_study(read_study(write(folder, text)), folder)


def preset_on(folder, effect, on=""):
    """The program's plain tau, and beside it a second effect, f."""
    write(folder, "")
    text = PROGRAM.replace("+ e[i]", "+ e[i] + f[i]").replace("tau)", f"tau); {effect}")
    (folder / "two.txt").write_text(text.replace("  alpha ~", "  s ~ dunif(0, 5)\n  alpha ~"))
    return planned(
        folder, f'kind = "sensitivity"\npreset = "torabi"\n{on}[program]\nfiles = "two.txt"'
    )


def table(folder, name):
    return pd.read_csv(folder / f"{name}.csv", dtype={"id": str, "data": str})


def tables_of(folder):
    return {path.name: path.read_text() for path in folder.glob("*.csv")}
