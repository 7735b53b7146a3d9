"""A calibration's verdict and rank plots."""

import numpy as np
import pandas as pd
from scipy import stats

from carbridge.errors import listed
from carbridge.report.charts import Axis, Chart, colour_of
from carbridge.report.displays import Display, fixed
from carbridge.report.scales import NO_DATA
from carbridge.studies import uniformity
from carbridge.studies.findings import Findings, Section, gathered
from carbridge.studies.folder import Saved
from carbridge.studies.tasks import FAILED
from carbridge.studies.uniformity import Integers

FALSE_ALARMS = 0.01
"""The most often that a right sampler fails, over all quantities together."""
FEWEST_REPLICATES = 20
_BINS, _MOST_PLOTS = 10, 60


def findings(saved: Saved) -> Findings:
    design, table = saved.record["design"], gathered(saved, "ranks")
    levels, count = design["draws"] + 1, table["replicate"].nunique()
    ranks = {str(name): x.to_numpy() for name, x in table.groupby("quantity", sort=False)["rank"]}
    limit = FALSE_ALARMS / len(ranks)
    tests = pd.DataFrame(
        [(name, len(x), x.mean(), uniformity.p_value(x, levels)) for name, x in ranks.items()],
        columns=["quantity", "fits", "mean_rank", "p_value"],
    )
    tests["verdict"] = np.where(tests["p_value"] <= limit, "fail", "pass")
    rows = [
        [row["quantity"], fixed(row["mean_rank"], 1), fixed(row["p_value"], 4), row["verdict"]]
        for _, row in tests.iterrows()
    ]
    plotted = tests["quantity"][tests["p_value"].rank(method="first") <= _MOST_PLOTS]
    bands = {n: uniformity.band(n, levels, limit) for n in set(tests["fits"])}
    figures = [
        (name, [_histogram(x, levels), _departure(x, levels, *bands[len(x)])])
        for name, x in ((name, ranks[name]) for name in plotted)
    ]
    sections = [
        Section(
            "Are the ranks uniform?",
            f"Each replicate draws a truth from the prior and ranks it among {levels - 1} "
            f"posterior draws. A quantity fails at a p-value of {limit:.2g} or less, so that a "
            f"right sampler fails {FALSE_ALARMS:.0%} of such studies at most.",
            Display(["quantity", "mean rank", "p-value", "verdict"], rows),
            in_terminal=True,
        ),
        Section(
            "Rank plots",
            "On the left, the ranks in ten bins, of which about one in twenty should lie outside "
            "the dashed lines. A U means posteriors that are too narrow, a hump too wide, and a "
            "slope biased. On the right, the cumulative share of ranks less its expected value: a "
            "quantity fails where it leaves the grey lines.",
            figures=figures,
        ),
    ]
    verdict, problems = "passes", []
    if failing := list(tests["quantity"][tests["verdict"] == "fail"]):
        verdict, problems = "fails", [f"The ranks of {listed(failing)} are not uniform."]
    elif count < FEWEST_REPLICATES:
        verdict = "is inconclusive"
        problems = [f"A pass needs at least {FEWEST_REPLICATES} replicates."]
    elif any(result["status"] == FAILED for result in saved.results.values()):
        verdict = "is inconclusive"
        problems = ["A pass needs every fit, since those that fail may be the extreme truths."]
    headline = f"Calibration of {design['family']} {verdict}, on {count:,} replicates."
    return Findings(headline, {"calibration.csv": tests, "ranks.csv": table}, sections, problems)


def _histogram(ranks: Integers, levels: int) -> Chart:
    heights, edges = np.histogram(ranks, _BINS, (0, levels))
    ends = stats.binom.interval(0.95, len(ranks), 1 / _BINS)
    top = 1.1 * max(heights.max(), ends[1], 1)
    chart = Chart(Axis(0, levels, title="rank"), Axis(0, top), 260, 150)
    for end in ends:
        chart.guide(0, end, levels, end)
    chart.line(np.repeat(edges, 2), np.r_[0, np.repeat(heights, 2), 0], colour_of(0), 1.8)
    return chart


def _departure(ranks: Integers, levels: int, low: Integers, high: Integers) -> Chart:
    lower, upper, found = (
        np.r_[0, counts / len(ranks) - uniformity.shares(levels), 0]
        for counts in (low, high, uniformity.cumulative_counts(ranks, levels))
    )
    chart = Chart(Axis(0, levels, title="rank"), Axis.covering(lower, upper, found), 260, 150)
    for values, colour in ((lower, NO_DATA), (upper, NO_DATA), (found, colour_of(0))):
        chart.line(np.arange(levels + 1.0), values, colour, 1.5)
    return chart
