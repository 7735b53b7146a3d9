"""What every kind of study offers to the runner."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from carbridge.engines.settings import Settings
from carbridge.errors import InputError
from carbridge.studies.inputs import StudyInputs
from carbridge.studies.schema import MOST_FITS
from carbridge.studies.tasks import Key, Result, Task, seed_for


class Plan(ABC):
    """Making one reads and checks everything, so that bad input is refused before any fit."""

    key_names: tuple[str, ...]
    tables: tuple[str, ...]
    """The CSV files that its findings may hold."""
    keys: list[Key]
    design: dict[str, Any]
    """Plain values. With the results, they are all that the findings may rest on."""

    def __init__(self, inputs: StudyInputs) -> None:
        self.inputs = inputs
        sampling = inputs.study.sampling
        self.engine = sampling.engine or "stan"
        self._settings = Settings(**sampling.model_dump(exclude={"engine"}))

    def settings(self, key: Key) -> Settings:
        return replace(self._settings, seed=seed_for(self.inputs.study.seed, "fit", *key))

    def needs(self, key: Key) -> Key | None:
        """The fit whose result this one is built from. It comes earlier in `keys`."""
        return None

    @abstractmethod
    def task(self, key: Key, results: Mapping[Key, Result]) -> Task:
        """Raises InputError where this one fit cannot be made."""


def check_fits(count: int) -> None:
    if count > MOST_FITS:
        raise InputError(
            f"The study has {count:,} fits, and the limit is {MOST_FITS:,}. Split it into several."
        )
