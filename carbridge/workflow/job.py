"""Something to sample: a model family on its data, or a ported BUGS program."""

from typing import TYPE_CHECKING, Protocol

from carbridge.engines.program import Program

if TYPE_CHECKING:
    from carbridge.results.sampled import Sampled
    from carbridge.workflow.fitted import Fit


class Job(Protocol):
    def program(self, engine: str) -> Program:
        """Raises InputError where the engine cannot express the model."""

    def result(self, sampled: "Sampled") -> "Fit": ...
