"""Samples a program, leg by leg, until it has converged or time is up."""

import math
import secrets
import tempfile
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Self

import numpy as np

from carbridge.cores import available_memory
from carbridge.engines.base import CannotRun, ChainFactory, Leg, starting_values
from carbridge.engines.chains import advance_all
from carbridge.engines.openbugs import within_minutes
from carbridge.engines.program import Program
from carbridge.engines.registry import get_engine
from carbridge.engines.settings import Settings
from carbridge.engines.stan_install import ensure_cmdstan
from carbridge.errors import InputError
from carbridge.progress import Reporter
from carbridge.results.convergence import Diagnosis, diagnose
from carbridge.results.sampled import Sampled
from carbridge.workflow.history import LOG_FILE, STATE_FILE, History, fingerprint

_USUAL_MOST_DRAWS = 8000  # over all chains; longer runs are thinned
_DRAWS_AN_EFFECTIVE_DRAW, _FEWEST_FIRST_DRAWS = 10, 250
_WIDTH_OF_A_LARGE_MAP = 1000  # values a draw; from there on, spare draws take long enough to matter
_COPIES_OF_DRAWS = 4  # log-likelihoods, replicates and working arrays, beside the draws themselves
_USUAL_MOST_BYTES = 4 * 2**30
_LEAST_GROWTH, _MOST_GROWTH = 1.5, 4.0
_RHAT_OF_A_BAD_START = 1.2
_MOST_CAUTION = 2
_MOST_RESTARTS = 3
_SECONDS_BETWEEN_CHECKPOINTS = 5


