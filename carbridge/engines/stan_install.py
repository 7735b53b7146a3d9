"""Finding CmdStan and the compiler that goes with it, and fetching them."""

import os
import re
import shutil
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from carbridge.cache import cache_folder
from carbridge.errors import EngineError
from carbridge.progress import Reporter

CMDSTAN_VERSION = "2.39.0"
OLDEST_CMDSTAN = (2, 37)


@dataclass(frozen=True)
class CmdStan:
    home: Path
    version: str

    @property
    def stanc(self) -> Path:
        return self.home / "bin" / "stanc"

    @property
    def compiler(self) -> Path | None:
        """conda-forge's CmdStan links only with the compiler that was installed beside it."""
        beside = self.home.parent
        return next(iter([*beside.glob("*-conda-*-c++"), *beside.glob("*-apple-*-clang++")]), None)

    @property
    def make(self) -> str:
        beside = self.home.parent / "make"
        return str(beside) if self.compiler and beside.is_file() else os.environ.get("MAKE", "make")


def _own_prefix() -> Path:
    return cache_folder() / f"cmdstan-{CMDSTAN_VERSION}"


def _read(home: Path) -> CmdStan | None:
    if not (home / "makefile").is_file() or not (home / "bin" / "stanc").is_file():
        return None
    found = re.search(r"^CMDSTAN_VERSION := (\d+)\.(\d+)\S*", (home / "makefile").read_text(), re.M)
    if not found or (int(found[1]), int(found[2])) < OLDEST_CMDSTAN:
        return None
    return CmdStan(home.resolve(), found[0].split()[-1])


def find_cmdstan() -> CmdStan:
    if chosen := os.environ.get("CMDSTAN"):
        if cmdstan := _read(Path(chosen)):
            return cmdstan
        raise EngineError(
            f"CMDSTAN is set to {chosen}, which is not a built CmdStan {OLDEST_CMDSTAN[0]}."
            f"{OLDEST_CMDSTAN[1]} or later. Correct it, or unset it to use carbridge's own."
        )
    homes = [Path(sys.prefix) / "bin" / "cmdstan"]
    if (_own_prefix() / "ready").exists():
        homes.append(_own_prefix() / "bin" / "cmdstan")
    homes += sorted((Path.home() / ".cmdstan").glob("cmdstan-*"), reverse=True)
    for home in homes:
        if cmdstan := _read(home):
            return cmdstan
    raise EngineError("CmdStan is not installed. Run `carbridge doctor --install` to fetch it.")


def ensure_cmdstan(reporter: Reporter) -> None:
    try:
        find_cmdstan()
    except EngineError:
        if os.environ.get("CMDSTAN"):  # fetching another would not mend it
            raise
        reporter.note("Fetching CmdStan and a compiler (1.2 GB on disk).")
        _install_cmdstan()


def _install_cmdstan() -> None:
    """Fetches conda-forge's CmdStan, with a compiler, into the cache."""
    import asyncio

    import rattler
    from filelock import FileLock

    prefix = _own_prefix()
    if " " in str(prefix):
        raise EngineError(
            f"CmdStan cannot be built in {prefix}, because the path has a space. "
            "Set CARBRIDGE_CACHE to a folder without one."
        )

    async def fetch(downloads: str) -> None:
        records = await rattler.solve(
            ["conda-forge"],
            [f"cmdstan={CMDSTAN_VERSION}"],
            rattler.Gateway(cache_dir=Path(downloads)),  # or its files would stay behind
            virtual_packages=rattler.VirtualPackage.detect(),
        )
        await rattler.install(
            records, prefix, cache_dir=Path(downloads), show_progress=sys.stderr.isatty()
        )

    prefix.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{prefix}.lock"):
        if (prefix / "ready").exists():
            return
        shutil.rmtree(prefix, ignore_errors=True)
        try:
            with tempfile.TemporaryDirectory(dir=prefix.parent) as downloads:
                asyncio.run(fetch(downloads))
        except Exception as error:  # rattler's errors share no base class
            raise EngineError(
                f"CmdStan could not be fetched: {error}\nCheck the network and disk, and try again."
            ) from error
        (prefix / "ready").touch()
