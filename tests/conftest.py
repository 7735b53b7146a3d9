import importlib
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="also run the long statistical checks")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--full"):
        config.hook.pytest_deselected(items=[item for item in items if "full" in item.keywords])
        items[:] = [item for item in items if "full" not in item.keywords]


def pytest_collection_finish(session):
    """Hypothesis draws on the constants of loaded modules, so test order would pick its cases."""
    if any(item.get_closest_marker("hypothesis") for item in session.items):
        for package in ("benchmarks", "carbridge"):
            for file in sorted((session.config.rootpath / package).rglob("*.py")):
                parts = file.relative_to(session.config.rootpath).with_suffix("").parts
                if parts[-1] != "__main__":
                    importlib.import_module(".".join(parts).removesuffix(".__init__"))


@pytest.fixture(scope="session")
def shared_data():
    """Real data sets that state no licence, so they lie beside the checkout and not in it."""
    if not SHARED_DATA.is_dir():
        if os.environ.get("CI"):
            pytest.fail(f"CI must have the real data sets at {SHARED_DATA}")
        pytest.skip(f"the real data sets are not at {SHARED_DATA}")
    return SHARED_DATA


@pytest.fixture(scope="session")
def openbugs():
    if not (os.environ.get("CARBRIDGE_OPENBUGS") or shutil.which("OpenBUGS")):
        pytest.skip("OpenBUGS is neither on PATH nor in CARBRIDGE_OPENBUGS")


@dataclass
class Finished:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process."""
    from carbridge.cli.app import run

    def call(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            run([str(argument) for argument in arguments])
        return Finished(stop.value.code or 0, *capsys.readouterr())

    return call