class Sampler:
    """A program's running chains. Use it in a `with` block, which ends them."""

    def __init__(
        self,
        program: Program,
        settings: Settings,
        reporter: Reporter,
        *,
        checkpoint: Path | None = None,
        earlier: History | None = None,
        may_fall_back: bool = True,
    ) -> None:
        self._program = program
        self._settings = settings
        self._reporter = reporter
        self._checkpoint = checkpoint
        self._may_fall_back = may_fall_back
        self._engine = get_engine(program.engine)
        self._versions = self._engine.versions()
        self._roles = {output.name: output.role for output in program.outputs}
        seed = secrets.randbits(31) if settings.seed is None else settings.seed
        self._history = earlier or History(fingerprint(program), seed, [], fresh=True)
        with reporter.if_slow("Choosing starting values"):
            self._starts = starting_values(program, settings.chains, self._history.seed)
        self._most_draws = _most_draws(program, settings)
        self._pending_warmup = self._warmup_to_resume(earlier) if earlier else 0
        self._diagnosis: Diagnosis | None = None
        self._fell_back = ""
        self._cleanup = ExitStack()

    def _warmup_to_resume(self, earlier: History) -> int:
        if self._engine.warmup_to_resume is None:
            raise InputError(f"A run on {self._engine.title} cannot be resumed. Start a new one.")
        if earlier.fingerprint != fingerprint(self._program):
            raise InputError(
                "--resume cannot carry on: the earlier run differs in its model, data, priors or "
                "engine, or another version of carbridge wrote its program differently. Repeat "
                "its command with the same version, or choose another --out."
            )
        warmups = {self._settings.warmup, earlier.first_warmup} - {None}
        for what, differs in (
            (f"--chains ({len(earlier.states)})", len(earlier.states) != self._settings.chains),
            (f"--seed ({earlier.seed})", self._settings.seed not in (None, earlier.seed)),
            (f"--thin ({earlier.thin})", self._settings.thin not in (None, earlier.thin)),
            (f"--warmup ({earlier.first_warmup})", len(warmups) > 1),
        ):
            if differs:
                raise InputError(
                    f"--resume cannot carry on: the earlier run differs in its {what}. "
                    "Repeat its command, or choose another --out."
                )
        if self._settings.draws and self._settings.draws < earlier.draws:
            self._reporter.note(
                f"The earlier {self._engine.title} run has {earlier.draws:,} draws a chain, more "
                f"than --draws {self._settings.draws}. It stays that long."
            )
        return self._engine.warmup_to_resume

    def __enter__(self) -> Self:
        with self._reporter.if_slow("Loading and checking the program"), ExitStack() as cleanup:
            folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="carbridge-")))
            started = time.monotonic()
            new_chain = self._prepare(folder)
            self._compile_seconds = time.monotonic() - started
            self._chains = []
            for index, start in enumerate(self._history.states or self._starts):
                self._chains.append(new_chain(index, start))
                cleanup.callback(self._chains[-1].stop)
            self._cleanup = cleanup.pop_all()
        self._seconds_left = self._settings.max_minutes * 60
        return self

    def _prepare(self, folder: Path) -> ChainFactory:
        task = self._program, folder, self._history.seed, self._reporter
        try:
            return self._engine.prepare(*task)
        except CannotRun as reason:
            if not self._may_fall_back:
                raise InputError(
                    f"Stan's interpreter cannot run this program: {reason}. CmdStan would take its "
                    "place and be compared with itself. Compare it with JAGS instead: "
                    "--engine cmdstan,jags."
                ) from reason
            heading = f"== The interpreter cannot run this program: {reason}"
            self._history.log += f"{heading}\n{reason.log}"
            self._fell_back = f"CmdStan ran this program, as Stan's interpreter cannot: {reason}."
        self._reporter.warn(self._fell_back)
        ensure_cmdstan(self._reporter)
        self._engine = get_engine("cmdstan")
        self._versions = self._engine.versions()
        return self._engine.prepare(*task)

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    def converge(self) -> None:
        """The first leg always runs to its end, so that there is something to report."""
        first = self._first_leg()
        if not self._history.legs:
            self._advance(first, "warming up and sampling")
        elif self._settings.fixed_length and self._history.draws < first.draws:
            more = first.draws - self._history.draws
            self._advance(Leg(0, more, self._history.thin, self._history.caution), "lengthening")
        while self._improve(first):
            pass

    def _first_leg(self) -> Leg:
        usual, asked = self._engine.first_leg, self._settings
        if not asked.fixed_length:
            wanted = max(_DRAWS_AN_EFFECTIVE_DRAW * asked.ess // asked.chains, _FEWEST_FIRST_DRAWS)
            if _width(self._program) >= _WIDTH_OF_A_LARGE_MAP:
                wanted = max(wanted * 2 // 5, _FEWEST_FIRST_DRAWS)
            draws = min(usual.draws, wanted, self._most_draws)
            return replace(usual, draws=max(draws, asked.least_draws))
        warmup = usual.warmup if asked.warmup is None else asked.warmup
        return Leg(warmup, asked.draws or usual.draws, asked.thin or 1)

    def _improve(self, first: Leg) -> bool:
        history = self._history
        found = self._diagnose()
        wants_care = found.diverges_often or (
            found.divergent > 0 and history.caution == 0 and history.fresh
        )
        if wants_care and history.caution < _MOST_CAUTION and first.warmup:
            retry = replace(first, caution=history.caution + 1)
            if self._settings.fixed_length:  # A resumed run may be longer than was asked for.
                retry = replace(retry, draws=history.draws, thin=history.thin)
            if self._has_time_for(2 * retry.iterations):  # smaller steps take longer
                reason = f"{found.divergent} divergent, so again with a smaller step"
                self._advance(retry, reason, replace=True)
                return True
        if self._settings.fixed_length or not found.mixing_problems:
            return False
        if found.largest_rhat > _RHAT_OF_A_BAD_START and history.restarts < _MOST_RESTARTS:
            longer = Leg(2 * first.warmup, history.draws, 2 * history.thin, history.caution)
            if self._has_time_for(longer.iterations):
                history.restarts += 1
                self._advance(longer, "the chains differ, so warming up further", replace=True)
                return True
        reason = f"extending (ESS {found.smallest_ess:.0f}, R-hat {found.largest_rhat:.3f})"
        return self.lengthen(1.2 * self._settings.ess / max(found.smallest_ess, 1), reason)

    def lengthen(self, factor: float, reason: str) -> bool:
        """Makes the run about this many times as long, unless time is up."""
        history = self._history
        length = history.draws * history.thin
        more = length * (np.clip(factor, _LEAST_GROWTH, _MOST_GROWTH) - 1)
        if not self._has_time_for(more):
            more = max(self._seconds_left, 0) / max(history.seconds_an_iteration, 1e-9)
            if more < length / 10:
                return False
        thin = history.thin
        while (length + more) / thin > self._most_draws:
            thin *= 2
        history.fresh = False
        self._advance(Leg(0, math.ceil(more / thin), thin, history.caution), reason)
        return True

    def _has_time_for(self, iterations: float) -> bool:
        return iterations * self._history.seconds_an_iteration < self._seconds_left

    def _advance(self, leg: Leg, reason: str, *, replace: bool = False) -> None:
        history = self._history
        leg = Leg(max(leg.warmup, self._pending_warmup), leg.draws, leg.thin, leg.caution)
        title = f"{self._engine.title}: {reason}"
        started = saved = time.monotonic()
        done = 0
        narrow = {x.node: x.dtype for x in self._program.outputs if x.dtype is not np.float64}
        with self._reporter.stage(title, len(self._chains) * leg.iterations) as report:
            if self._engine.name == "openbugs" and not (
                history.legs or self._settings.fixed_length
            ):
                total = len(self._chains) * leg.iterations
                report = within_minutes(report, total, self._settings.max_minutes)
            for piece in leg.pieces(2 * self._engine.first_leg.iterations):
                entropy = np.random.SeedSequence([history.seed, history.legs])
                seeds = [int(seed) // 2 + 1 for seed in entropy.generate_state(len(self._chains))]
                before = len(self._chains) * done
                batches = advance_all(self._chains, piece, seeds, report, before, narrow)
                history.add(self._program, piece, batches, replace=replace and not done)
                done += piece.iterations
                history.seconds_an_iteration = (time.monotonic() - started) / done
                for number, batch in enumerate(batches, 1):
                    history.log += f"== Leg {history.legs}, chain {number}: {piece}\n{batch.log}"
                due = time.monotonic() - saved > _SECONDS_BETWEEN_CHECKPOINTS
                if self._checkpoint and (due or done == leg.iterations):
                    history.save(self._checkpoint)
                    saved = time.monotonic()
        self._seconds_left -= time.monotonic() - started
        self._pending_warmup, self._diagnosis = 0, None

    def _diagnose(self, *, thorough: bool = False) -> Diagnosis:
        if self._diagnosis is None or (thorough and self._diagnosis.mixing_problems):
            draws = self._history.datasets(self._program)
            with self._reporter.if_slow("Checking convergence"):
                self._diagnosis = diagnose(
                    *draws, self._roles, self._settings.ess, thorough=thorough
                )
        return self._diagnosis

    def sampled(self) -> Sampled:
        history, settings = self._history, self._settings
        found = self._diagnose(thorough=True)
        with self._reporter.if_slow("Looking for other modes"):
            problems = (*self._program.missed_modes(history.posterior), *found.problems)
        warnings = [self._fell_back] if self._fell_back else []
        if found.divergent and not found.diverges_often:
            warnings.append(f"{found.divergent} of {found.draws:,} draws diverged.")
        if settings.chains == 1:
            warnings.append("One chain cannot show that it found all of the posterior.")
        posterior, sample_stats = history.datasets(self._program)
        files = self._engine.files(self._program, self._starts)
        state = replace(history, fresh=False).state_text()
        return Sampled(
            engine=self._engine.name,
            posterior=posterior,
            sample_stats=sample_stats,
            roles=self._roles,
            files=files | {LOG_FILE: history.log, STATE_FILE: state},
            seed=history.seed,
            converged=not problems,
            problems=problems,
            warnings=tuple(warnings),
            compile_seconds=self._compile_seconds,
            sample_cpu_seconds=history.cpu_seconds,
            settings={
                "chains": settings.chains,
                "warmup": history.warmup,
                "draws": history.draws,
                "thin": history.thin,
                "ess": settings.ess,
                "max_minutes": settings.max_minutes,
            },
            versions=self._versions,
        )


def _width(program: Program) -> int:
    return sum(math.prod(program.shape(output)) for output in program.outputs)


def _most_draws(program: Program, settings: Settings) -> int:
    """How many draws a chain may keep. Refuses a run that could not fit in memory."""
    width = _width(program)
    size = sum(math.prod(program.shape(x)) * np.dtype(x.dtype).itemsize for x in program.outputs)
    bytes_a_draw = max(size, 1) * _COPIES_OF_DRAWS * settings.chains
    # Thinning halves the draws, and must leave the least that was asked for.
    needed = max(math.ceil(4 * settings.ess / settings.chains), 2 * settings.least_draws)
    if settings.fixed_length:
        needed = settings.draws or get_engine(program.engine).first_leg.draws
    memory = available_memory()
    if needed * bytes_a_draw > memory:
        raise InputError(
            f"{settings.chains} chains of {needed:,} draws of {width:,} values need about "
            f"{needed * bytes_a_draw / 2**30:.0f} GB, and this machine has {memory / 2**30:.0f}. "
            "Ask for fewer --draws with more --thin, or for a lower --ess."
        )
    affordable = min(_USUAL_MOST_BYTES, memory) // bytes_a_draw
    return max(needed, min(_USUAL_MOST_DRAWS // settings.chains, affordable), 100)


def sample(program: Program, settings: Settings, reporter: Reporter) -> Sampled:
    with Sampler(program, settings, reporter) as sampler:
        sampler.converge()
        return sampler.sampled()
