"""Reads the manual's pages: their code blocks, and the carbridge commands in them."""

import re
import shlex
import textwrap
from dataclasses import dataclass
from pathlib import Path

import typer

from carbridge.cli.app import build_app

CHECKOUT = Path(__file__).parents[2]
README = CHECKOUT / "README.md"
PAGES = [README, *sorted(CHECKOUT.glob("docs/*.md")), *sorted(CHECKOUT.glob("examples/**/*.md"))]
PROGRAM = typer.main.get_command(build_app())
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.M | re.S)
# The smoke test and .ci/check-package run the commands that set things up.
SET_UP = {"demo", "doctor"}


def name_of(page):
    return str(page.relative_to(CHECKOUT))


@dataclass
class Block:
    language: str
    text: str
    lead_in: str

    @property
    def is_run(self):
        return "<!-- not run:" not in self.lead_in

    @property
    def file_name(self):
        found = re.search(r"Save this as\s+`([^`]+)`", self.lead_in)
        return found and found[1]

    def lines(self):
        """Each shell command's words."""
        joined = self.text.replace("\\\n", " ")
        return [words for line in joined.splitlines() if (words := shlex.split(line, True))]


def blocks(page):
    text = page.read_text()
    for found in FENCE.finditer(text):
        lead_in = text[: found.start()].rstrip().rpartition("\n\n")[2]
        yield Block(found[2], textwrap.dedent(found[3]), lead_in)


def arguments_of(words):
    """What a shell command passes to carbridge, if that is what it calls."""
    if words[0] == "docker" and "run" in words[:3] and "carbridge" in words:
        return None if "--entrypoint" in words else words[words.index("carbridge") + 1 :]
    if words[0] == "carbridge" or (
        words[0] == "./run" and words[1:2] not in (["test"], ["python"])
    ):
        return words[1:]
    return None


def flags_of(command):
    return {"--help", "--debug"}.union(
        *(each.opts + each.secondary_opts for each in command.params)
    )
