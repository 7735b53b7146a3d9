"""Every case, by name, with its target."""

from collections.abc import Callable, Sequence

from benchmarks import invented
from benchmarks.commands import Command
from benchmarks.first_answers import FirstAnswer
from benchmarks.inputs import Bench
from benchmarks.ours import Family, Ported
from benchmarks.peers.nimble import Nimble
from benchmarks.peers.openbugs import OpenBugs
from benchmarks.peers.textbook import PARAMETERS, TextbookStan
from benchmarks.races import Race

_BRAZIL = ("breast", "cervical")
_SHARED = ("intercept", "delta", "var_noise", "var_shared", "var_specific")
_SILVA = {
    "alpha1": "intercept[breast]",
    "alpha2": "intercept[cervical]",
    "delta": "delta",
    "tau1": "var_noise[breast]",
    "tau2": "var_noise[cervical]",
    "v1": "var_shared",
    "v2": "var_specific[breast]",
}
_IN_NIMBLE = {"var_specific": "var_specific[breast]"} | {
    f"{name}[{d}]": f"{name}[{disease}]"
    for name in ("intercept", "var_noise")
    for d, disease in enumerate(_BRAZIL, 1)
}
_VARIANCES = ("tau.unstr", "tau.spatial", "omega.unstr", "omega.spatial")
# Each program's intercepts and hyperparameters, and the iterations of an OpenBUGS chain.
_PROGRAMS = {
    "Silva": (tuple(_SILVA), 40_000),
    "Scotland": (("alpha0", "alpha1", "sigma"), 15_000),
    "Scotland1": (("alpha", "gamma", "sigma"), 15_000),
    "LHA": (("alpha", "beta", "sigma.b", "sigma.h"), 40_000),
    "Shared": (("alpha", "delta", *_VARIANCES), 20_000),
    "MVCAR": (("alpha", "sigma", "corr"), 20_000),
    "Pollution": (("beta", "sigma", "sigma.err"), 30_000),
}
_OPENBUGS = {name: OpenBugs(name, *rest) for name, rest in _PROGRAMS.items()}

PORTED = {
    f"run-{name.lower()}": Race(Ported(name, peer.nodes), peer, 20 if name == "Silva" else 1)
    for name, peer in _OPENBUGS.items()
}
PORTED_MEAN_TARGET = 10
FIRST_ANSWERS = {f"first-{name.lower()}": FirstAnswer(peer) for name, peer in _OPENBUGS.items()}


def _shared(engine: str) -> Family:
    return Family("shared", "brazil", _BRAZIL, _SHARED, engine)


def _bym(data_set: str, disease: str, target: float) -> Race:
    ours = Family("bym", data_set, (disease,), PARAMETERS)
    return Race(ours, TextbookStan(data_set, disease), target)


def _type_4(data_set: str, disease: str) -> Race:
    """The model of Vicente and others, under carbridge's default priors."""
    covariates = ("sex_ratio_z", "murders_z", "burglaries_z")
    names = ("intercept", "sd_spatial", "sd_time", "sd_interaction")
    labels = {name: f"{name}[{disease}]" for name in names}
    labels |= {f"coef[{k}]": f"coef[{disease},{x}]" for k, x in enumerate(covariates, 1)}
    ours = Family("icar", data_set, (disease,), time="year", covariates=covariates)
    peer = Nimble("type_4", data_set, (disease,), 30_000, "year", covariates)
    return Race(ours, peer, 20, labels)


RACES = {
    "shared-openbugs": Race(_shared("stan"), _OPENBUGS["Silva"], 30, _SILVA),
    "shared-nimble": Race(
        _shared("stan"), Nimble("shared", "brazil", _BRAZIL, 50_000), 80, _IN_NIMBLE
    ),
    "type-4-nimble": _type_4("uttar_pradesh", "dowry"),
    "shared-jags": Race(_shared("jags"), _OPENBUGS["Silva"], 3, _SILVA),
    **PORTED,
    "bcar-gmcar": Race(
        Family("bcar", "brazil", _BRAZIL),
        Family("gmcar", "brazil", _BRAZIL),
        1 / 1.5,
        same_posterior=False,
    ),
    "bym-valencia-oral": _bym("valencia", "oral", 3),
    "bym-valencia-lung": _bym("valencia", "lung", 3),
    "bym-nyc": _bym("nyc", "injuries", 3),
    "bym-spain": _bym("spain", "colorectal", 10),
}

