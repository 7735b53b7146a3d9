"""Compiles each Stan program once, into a cache that processes can share."""

import hashlib
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from filelock import FileLock

from carbridge.cache import cache_folder, installed_copy
from carbridge.engines.processes import end_children_using
from carbridge.engines.stan_install import CmdStan, find_cmdstan
from carbridge.engines.stan_twins import CPP, with_twins
from carbridge.errors import EngineError
from carbridge.progress import Reporter

_MAKE_VARIABLES = {"O": "2", "PRECOMPILED_HEADERS": "false"}
_PRELUDE, _MAIN = "prelude.hpp", "chain.o"

# Stan's headers, precompiled, halve every later compile. They cost two compiles and 1 GB, so they
# are made only for someone who has compiled several programs and has the room.
_PROGRAMS_BEFORE_HEADER = 3
_ROOM_FOR_HEADER = 10 * 2**30


def _run_stanc(source: str, *flags: str) -> subprocess.CompletedProcess[str]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.stan").write_text(source, encoding="utf-8")
        command = [str(find_cmdstan().stanc), *flags, "model.stan"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        raise EngineError(f"Stan refused the program.\n{done.stderr.strip()}")
    return done


def stanc_warnings(source: str) -> str:
    """What stanc has to say of a program that it accepts: nothing, for a clean one."""
    return _run_stanc(source).stderr.strip()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]


def _is_whole(built: Path) -> bool:
    try:
        recorded = built.with_name("digest").read_text()
        return os.access(built, os.X_OK) and recorded == _digest(built.read_bytes())
    except (OSError, UnicodeDecodeError):
        return False


def _store(built: Path, kept: Path) -> None:
    kept.parent.mkdir(exist_ok=True)
    kept.unlink(missing_ok=True)
    shutil.copyfile(built, kept)
    kept.chmod(0o755)
    kept.with_name("digest").write_text(_digest(built.read_bytes()))


def _make_variables(cmdstan: CmdStan) -> dict[str, str]:
    return _MAKE_VARIABLES | ({"CXX": str(cmdstan.compiler)} if cmdstan.compiler else {})


@contextmanager
def _workshop() -> Iterator[Path]:
    """A copy of the C++ sources, since make cannot cope with spaces in a path."""
    with tempfile.TemporaryDirectory(prefix="carbridge-") as name:
        folder = Path(name).resolve()
        shutil.copytree(CPP, folder / "cpp")
        try:
            yield folder
        finally:
            end_children_using(folder)


def _prelude_first(workshop: Path) -> dict[str, str]:
    return {"CXXFLAGS_OPTIM": f"-include {workshop}/cpp/{_PRELUDE}"}


