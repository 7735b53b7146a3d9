"""The report's maps, or interval plots where there are no polygons, and their hover text."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from carbridge.report import charts, layers
from carbridge.report.displays import Display, figure, fixed
from carbridge.report.layers import Layer
from carbridge.report.outlines import Outlines, outlines
from carbridge.report.scales import NO_DATA
from carbridge.results.run import Floats, Run
from carbridge.results.tables import Tables

_HIGHEST = 10


@dataclass(frozen=True)
class Panel:
    layer: Layer
    hover: dict[str, object]
    """`lines` are positions in the atlas's list of texts; `order` is an interval plot's."""
    fills: dict[str, list[int]] = field(default_factory=dict)
    chart: charts.Chart | None = None


@dataclass(frozen=True)
class Sheet:
    title: str
    panels: list[Panel]
    highest: Display | None = None


class Atlas:
    def __init__(self, tables: Tables) -> None:
        run = tables.run
        self.outlines: Outlines | None = None if run.shapes is None else outlines(run.shapes)
        self.names = layers.area_labels(run)
        self.texts: list[list[str]] = []
        self.sheets = [self._disease_sheet(tables, disease) for disease in run.diseases]
        if common := [self._panel(layer, [], None) for layer in layers.common_layers(run)]:
            self.sheets.append(Sheet("Common to all diseases", common))

    def _keep(self, texts: list[str]) -> int:
        self.texts.append(texts)
        return len(self.texts) - 1

    def _disease_sheet(self, tables: Tables, disease: str) -> Sheet:
        rows = layers.rows_of(tables, disease)
        context = []
        if tables.run.counts is not None:
            context = [self._keep([_data_text(row) for row in rows.to_dict("records")])]
        panels = [
            self._panel(layer, context, rows["raw"].to_numpy())
            for layer in layers.disease_layers(tables, disease)
            if self.outlines or layer.interval
        ]
        return Sheet(disease, panels, self._highest(rows, tables.run))

    def _panel(self, layer: Layer, context: list[int], raw: np.ndarray | None) -> Panel:
        hover: dict[str, object] = {"lines": [self._keep(_value_texts(layer)), *context]}
        if self.outlines is None and layer.interval:
            order = np.argsort(layer.values, kind="stable")
            low, high = layer.interval
            sorted_raw = None if raw is None else raw[order]
            chart = charts.intervals(
                layer.values[order],
                low[order],
                high[order],
                sorted_raw,
                layer.centre,
                layer.logarithmic,
            )
            hover |= {"order": order.tolist(), "left": chart.left, "right": chart.right}
            return Panel(layer, hover, chart=chart)
        classes = layer.scale.classes(layer.values)
        colours = [*layer.scale.colours, NO_DATA]
        fills = {colours[k]: np.flatnonzero(classes == k).tolist() for k in np.unique(classes)}
        return Panel(layer, hover, fills)

    def _highest(self, rows: pd.DataFrame, run: Run) -> Display:
        scale = _scale(rows["q2.5"].to_numpy(), rows["q97.5"].to_numpy())
        cells = [
            [
                self.names[position],
                _observed_text(row),
                figure(row["raw"], scale),
                figure(row["mean"], scale),
                _range_text(row["q2.5"], row["q97.5"], scale),
                fixed(row["p_exceed"], 2),
            ]
            for position, row in rows.nlargest(_HIGHEST, "mean").to_dict("index").items()
        ]
        headings = ["area", "observed", "SMR" if run.likelihood == "poisson" else "raw", "smoothed"]
        return Display(
            [*headings, "95% interval", f"P(> {layers.threshold_text(run, rows)})"], cells
        )


def _scale(low: Floats, high: Floats) -> float:
    """For `figure`: a typical value to three figures, and a typical interval's width to two."""
    width, size = np.nanmedian([high - low, np.abs(high)], axis=1)
    return min(10 * width, max(width, size))


def _range_text(low: float, high: float, scale: float) -> str:
    return f"{figure(low, scale)} to {figure(high, scale)}"


def _observed_text(row: dict[str, float]) -> str:
    if not np.isnan(row["at_most"]):
        return f"<{row['at_most'] + 1:.0f}"
    if np.isnan(observed := row["observed"]):
        return "missing"
    return fixed(observed, 0) if observed.is_integer() else figure(observed)


def _data_text(row: dict[str, float]) -> str:
    expected = "" if np.isnan(row["expected"]) else f", expected {figure(row['expected'])}"
    return f"Observed {_observed_text(row)}{expected}"


def _value_texts(layer: Layer) -> list[str]:
    if layer.interval:
        scale = _scale(*layer.interval)
        return [
            f"{figure(mean, scale)} (95%: {_range_text(low, high, scale)})"
            for mean, low, high in zip(layer.values, *layer.interval, strict=True)
        ]
    text = figure if layer.scale.breaks else str
    known = layer.scale.classes(layer.values) >= 0
    return [text(v) if has else "no value" for v, has in zip(layer.values, known, strict=True)]
