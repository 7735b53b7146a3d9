"""Finds the models in a file: among prose, in R functions and strings, and in nimbleCode."""

import re
from dataclasses import dataclass

from carbridge.formats.bugs_parser import parse_model
from carbridge.formats.bugs_tree import Place, Relation

_GAP = r"(?:\s|#[^\n]*\n){0,2000}+"
_OPENING = re.compile(
    rf"#[^\n]*|(?:(?<![\w.])(?P<model>[Mm]odel|MODEL)(?:[ \t]+[\w.]+)?(?:[ \t]*;)?"
    rf"|\bfunction[ \t]*\([ \t]*\)|\b(?P<nimble>nimbleCode)[ \t]*\((?:\s*code\s*=)?){_GAP}\{{"
)
_ASSIGNED = re.compile(
    r"([A-Za-z.][\w.]*)\s*(?:<-|=)\s*(?:[\w.:]+\(\s*|nimble::)?[\"']?(?:\s|#[^\n]*\n)*$"
)
_BRACE = re.compile(r"#[^\n]*|[{}]")
_COMMENT = re.compile(r"#[^\n]*")
_SAMPLED = re.compile(r"[\w\]]\s*~\s*(?:d\w+|car\.\w+|mv\.car|spatial\.\w+|T)[\w.]*\s*\(")
_DATA_BLOCK = re.compile(r"^[^#\n\w]*(data)\s*\{", re.MULTILINE)


@dataclass(frozen=True)
class FoundModel:
    name: str | None
    """The R name that it is assigned to."""
    file: str
    text: str
    """The whole file."""
    start: int
    end: int
    """With `start`, the model's block, braces included."""
    nimble: bool = False

    @property
    def line(self) -> int:
        return _place(self.text, self.file, self.start).line

    @property
    def source(self) -> str:
        """The model as OpenBUGS takes it."""
        return "model " + self.text[self.start : self.end].replace("%_%", "") + "\n"

    def parse(self) -> list[Relation]:
        return parse_model(self.text, self.file, self.start, self.end, nimble=self.nimble)


def find_models(text: str, file: str) -> list[FoundModel]:
    found: list[FoundModel] = []
    position = 0
    while opening := _OPENING.search(text, position):
        position = opening.end()
        if opening[0].startswith("#"):
            continue
        end = _closing(text, position)
        body = _COMMENT.sub("", text[position:end])
        if opening["model"] or opening["nimble"]:
            if "~" not in body and "<-" not in body:
                position = end
                continue
        elif not _SAMPLED.search(body):
            position = end
            continue
        elif re.search(r"\bmodel\s*\{|nimbleCode|\bfunction\b", body) and len(found) < 1000:
            continue  # an R function that holds a model
        before = text[max(opening.start() - 200, 0) : opening.start()]
        assigned = _ASSIGNED.search(before)
        name = assigned[1] if assigned else None
        found.append(FoundModel(name, file, text, position - 1, end, bool(opening["nimble"])))
        if opening["model"]:
            _refuse_lost_statements(found[-1])
        position = end
    return found


def _closing(text: str, position: int) -> int:
    """Just past the brace that closes an open block; or the end of the text."""
    depth = 1
    for brace in _BRACE.finditer(text, position):
        depth += {"{": 1, "}": -1}.get(brace[0], 0)
        if not depth:
            return brace.end()
    return len(text)


def _refuse_lost_statements(model: FoundModel) -> None:
    """What lies outside the braces is taken for prose, so it must not be part of the model."""
    text = model.text
    if block := _DATA_BLOCK.search(text, max(model.start - 20_000, 0), model.start):
        raise _place(text, model.file, block.start(1)).error(
            "a JAGS data block is not read. Move its '<-' statements into the model, where BUGS "
            "allows data to be transformed."
        )
    after = _COMMENT.sub("", text[model.end : model.end + 20_000]).lstrip("}; \t\n")
    statement = re.match(r"for\s*\(|[\w.(]+\s*(\[[^\n~<]*\])?\s*\)?\s*(~|<-)", after)
    rest = re.split(r"\bmodel\s*\{|\blist\s*\(", after, maxsplit=1)[0]
    if statement and (statement[2] == "~" or rest.count("}") > rest.count("{")):
        raise _place(text, model.file, model.end - 1).error(
            "this brace closes the model, yet more statements follow. Remove the stray brace."
        )


def _place(text: str, file: str, offset: int) -> Place:
    start = text.rfind("\n", 0, offset) + 1
    line = text[start : start + 10_000].partition("\n")[0]
    return Place(file, text.count("\n", 0, offset) + 1, offset - start + 1, line)