def _make(cmdstan: CmdStan, target: Path, **variables: Path | str) -> tuple[bool, str]:
    settings = [f"{name}={value}" for name, value in (_make_variables(cmdstan) | variables).items()]
    with subprocess.Popen(
        [cmdstan.make, *settings, str(target)],
        cwd=cmdstan.home,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as make:
        try:
            output = make.communicate()[0]
        finally:
            end_children_using(target.parent)
    return not make.returncode, output


def _failure(output: str, folder: Path) -> EngineError:
    folder.mkdir(exist_ok=True)
    (folder / "compile.log").write_text(output, encoding="utf-8")
    return EngineError(
        f"The C++ compiler failed on the Stan program; its output is in {folder}/compile.log. "
        "Check the free disk and memory, and run `carbridge doctor`."
    )


def _chain_main(cmdstan: CmdStan, programs: Path) -> Path:
    """What every program is linked with, in place of CmdStan's command line."""
    main = programs / "main" / _MAIN
    if _is_whole(installed_copy(main)):
        return installed_copy(main)
    with FileLock(programs / "main.lock"):
        if not _is_whole(main):
            with _workshop() as folder:
                target = folder / "cpp" / _MAIN
                made, output = _make(cmdstan, target, CMDSTAN_MAIN=target.with_suffix(".cpp"))
                if not made:
                    raise _failure(output, main.parent)
                _store(target, main)
    return main


def _precompiled_header(cmdstan: CmdStan, programs: Path) -> Path | None:
    """The prelude, precompiled, where that exists or is now worth making."""
    header = programs / f"{_PRELUDE}.gch"
    if header.exists():
        return header
    uses_gcc = cmdstan.compiler is not None and "clang" not in cmdstan.compiler.name
    if (
        not uses_gcc
        or len(list(programs.glob("*/model"))) < _PROGRAMS_BEFORE_HEADER
        or shutil.disk_usage(programs).free < _ROOM_FOR_HEADER
    ):
        return None
    with FileLock(programs / "header.lock"), _workshop() as folder:
        if not header.exists():
            (folder / "cache").symlink_to(programs)
            unfinished = folder / "cache" / "unfinished.gch"
            unfinished.unlink(missing_ok=True)
            variables = _prelude_first(folder) | {"PRECOMPILED_MODEL_HEADER": str(unfinished)}
            if not _make(cmdstan, unfinished, **variables)[0]:
                return None
            unfinished.rename(header)
    return header


def _compile(folder: Path, source: str, twins: str, cmdstan: CmdStan, **variables: str) -> Path:
    import cmdstanpy

    (folder / "model.stan").write_text(source, encoding="utf-8")
    (folder / "twins.hpp").write_text(twins, encoding="utf-8")
    # cmdstanpy takes these two from the environment alone.
    os.environ.update(CMDSTAN=str(cmdstan.home), MAKE=cmdstan.make)
    with cmdstanpy.disable_logging():
        built = cmdstanpy.compile_stan_file(
            folder / "model.stan",
            cpp_options=_make_variables(cmdstan) | variables,
            user_header=folder / "twins.hpp" if twins else None,
        )
    return Path(built)


def _build(source: str, twins: str, kept: Path, cmdstan: CmdStan, *, stock: bool) -> None:
    programs = kept.parents[1]
    header = None if stock else _precompiled_header(cmdstan, programs)
    with _workshop() as folder:
        variables = {"O": "1"}
        if not stock:
            main = shutil.copy(_chain_main(cmdstan, programs), folder)
            variables = _prelude_first(folder) | {"CMDSTAN_MAIN_O": str(main)}
        if header:
            link = folder / "cpp" / header.name
            link.symlink_to(header)
            with suppress(ValueError):
                _store(_compile(folder, source, twins, cmdstan, **variables), kept)
                return
            link.unlink()
        try:
            _store(_compile(folder, source, twins, cmdstan, **variables), kept)
        except ValueError as error:
            raise _failure(str(error), kept.parent) from error
        if header:  # it was damaged, and must not slow every later compile
            header.unlink(missing_ok=True)


@cache
def _cpp_digest() -> str:
    return _digest(b"".join(path.read_bytes() for path in sorted(CPP.glob("*.?pp"))))


def executable(source: str, reporter: Reporter | None = None, *, stock: bool = False) -> Path:
    """With `stock`, it is built as CmdStan alone would build it, and has that command line."""
    cmdstan = find_cmdstan()
    toolchain = repr((cmdstan, _make_variables(cmdstan), "stock" if stock else _cpp_digest()))
    programs = cache_folder() / "stan" / _digest(toolchain.encode())
    swapped, twins = (source, "") if stock else with_twins(source)
    kept = programs / _digest((swapped + twins).encode()) / "model"
    if _is_whole(installed_copy(kept)):
        return installed_copy(kept)
    if not _is_whole(kept):
        stanc_warnings(source)
        programs.mkdir(parents=True, exist_ok=True)
        stage = (reporter or Reporter(quiet=True)).stage("Compiling the Stan program (once)")
        with stage, FileLock(f"{kept.parent}.lock"):
            if not _is_whole(kept):
                _build(swapped, twins, kept, cmdstan, stock=stock)
    return kept
