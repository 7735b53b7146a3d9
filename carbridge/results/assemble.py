"""Joins draws to their model and data, and derives the other ArviZ groups."""

import json
import math
import platform
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from carbridge._version import __version__
from carbridge.areas.graph import Graph
from carbridge.engines.registry import get_engine
from carbridge.likelihoods import get_likelihood
from carbridge.likelihoods.base.cells import Cells
from carbridge.results import approximation
from carbridge.results.cell_draws import draw_count, eta_draws, hyperparameter_draws
from carbridge.results.elements import by_blocks
from carbridge.results.inputs import counts_to_dataset
from carbridge.results.over_strata import with_area_draws
from carbridge.results.paths import record_without_folders
from carbridge.results.run import OBSERVED, STRATUM_RISK, Run
from carbridge.results.sampled import ObservedNode, Sampled
from carbridge.results.thresholds import Threshold, threshold_record
from carbridge.tables.cells import cells_of
from carbridge.tables.counts import Counts

if TYPE_CHECKING:
    from geopandas import GeoSeries

FORMAT = 3
"""The newest. A run is written in the oldest format whose readers would describe it rightly."""
LIBRARIES = ("numpy", "scipy", "xarray")
# Past this many values, the derived groups are kept in 32 bits. The posterior never is.
LARGE = 20_000_000


def assemble(
    sampled: Sampled,
    *,
    model: Mapping[str, Any],
    counts: Counts | None,
    graph: Graph | None,
    observed_nodes: Mapping[str, ObservedNode] | None = None,
    input_hashes: Mapping[str, str],
    notes: Iterable[str] = (),
    warnings: Iterable[str] = (),
    files: Mapping[str, str] | None = None,
    threshold: Threshold = None,
    per: Mapping[str, float] | None = None,
    shapes: "GeoSeries | None" = None,
) -> Run:
    """`files` are saved beside the engine's own. `threshold` and `per` are as the flags."""
    posterior = sampled.posterior.transpose("chain", "draw", ...)
    groups = {"posterior": posterior, "sample_stats": sampled.sample_stats}
    for name in ("log_likelihood", "posterior_predictive", "observed_data", "constant_data"):
        groups[name] = xr.Dataset()
    if counts is not None:
        groups["constant_data"] = counts_to_dataset(counts)
        groups |= _outcome_groups(posterior, counts, sampled.seed)
    roles = dict(sampled.roles)
    if counts is not None and counts.strata:
        groups["posterior"] = with_area_draws(posterior, counts)
        roles |= {"rate": "area", STRATUM_RISK: "stored"}
    if observed_nodes:
        groups |= _node_groups(posterior, observed_nodes)
    is_approximate = sampled.engine == "jags" and not model.get("prior_only")
    far = _far_from_fit(groups, counts, observed_nodes) if is_approximate else 0
    diverging = sampled.sample_stats.get("diverging")
    record = {
        "format": _format(counts),
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "model": model,
        "engine": sampled.engine,
        "sampler": sampler_record(sampled.engine),
        "seed": sampled.seed,
        "settings": dict(sampled.settings),
        "converged": sampled.converged and not far,
        "divergences": None if diverging is None else diverging.sum().item(),
        "problems": [*approximation.problems_of(far), *sampled.problems],
        "warnings": list(dict.fromkeys([*warnings, *sampled.warnings])),
        "notes": list(dict.fromkeys(notes)),
        "compile_seconds": sampled.compile_seconds,
        "sample_cpu_seconds": sampled.sample_cpu_seconds,
        **threshold_record(threshold),
        "per": dict(per or {}),
        "input_hashes": dict(input_hashes),
        "versions": {
            "carbridge": __version__,
            "python": platform.python_version(),
            **sampled.versions,
            **{library: version(library) for library in LIBRARIES},
        },
        "roles": roles,
        "plug_in_deviance": {
            name: node.plug_in_deviance for name, node in (observed_nodes or {}).items()
        },
    }
    all_files = {**sampled.files, **(files or {})}
    if shapes is None and graph is not None:
        shapes = graph.geometry
    record = record_without_folders(plain(record))
    return Run.of(record, xr.DataTree.from_dict(groups), counts, graph, all_files, shapes)


