"""Compiles each Stan program once, into a cache that processes can share."""

import hashlib
import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import cmdstanpy
from filelock import FileLock

from carbridge.cache import cache_folder
from carbridge.engines.processes import end_children_using
from carbridge.engines.stan_install import CmdStan, find_cmdstan
from carbridge.errors import EngineError
from carbridge.progress import Reporter

# -O1 compiles a third faster than -O3, and samples no slower.
_MAKE_VARIABLES = {"O": "1", "PRECOMPILED_HEADERS": "false"}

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


def parameter_names(source: str) -> list[str]:
    return list(json.loads(_run_stanc(source, "--info").stdout)["parameters"])


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]


def _is_whole(program: Path) -> bool:
    try:
        recorded = program.with_name("digest").read_text()
        return os.access(program, os.X_OK) and recorded == _digest(program.read_bytes())
    except (OSError, UnicodeDecodeError):
        return False


def _make_variables(cmdstan: CmdStan) -> dict[str, str]:
    return _MAKE_VARIABLES | ({"CXX": str(cmdstan.compiler)} if cmdstan.compiler else {})


def _precompiled_header(cmdstan: CmdStan, programs: Path) -> Path | None:
    """The include folder that holds the header, where it exists or is now worth making."""
    folder = programs / "include"
    header = folder / "stan" / "model" / "model_header.hpp.gch"
    if header.exists():
        return folder
    uses_gcc = cmdstan.compiler is not None and "clang" not in cmdstan.compiler.name
    if (
        not uses_gcc
        or " " in str(folder)
        or len(list(programs.glob("*/digest"))) < _PROGRAMS_BEFORE_HEADER
        or shutil.disk_usage(programs).free < _ROOM_FOR_HEADER
    ):
        return None
    with FileLock(programs / "include.lock"):
        if not header.exists():
            unfinished = folder / "unfinished.gch"
            unfinished.unlink(missing_ok=True)
            variables = _make_variables(cmdstan) | {"PRECOMPILED_MODEL_HEADER": str(unfinished)}
            command = [cmdstan.make, *map("=".join, variables.items()), str(unfinished)]
            with subprocess.Popen(
                command, cwd=cmdstan.home, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            ) as make:
                try:
                    if make.wait():
                        return None
                finally:
                    end_children_using(folder)
            header.parent.mkdir(parents=True, exist_ok=True)
            unfinished.rename(header)
    return folder


def _build(source: str, folder: Path, cmdstan: CmdStan, include: Path | None) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    (folder / "model.stan").write_text(source, encoding="utf-8")
    variables = _make_variables(cmdstan) | ({"CXXFLAGS_OPTIM": f"-I{include}"} if include else {})
    # cmdstanpy takes these two from the environment alone.
    os.environ.update(CMDSTAN=str(cmdstan.home), MAKE=cmdstan.make)
    try:
        with cmdstanpy.disable_logging():
            built = cmdstanpy.compile_stan_file(folder / "model.stan", cpp_options=variables)
    except ValueError as error:
        if include:  # a damaged header must not block every later compile
            _build(source, folder, cmdstan, None)
            shutil.rmtree(include, ignore_errors=True)
            return
        (folder / "compile.log").write_text(str(error), encoding="utf-8")
        raise EngineError(
            f"The C++ compiler failed on the Stan program; its output is in {folder}/compile.log. "
            "Check the free disk and memory, and run `carbridge doctor`."
        ) from error
    finally:
        end_children_using(folder)
    (folder / "digest").write_text(_digest(Path(built).read_bytes()))


def executable(source: str, reporter: Reporter | None = None) -> Path:
    cmdstan = find_cmdstan()
    toolchain = repr((cmdstan, _make_variables(cmdstan)))
    programs = cache_folder() / "stan" / _digest(toolchain.encode())
    folder = programs / _digest(source.encode())
    if not _is_whole(folder / "model"):
        stanc_warnings(source)
        programs.mkdir(parents=True, exist_ok=True)
        stage = (reporter or Reporter(quiet=True)).stage("Compiling the Stan program (once)")
        with stage, FileLock(f"{folder}.lock"):
            if not _is_whole(folder / "model"):
                _build(source, folder, cmdstan, _precompiled_header(cmdstan, programs))
    return folder / "model"