type Arguments = Callable[[Bench], Sequence[object]]


def _fit(family: str, data_set: str, diseases: str, *more: object) -> Arguments:
    def arguments(bench: Bench) -> Sequence[object]:
        counts, graph = bench.data_set(data_set)
        return ["fit", family, counts, "--map", graph, "--diseases", diseases, *more]

    return arguments


def _with_polygons(bench: Bench) -> Sequence[object]:
    counts, graph = bench.data_set("brazil")
    return ["fit", "shared", counts, "--map", graph.with_suffix(".geojson")]


def _sensitivity(bench: Bench) -> Sequence[object]:
    counts, graph = bench.data_set("brazil")
    return ["sensitivity", "gmcar", counts, "--map", graph]


def _adaptive(bench: Bench) -> Sequence[object]:
    graph = bench.data_set("valencia")[1]
    return ["fit", "adaptive-bym", invented.many_diseases(bench), "--map", graph]


def _render(family: str) -> Arguments:
    def arguments(bench: Bench) -> Sequence[object]:
        counts, graph = invented.large_map(bench)
        return ["render", family, counts, "--map", graph]

    return arguments


def _patterned(areas: int) -> Arguments:
    def arguments(bench: Bench) -> Sequence[object]:
        counts, graph = invented.patterned_map(bench, areas)
        return ["fit", "bym2", counts, "--map", graph, *_UNHURRIED]

    return arguments


def _over_years(
    interaction: int, data_set: str = "spain", disease: str = "colorectal"
) -> Arguments:
    def arguments(bench: Bench) -> Sequence[object]:
        counts = invented.many_years(bench, data_set, disease, walks=interaction == 4)
        graph = bench.data_set(data_set)[1]
        time = ["--time", "year", "--interaction", interaction]
        return ["fit", "bym2", counts, "--map", graph, *time, *_UNHURRIED]

    return arguments


_UNHURRIED = ("--max-minutes", 120)
_CANCERS = ("mcar", "spain", "cancer1,cancer2,cancer3", *_UNHURRIED)
_ON_BOTH_ENGINES = {
    "valencia": _fit("bym", "valencia", "lung"),
    "nyc": _fit("bym", "nyc", "injuries"),
    "counties": _fit("bym2", "us_counties", "male_deaths", "--suppressed", "0-9"),
    **{
        f"spain-{name}": _fit(name, "spain", "cancer2")
        for name in ("icar", "bym", "bym2", "leroux")
    },
    "cancers": _fit(*_CANCERS),
    "cancers-intrinsic": _fit(*_CANCERS, "--option", "smoothing=intrinsic"),
    **{f"years-{interaction}": _over_years(interaction) for interaction in (1, 3)},
}

# twofold refuses a map of that size, as the adaptive families do.
_RENDERED = "iid icar bym bym2 shared leroux car gmcar bcar mcar m-model"

COMMANDS = {
    "help": Command(lambda bench: ["--help"], seconds=0.5),
    "own-share": Command(_with_polygons, own_seconds=2.6),
    "sensitivity": Command(_sensitivity),
    **{
        f"render-{name}": Command(_render(name), seconds=60, gigabytes=2)
        for name in _RENDERED.split()
    },
    "growth-68": Command(_fit("bym", "brazil", "breast")),
    "growth-540": Command(_fit("bym", "valencia", "lung")),
    "growth-1921": Command(_fit("bym", "nyc", "injuries")),
    "growth-7907": Command(_fit("bym", "spain", "colorectal"), seconds=600, gigabytes=4),
    "type-4-68": Command(_over_years(4, "brazil", "breast")),
    "type-4-540": Command(_over_years(4, "valencia", "oral")),
    "type-4-7907": Command(_over_years(4), seconds=7200, gigabytes=12),
    "mcar-spain": Command(
        _fit("mcar", "spain", "cancer1,cancer2,cancer3", "--max-minutes", 60),
        seconds=3600,
        gigabytes=6,
    ),
    "adaptive-valencia": Command(_adaptive, seconds=1800),
    **{
        f"engines-{name}-{engine}": Command(arguments, engine=engine)
        for name, arguments in _ON_BOTH_ENGINES.items()
        for engine in ("stan", "gmrf")
    },
    **{
        f"gmrf-{areas}": Command(_patterned(areas), gigabytes=6, engine="gmrf")
        for areas in (1000, 10**4, 10**5)
    },
}