def _format(counts: Counts | None) -> int:
    if counts and (counts.groups or counts.smooths or counts.strata):
        return 3
    own = get_likelihood(counts.likelihood).hyperparameters if counts else ()
    if any(each.by_disease for each in own):  # no likelihood of format 2 has such a parameter
        return 3
    return 2 if counts and counts.periods else 1


def sampler_record(name: str) -> dict[str, str]:
    engine = get_engine(name)
    return {"title": engine.title, "methods": engine.methods}


def _far_from_fit(
    groups: Mapping[str, xr.Dataset],
    counts: Counts | None,
    nodes: Mapping[str, ObservedNode] | None,
) -> int:
    if nodes or counts is None:
        return sum(map(approximation.node_beyond_jags, (nodes or {}).values()))
    terms = groups["log_likelihood"][OBSERVED].values
    return approximation.cells_beyond_jags(counts, groups["posterior"], terms)


def plain(value: object) -> Any:
    """As it reads back from strict JSON: lists for tuples, and None for NaN and infinity."""
    text = json.dumps(value, default=lambda array: array.tolist())
    return json.loads(text, parse_constant=lambda name: None)


def _sample_coords(posterior: xr.Dataset) -> dict[str, NDArray]:
    return {dim: posterior[dim].values for dim in ("chain", "draw")}


def _outcome_groups(posterior: xr.Dataset, counts: Counts, seed: int) -> dict[str, xr.Dataset]:
    cells = cells_of(counts)
    sample = _sample_coords(posterior)
    shape = (draw_count(posterior), len(cells))
    large = math.prod(shape) > LARGE
    real, whole = (np.float32, np.int32) if large else (np.float64, np.int64)
    log_likelihood = np.empty(shape, real)
    replicates = np.empty(shape, whole if cells.likelihood.is_count else real)
    values = hyperparameter_draws(cells.likelihood, posterior)

    def fill(block: slice) -> None:
        part, rng = cells[block], np.random.default_rng([seed, block.start])
        eta = eta_draws(part, posterior)
        with np.errstate(over="ignore"):
            log_likelihood[:, block] = part.log_likelihood(eta, values)
        drawn = part.given(eta, values).draw(rng)
        replicates[:, block] = np.minimum(drawn, np.iinfo(whole).max)

    by_blocks(fill, len(cells), draw_count(posterior))
    return {
        "log_likelihood": _over_cells(log_likelihood, sample, cells, counts),
        "posterior_predictive": _over_cells(replicates, sample, cells, counts),
        "observed_data": _over_cells(cells.observed, {}, cells, counts),
    }


def _over_cells(
    values: NDArray, sample: Mapping[str, NDArray], cells: Cells, counts: Counts
) -> xr.Dataset:
    """Areas by diseases; but a flat list where some are blank, as ArviZ's LOO allows no gaps."""
    coords: dict[str, Any] = {dim: np.array(labels) for dim, labels in counts.axes.items()}
    if len(cells) == counts.observed.size:
        sizes = dict(zip(coords, counts.shape, strict=True))
    else:
        sizes = {"cell": len(cells)}
        places = zip(coords, np.unravel_index(cells.position, counts.shape), strict=True)
        coords = {dim: ("cell", coords[dim][place]) for dim, place in places}
    sizes = {dim: len(labels) for dim, labels in sample.items()} | sizes
    variable = (tuple(sizes), values.reshape(tuple(sizes.values())))
    return xr.Dataset({OBSERVED: variable}, coords={**sample, **coords})


def _node_groups(posterior: xr.Dataset, nodes: Mapping[str, ObservedNode]) -> dict[str, xr.Dataset]:
    log_likelihood, observed = xr.Dataset(coords=_sample_coords(posterior)), xr.Dataset()
    for name, node in nodes.items():
        dim = f"{name}_element"
        log_likelihood.coords[dim] = observed.coords[dim] = list(node.labels)
        log_likelihood[name] = (("chain", "draw", dim), node.log_likelihood)
        observed[name] = (dim, node.values)
    return {"log_likelihood": log_likelihood, "observed_data": observed}
