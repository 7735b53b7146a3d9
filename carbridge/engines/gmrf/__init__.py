"""Exact draws from a latent Gaussian model, with a normal approximation as a change of variable."""

from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING

from carbridge.engines.base import ChainFactory, Leg, monitored
from carbridge.engines.gmrf.sending import pickled
from carbridge.engines.program import Program, Values
from carbridge.engines.workers import WorkerChain

if TYPE_CHECKING:  # a chain's process has no use for it
    from carbridge.progress import Reporter


class GMRF:
    name = "gmrf"
    title = "GMRF"
    methods = (
        "exact Markov chain Monte Carlo, in which joint Metropolis-Hastings updates of the "
        "hyperparameters and the random effects (Knorr-Held and Rue 2002) alternate with split "
        "Hamiltonian Monte Carlo on the effects (Shahbaba et al. 2014)"
    )
    first_leg = Leg(warmup=100, draws=250)
    warmup_to_resume = 0

    def versions(self) -> Mapping[str, str]:
        return {"qdldl": metadata.version("qdldl")}

    def files(self, program: Program, starts: Sequence[Values]) -> dict[str, str]:
        """A description alone, since nothing but carbridge runs this engine."""
        return {"model.txt": program.source}

    def prepare(
        self, program: Program, folder: Path, seed: int, reporter: "Reporter"
    ) -> ChainFactory:
        task = pickled(program.latent), monitored(program)

        def new_chain(index: int, start: Values) -> WorkerChain:
            log = folder / f"chain{index}.log"
            return WorkerChain(self.title, f"{__name__}.worker", log, *task, start)

        return new_chain


ENGINE = GMRF()
