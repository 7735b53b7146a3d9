"""The manual says nothing of the code that the code does not bear out."""

import re
import runpy
import shlex

import pytest

import carbridge as cb
from tests.docs.manual import (
    CHECKOUT,
    FENCE,
    PAGES,
    PROGRAM,
    README,
    arguments_of,
    blocks,
    flags_of,
    name_of,
)

every_page = pytest.mark.parametrize("page", PAGES, ids=name_of)


def prose(page):
    return FENCE.sub("", page.read_text())


def shell_commands(page):
    for block in blocks(page):
        if block.language == "sh":
            yield from block.lines()
    for code in re.findall(r"`([^`]+)`", prose(page)):
        if code.startswith(("carbridge ", "./run ", "docker ")):
            yield shlex.split(code)


def test_the_generated_pages_are_current():
    for path, text in runpy.run_path(str(CHECKOUT / "docs/regenerate.py"))["pages"]().items():
        assert path.read_text() == text, "Run ./run python docs/regenerate.py"


@every_page
def test_commands_and_flags_exist(page):
    for words in shell_commands(page):
        for script in re.findall(r"\b(?:benchmarks|docs|examples|tests)/[\w/-]+\.\w+", str(words)):
            assert (CHECKOUT / script).exists(), words
        if (arguments := arguments_of(words)) and arguments[0] != "ARGS":
            command = PROGRAM if arguments[0].startswith("-") else PROGRAM.commands[arguments[0]]
            used = set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", " ".join(arguments)))
            assert used <= flags_of(command), words


@every_page
def test_no_command_escapes_being_run(page):
    for block in blocks(page):
        if block.language != "sh":
            assert not re.search(r"^(carbridge|\./run) [a-z]+ ", block.text, re.M), "Mark it sh"


@every_page
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", re.sub("`[^`]+`", "", prose(page))):
        path, _, anchor = target.partition("#")
        linked = page.parent / path if path else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose(linked), re.M)
            anchors = [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
            assert anchor in anchors, target


@every_page
def test_nothing_installs_carbridge_by_name(page):
    assert not re.search(r"(pipx?|uv tool) install\s+(-\S+\s+)*['\"]?carbridge", page.read_text())


def test_the_readme_names_every_page_and_family():
    readme = README.read_text()
    assert [page.name for page in CHECKOUT.glob("docs/*.md") if name_of(page) not in readme] == []
    assert [family for family in cb.families() if f"`{family}`" not in readme] == []


def test_the_citation_and_the_command_give_one_version(cli):
    assert f"\nversion: {cb.__version__}\n" in (CHECKOUT / "CITATION.cff").read_text()
    assert cli("--version").out == f"carbridge {cb.__version__}\n"
