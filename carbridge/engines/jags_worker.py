"""One JAGS chain in a process of its own, which takes legs on stdin and answers on stdout.

JAGS cannot be interrupted from within, and a crash of its own would take its host along.
"""

import importlib.util
import os
import pickle
import signal
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

_SECONDS_BETWEEN_REPORTS = 0.2


def _part_of_pyjags(name: str) -> Any:
    """The package's own __init__ loads all of ArviZ: 2 s and 150 MB that no chain needs."""
    # Only in a worker: any other process may want the whole package.
    if (
        __name__ == "__main__"
        and "pyjags" not in sys.modules
        and (package := importlib.util.find_spec("pyjags"))
    ):
        sys.modules["pyjags"] = importlib.util.module_from_spec(package)
    return importlib.import_module(f"pyjags.{name}")


console, modules, model = map(_part_of_pyjags, ("console", "modules", "model"))


def _for_jags(values: Mapping[str, Any], known: set[str]) -> dict[str, Any]:
    # JAGS takes a masked value as missing, but would compute with a NaN.
    arrays = {name: np.atleast_1d(np.asarray(values[name], float)) for name in known & set(values)}
    return model.dict_to_jags(
        {name: np.ma.masked_where(np.isnan(a), a) for name, a in arrays.items()}
    )


def _from_jags(values: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: np.ma.filled(np.ma.asarray(array, float), np.nan)
        for name, array in model.dict_from_jags(values).items()
        if not name.startswith(".RNG")
    }


def compile_chain(source: str, data: Mapping[str, Any], start: Mapping[str, Any], seed: int) -> Any:
    # glm is passed over in silence unless it is loaded after these two.
    for module in ("basemod", "bugs", "glm"):
        modules.load_module(module)
    chain = console.Console()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.jags")
        path.write_text(source, encoding="utf-8")
        chain.checkModel(str(path))
    known = set(chain.variableNames())
    chain.compile(_for_jags(data, known), 1, True)
    chain.setRNGname("base::Mersenne-Twister", 1)
    chain.setParameters(_for_jags(start, known) | {".RNG.seed": np.array([seed])}, 1)
    chain.initialize()
    return chain


def _update(chain: Any, iterations: int, report: Callable[[int], None]) -> None:
    stride = 1
    while iterations:
        stride = min(stride, iterations)
        started = time.monotonic()
        chain.update(stride)
        iterations -= stride
        report(stride)
        if time.monotonic() - started < _SECONDS_BETWEEN_REPORTS:
            stride *= 2


def _run_leg(
    chain: Any, nodes: list[str], warmup: int, draws: int, thin: int, report: Callable[[int], None]
) -> tuple[dict[str, Any], dict[str, Any]]:
    # Adaptation is no burn-in, so half of the warm-up follows it.
    _update(chain, warmup // 2, report)
    chain.adaptOff()
    _update(chain, warmup - warmup // 2, report)
    for node in nodes:
        chain.setMonitor(node, thin, "trace")
    _update(chain, draws * thin, report)
    traces = _from_jags(chain.dumpMonitors("trace", False))
    for node in nodes:
        chain.clearMonitor(node, "trace")
    kept = {node: np.moveaxis(traces[node][..., 0], -1, 0) for node in nodes}
    return kept, _from_jags(chain.dumpState(console.DUMP_PARAMETERS, 1))


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever JAGS prints belongs in the log

    def answer(*message: object) -> None:
        pickle.dump(message, answers)
        answers.flush()

    try:
        source, data, start, seed, nodes = pickle.load(sys.stdin.buffer)
        chain = compile_chain(source, data, start, seed)
        answer("compiled")
        while True:
            warmup, draws, thin = pickle.load(sys.stdin.buffer)
            answer(
                "batch", *_run_leg(chain, nodes, warmup, draws, thin, lambda n: answer("did", n))
            )
    except console.JagsError as error:
        answer("error", str(error))
    except (EOFError, BrokenPipeError):
        os._exit(0)  # the parent has gone


if __name__ == "__main__":
    if sys.argv[1:] == ["--version"]:
        print(console.Console.version())
    else:
        main()
