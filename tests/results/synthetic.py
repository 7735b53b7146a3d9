"""Runs whose draws come from known distributions, so that no engine is needed."""

import numpy as np
import xarray as xr
from scipy import signal, sparse

from carbridge.areas.graph import Graph
from carbridge.results.assemble import assemble
from carbridge.results.sampled import ObservedNode, Sampled
from carbridge.tables.counts import Counts
from carbridge.workflow.fitted import Fit

DISEASES = ("lung", "oral")
MODEL = {
    "kind": "family",
    "family": "bym",
    "title": "Besag, York and Mollié model",
    "source": "Besag, York and Mollié (1991)",
    "options": {"islands": "separate"},
    "priors": {"sd_spatial": "dnorm(0, 1)T(0,)"},
    "prior_only": False,
}


def autocorrelated(rng, shape, rho):
    """Stationary AR(1) series of unit variance along the last axis."""
    noise = rng.normal(size=shape)
    noise[..., 1:] *= np.sqrt(1 - rho**2)
    return signal.lfilter([1], [1, -rho], noise)


def lattice(side=5, polygons=True, ids=None):
    """A square grid with rook neighbours, and then one island."""
    path = sparse.diags_array([np.ones(side - 1)] * 2, offsets=[-1, 1])
    matrix = sparse.csr_array(sparse.block_diag([sparse.kronsum(path, path), np.zeros((1, 1))]))
    matrix.eliminate_zeros()
    matrix.sort_indices()
    geometry = None
    if polygons:
        from geopandas import GeoSeries
        from shapely import box

        corners = [(x, y) for y in range(side) for x in range(side)] + [(side + 1, 0)]
        geometry = GeoSeries([box(x, y + 40, x + 1, y + 41) for x, y in corners], crs="EPSG:4326")
    ids = ids or [f"{number:03}" for number in range(1, side**2 + 2)]
    return Graph(tuple(ids), matrix, geometry=geometry)


def table(graph, likelihood="poisson", gaps=False, names=None, diseases=DISEASES, seed=0):
    """With `gaps`, area 1 has a blank, area 2 an expected count of 0 and area 3 a '<10'."""
    rng = np.random.default_rng(seed)
    shape = (len(graph), len(diseases))
    risk = np.exp(np.linspace(-0.6, 0.6, len(graph)))[:, None]
    size = rng.integers(15, 60, shape).astype(float)
    if likelihood == "gaussian":
        size, observed = np.ones(shape), rng.normal(risk, 0.3, shape)
    elif likelihood == "binomial":
        observed = rng.binomial(size.astype(int), 0.3 * risk).astype(float)
    else:
        observed = rng.poisson(size * risk).astype(float)
    at_most = np.full(shape, np.nan)
    if gaps:
        observed[1, 0] = size[1, 0] = observed[3, -1] = np.nan
        observed[2, 0] = size[2, 0] = 0
        at_most[3, -1], size[3, -1] = 9, 12
    design, applies = rng.normal(size=(len(graph), 1)), np.ones((len(diseases), 1), dtype=bool)
    arrays = (observed, size, at_most, ("smoking",), design, applies)
    return Counts(graph.ids, tuple(diseases), likelihood, *arrays, names)


def sampled(posterior, roles=None, engine="stan", problems=(), files=None):
    sample = {dim: np.arange(posterior.sizes[dim]) for dim in ("chain", "draw")}
    shape = tuple(map(len, sample.values()))
    diverging = {"diverging": (("chain", "draw"), np.zeros(shape, dtype=bool))}
    return Sampled(
        engine=engine,
        posterior=posterior.assign_coords(sample),
        sample_stats=xr.Dataset(diverging, sample) if engine == "stan" else xr.Dataset(),
        roles=dict.fromkeys(map(str, posterior), "parameter") | (roles or {}),
        files=files or {f"model.{engine}": "model { /* a < b */ }\n", "data.json": "{}\r\n"},
        seed=7,
        converged=not problems,
        problems=problems,
        warnings=(),
        compile_seconds=0.0,
        sample_cpu_seconds=2.0,
        settings={"chains": shape[0], "warmup": 500, "draws": shape[1], "thin": 1, "ess": 400},
        versions={engine: "1.0"},
    )


def family_fit(
    graph=None, counts=None, *, draws=250, shrink=10.0, seed=1, model=None, threshold=None, **how
):
    """The conjugate posterior of each risk by itself; `shrink` is the prior's weight."""
    graph = graph or lattice()
    counts = counts or table(graph)
    rng = np.random.default_rng(seed)
    shape = (4, draws, *counts.observed.shape)
    cases, size = (np.where(counts.exact, part, 0) for part in (counts.observed, counts.size))
    if counts.likelihood == "gaussian":
        risk = rng.normal(0.8 * cases + 0.2, 0.25, shape)
    elif counts.likelihood == "binomial":
        risk = rng.beta(cases + 0.3 * shrink, size - cases + 0.7 * shrink, shape)
    else:
        risk = rng.gamma(cases + shrink, 1 / (size + shrink), shape)
    posterior = xr.Dataset(
        {
            "intercept": (("chain", "draw", "disease"), rng.normal(0, 0.1, (4, draws, shape[3]))),
            "var_obs": (("chain", "draw"), rng.gamma(30, 0.003, (4, draws))),
            "risk": (("chain", "draw", "area", "disease"), risk),
            "shared_field": (("chain", "draw", "area"), risk[..., 0] - risk.mean()),
        },
        coords={"area": list(counts.ids), "disease": list(counts.diseases)},
    )
    run = assemble(
        sampled(posterior, {"risk": "area", "shared_field": "area"}, **how),
        model=MODEL | {"likelihood": counts.likelihood} | (model or {}),
        counts=counts,
        graph=graph,
        input_hashes={"counts": "0" * 64},
        notes=["One area has no neighbours."],
        threshold=threshold,
    )
    return Fit(run)


def ported_fit(seed=1, draws=500, **how):
    """Four observations of a normal with unit variance and a flat prior on its mean."""
    rng = np.random.default_rng(seed)
    y = np.array([0.3, -1.0, 1.2, 0.5])
    mu = rng.normal(y.mean(), 0.5, (4, draws))
    ratio = rng.gamma(20, 0.05, (4, draws, 3))
    ratio[..., 1] = np.nan
    posterior = xr.Dataset(
        {"mu.y": (("chain", "draw"), mu), "RR": (("chain", "draw", "RR_dim_1"), ratio)},
        coords={"RR_dim_1": [1, 2, 3]},
    )
    log_likelihood = -0.5 * (np.log(2 * np.pi) + (y - mu[..., None]) ** 2)
    plug_in = np.sum(np.log(2 * np.pi) + (y - mu.mean()) ** 2)
    run = assemble(
        sampled(posterior, **how),
        model={"kind": "bugs", "title": "model.txt"},
        counts=None,
        graph=None,
        observed_nodes={"y": ObservedNode(("1", "2", "3", "4"), y, log_likelihood, plug_in)},
        input_hashes={},
    )
    return Fit(run)


def fit_of(draws, **how):
    """A run of nothing but these scalar parameters, each shaped (chain, draw)."""
    posterior = xr.Dataset({name: (("chain", "draw"), values) for name, values in draws.items()})
    model = {"kind": "bugs", "title": "model.txt"}
    return Fit(
        assemble(sampled(posterior, **how), model=model, counts=None, graph=None, input_hashes={})
    )
