"""The counts and the map as labelled arrays, so that a saved run needs no other file."""

import json

import numpy as np
import xarray as xr
from scipy import sparse

from carbridge.areas.graph import Graph
from carbridge.tables.counts import Counts

_SIZE_NAMES = {"poisson": "expected", "binomial": "trials", "gaussian": "weight"}


def _texts(labels: xr.DataArray) -> tuple[str, ...]:
    return tuple(str(label) for label in labels.values)


def counts_to_dataset(counts: Counts) -> xr.Dataset:
    table = ("area", "disease")
    dataset = xr.Dataset(
        {
            "outcome": (table, counts.observed),
            _SIZE_NAMES[counts.likelihood]: (table, counts.size),
            "at_most": (table, counts.at_most),
        },
        coords={"area": list(counts.ids), "disease": list(counts.diseases)},
        attrs={"likelihood": counts.likelihood},
    )
    if counts.covariates:
        dataset.coords["covariate"] = list(counts.covariates)
        dataset["design"] = (("area", "covariate"), counts.design)
        dataset["applies"] = (("disease", "covariate"), counts.applies)
    if counts.names is not None:
        dataset["area_name"] = ("area", list(counts.names))
    return dataset


def counts_from_dataset(dataset: xr.Dataset) -> Counts | None:
    if "outcome" not in dataset:
        return None
    likelihood = dataset.attrs["likelihood"]
    areas, diseases = dataset["outcome"].shape
    has_covariates = "design" in dataset
    return Counts(
        ids=_texts(dataset["area"]),
        diseases=_texts(dataset["disease"]),
        likelihood=likelihood,
        observed=dataset["outcome"].values,
        size=dataset[_SIZE_NAMES[likelihood]].values,
        at_most=dataset["at_most"].values,
        covariates=_texts(dataset["covariate"]) if has_covariates else (),
        design=dataset["design"].values if has_covariates else np.empty((areas, 0)),
        applies=dataset["applies"].values if has_covariates else np.empty((diseases, 0), bool),
        names=_texts(dataset["area_name"]) if "area_name" in dataset else None,
    )


def graph_to_dataset(graph: Graph) -> xr.Dataset:
    dataset = xr.Dataset(
        {
            "num": ("area", graph.num),
            "adj": ("link", graph.adj),
            "weights": ("link", graph.weights),
        },
        coords={"area": list(graph.ids)},
        attrs={"has_ids": int(graph.has_ids), "notes": json.dumps(graph.notes)},
    )
    if graph.geometry is not None:
        shapes = [shape if isinstance(shape, bytes) else b"" for shape in graph.geometry.to_wkb()]
        dataset["wkb"] = ("byte", np.frombuffer(b"".join(shapes), dtype=np.uint8))
        dataset["wkb_length"] = ("area", [len(shape) for shape in shapes])
        if graph.geometry.crs is not None:
            dataset.attrs["crs"] = graph.geometry.crs.to_wkt()
    return dataset


def graph_from_dataset(dataset: xr.Dataset) -> Graph:
    ids = _texts(dataset["area"])
    starts = np.concatenate([[0], np.cumsum(dataset["num"].values)])
    matrix = sparse.csr_array(
        (dataset["weights"].values, dataset["adj"].values - 1, starts), shape=(len(ids), len(ids))
    )
    geometry = None
    if "wkb" in dataset:
        from geopandas import GeoSeries

        pieces = np.split(dataset["wkb"].values, np.cumsum(dataset["wkb_length"].values)[:-1])
        shapes = [piece.tobytes() or None for piece in pieces]
        geometry = GeoSeries.from_wkb(shapes, crs=dataset.attrs.get("crs"))
    notes = tuple(json.loads(dataset.attrs["notes"]))
    return Graph(ids, matrix, bool(dataset.attrs["has_ids"]), geometry, notes)
