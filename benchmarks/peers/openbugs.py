"""OpenBUGS, on a program as its authors wrote it."""

from dataclasses import dataclass, replace

from benchmarks.inputs import Bench
from benchmarks.peers import CHAINS
from benchmarks.trials import Trial, Unavailable, varying
from carbridge import EngineError
from carbridge.engines.openbugs import find_openbugs
from carbridge.engines.settings import Settings
from carbridge.progress import Reporter
from carbridge.workflow.ported_job import PortedJob
from carbridge.workflow.porting import compiled, inputs_from
from carbridge.workflow.sampling import sample


@dataclass(frozen=True)
class OpenBugs:
    program: str
    nodes: tuple[str, ...]
    iterations: int
    title = "OpenBUGS"

    def require(self, bench: Bench) -> None:
        bench.program(self.program)
        try:
            find_openbugs()
        except EngineError as error:
            raise Unavailable("it needs OpenBUGS, on PATH or in CARBRIDGE_OPENBUGS") from error

    def trials(self, bench: Bench) -> list[Trial]:
        quiet = Reporter(quiet=True)
        inputs = inputs_from(bench.program(self.program), [], [], None, None, None, {}, quiet)
        program = PortedJob(inputs, compiled(inputs), monitor=self.nodes).program("openbugs")
        wanted = tuple(output for output in program.outputs if output.node in self.nodes)
        draws = round(self.iterations * bench.peer_length)  # unthinned, lest its ESS be capped
        trials = []
        for seed in bench.seeds:
            # OpenBUGS numbers its random streams from the seed, one for each chain.
            settings = Settings(chains=CHAINS, seed=CHAINS * seed, draws=draws)
            sampled = sample(replace(program, outputs=wanted), settings, quiet)
            trials.append(Trial(varying(sampled.posterior, self.nodes), sampled.sample_cpu_seconds))
        return trials
