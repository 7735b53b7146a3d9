"""What the user is told about a port."""

from dataclasses import dataclass

from carbridge.errors import InputError
from carbridge.formats.bugs_tree import Place


@dataclass(frozen=True)
class Note:
    line: int
    text: str
    caution: bool = False
    """Whether results may differ from BUGS's. Otherwise the note records an exact change."""

    def __str__(self) -> str:
        return f"Line {self.line}: {self.text}" if self.line else self.text


class Unsupported(InputError):
    """One engine cannot express the model, though the other may."""

    def __init__(self, place: Place, reason: str, other_engine: str) -> None:
        super().__init__(str(place.error(f"{reason}. Use {other_engine} for this model.")))
        self.reason = f"{reason} (line {place.line})"
