"""Follows each page of the manual as a reader would, after following the README."""

import shutil
from contextlib import chdir

import pytest

from carbridge.cli.app import run
from tests.docs.manual import (
    CHECKOUT,
    PAGES,
    PROGRAM,
    README,
    SET_UP,
    arguments_of,
    blocks,
    flags_of,
    name_of,
)

pytestmark = pytest.mark.xdist_group("manual")


def commands_to_run(block):
    for words in block.lines():
        if (arguments := arguments_of(words)) and arguments[0] not in SET_UP:
            unseeded = "--seed" in flags_of(PROGRAM.commands[arguments[0]]) - set(arguments)
            yield [*arguments, "--seed", "1"] if unseeded else arguments


def steps(page):
    return [
        block
        for block in blocks(page)
        if block.is_run
        and (
            block.file_name
            or block.language == "python"
            or (block.language == "sh" and any(commands_to_run(block)))
        )
    ]


def follow(page, folder):
    names = {}
    with chdir(folder):
        for block in steps(page):
            if block.file_name:
                (folder / block.file_name).write_text(block.text)
            elif block.language == "python":
                exec(compile(block.text, name_of(page), "exec"), names)
            else:
                for arguments in commands_to_run(block):
                    with pytest.raises(SystemExit) as stop:
                        run(arguments)
                    assert not stop.value.code, arguments


@pytest.fixture(scope="module")
def after_the_readme(tmp_path_factory):
    folder = tmp_path_factory.mktemp("readme") / "data"
    shutil.copytree(CHECKOUT / "examples/data", folder, ignore=shutil.ignore_patterns("runs"))
    follow(README, folder)
    return folder


def test_the_readme(after_the_readme):
    for run_folder in ("bym2", "bcar/stan", "bcar/jags", "old"):
        assert (after_the_readme / "runs" / run_folder / "report.html").is_file()


@pytest.mark.filterwarnings("error:.*not converged:RuntimeWarning")
@pytest.mark.parametrize("page", [page for page in PAGES[1:] if steps(page)], ids=name_of)
def test_page(page, after_the_readme, tmp_path):
    follow(page, shutil.copytree(after_the_readme, tmp_path / "data"))
