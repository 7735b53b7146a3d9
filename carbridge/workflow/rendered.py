"""A program written out with all that it needs, and not sampled."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from carbridge._version import __version__
from carbridge.engines.base import starting_values
from carbridge.engines.program import Program
from carbridge.engines.registry import get_engine
from carbridge.engines.settings import Settings
from carbridge.formats.text import PathLike
from carbridge.results import publishing

_LAYOUT = publishing.Layout("program", "program.json", ())


@dataclass(frozen=True)
class Rendered:
    """The result of `render`, or of porting a BUGS program."""

    source: str = field(repr=False)
    """The program's text."""
    files: Mapping[str, str] = field(repr=False)
    """The program, its data and its starting values, by file name."""
    _record: Mapping[str, Any] = field(repr=False)

    def __str__(self) -> str:
        return self.source

    def save(self, path: PathLike, *, force: bool = False) -> None:
        """Writes the files into a folder."""
        publishing.check_folder(Path(path), _LAYOUT, force)
        publishing.publish(Path(path), _LAYOUT, self._record, self.files, force=force)


def rendered(
    program: Program, settings: Settings, model: Mapping[str, Any], beside: Mapping[str, str]
) -> Rendered:
    starts = starting_values(program, settings.chains, settings.seed or 0)
    files = get_engine(program.engine).files(program, starts)
    record = {"carbridge": __version__, "engine": program.engine, "model": model}
    return Rendered(program.source, {**files, **beside}, record)
