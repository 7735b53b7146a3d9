"""The chart that most findings share."""

from collections.abc import Sequence

import numpy as np

from carbridge.report.charts import Axis, Chart, colour_of
from carbridge.report.scales import INK
from carbridge.results.run import Floats

_LONGEST_NAME = 26


def ranges(
    names: Sequence[str], centres: Floats, low: Floats, high: Floats, mark: float, title: str = ""
) -> Chart:
    """One interval a row, from the top down, with a dashed line at `mark`."""
    short = [x if len(x) <= _LONGEST_NAME else f"{x[: _LONGEST_NAME - 1]}…" for x in names]
    rows = np.arange(len(names), dtype=float)[::-1]
    upward = Axis(-0.5, len(names) - 0.5, names=short[::-1])
    across = Axis.covering(centres, low, high, np.array([mark]), title=title)
    chart = Chart(across, upward, 400, 45 + 24 * len(names))
    chart.guide(mark, upward.low, mark, upward.high)
    chart.segments(low, rows, high, rows, colour=colour_of(0), width=2)
    chart.dots(centres, rows, INK, 7)
    return chart
