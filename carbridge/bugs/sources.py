"""Finds the model, and the blocks of values, in the files that the user gives."""

import hashlib
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from carbridge.bugs.roles import Role, Values
from carbridge.errors import InputError, listed, suggestion
from carbridge.formats import odc
from carbridge.formats.bugs_finder import FoundModel, find_models
from carbridge.formats.splus import find_blocks, is_r_binary, read_r_binary
from carbridge.formats.text import decode, read_bytes

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".parquet", ".dta", ".sav", ".dbf")
_R_SUFFIXES = (".r", ".rmd", ".qmd", ".rnw")


@dataclass
class Sources:
    models: list[FoundModel] = field(default_factory=list)
    blocks: list[Values] = field(default_factory=list)
    tables: list[Any] = field(default_factory=list)
    """Paths or DataFrames, which can be read only once the model's names are known."""
    hashes: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def choose(self, wanted: str | int | None) -> FoundModel:
        """By its R name, or by its number in order."""
        labels = [
            f"{model.name or number} (line {model.line} of {Path(model.file).name})"
            for number, model in enumerate(self.models, 1)
        ]
        if not self.models:
            raise InputError(
                f"No BUGS model was found in {listed(self.hashes) or 'the input'}. One of the "
                "files must hold `model { ... }`, an R function of BUGS statements, or nimbleCode."
            )
        matching = [
            m
            for n, m in enumerate(self.models, 1)
            if wanted is None or str(wanted) in (m.name, str(n))
        ]
        if len({"".join(model.source.split()) for model in matching}) == 1:
            return matching[0]
        if matching:
            numbered = (f"{number}: {label}" for number, label in enumerate(labels, 1))
            raise InputError(
                f"There are several models: {listed(numbered, 40)}. Choose one with --model, by "
                "its name or number."
            )
        names = [model.name for model in self.models if model.name]
        raise InputError(
            f"There is no model {str(wanted)!r}.{suggestion(str(wanted), names)} "
            f"The models are {listed(labels, 40)}."
        )


def read_sources(items: Iterable[tuple[Any, Role | None]]) -> Sources:
    """Each item is a path, a DataFrame or a dict of arrays, with the role that the user gave it."""
    sources = Sources()
    scripts: list[tuple[str, str]] = []
    for item, role in items:
        if isinstance(item, Mapping):
            sources.blocks.append(Values(f"the {role or 'given'} dict", _arrays(item), role))
        elif not isinstance(item, str | os.PathLike):
            _add_table(sources, item, role)
        else:
            _read_file(sources, Path(item), role, scripts)
    # A script computes most of its values, so its literals count only as a last resort.
    for text, name in scripts:
        if sources.tables or any(block.role != "inits" for block in sources.blocks):
            sources.notes.append(
                f"{name} is an R script, which is never run: only its model is read."
            )
            continue
        try:
            _add_blocks(sources, text, name, None)
        except InputError as error:
            raise InputError(
                f"{error}\nR code is never run. Save the data from R with saveRDS(data, "
                "'data.rds'), and give that file too."
            ) from None
    return sources


def _arrays(values: Mapping[str, Any]) -> dict[str, Any]:
    try:
        return {str(name): np.array(value, dtype=float) for name, value in values.items()}
    except (TypeError, ValueError) as error:
        raise InputError(f"Data and inits must be numbers or arrays of numbers: {error}.") from None


def _add_table(sources: Sources, table: Any, role: Role | None) -> None:
    if role == "inits":
        raise InputError(
            "Starting values cannot come from a table. Write them as list(a = 1, ...)."
        )
    sources.tables.append(table)


def _read_file(
    sources: Sources, path: Path, role: Role | None, scripts: list[tuple[str, str]]
) -> None:
    content, name = read_bytes(path), str(path)
    if name in sources.hashes and role is None:
        return
    sources.hashes[name] = hashlib.sha256(content).hexdigest()
    if path.suffix.lower() in TABLE_SUFFIXES:
        _add_table(sources, path, role)
    elif is_r_binary(path):
        sources.blocks.append(Values(name, read_r_binary(path), role))
    else:
        text = odc.odc_text(content) if content.startswith(odc.MAGIC) else decode(content, path)
        models = find_models(text, name)
        sources.models += models
        text = _without(models, text)
        if models and role is None and (path.suffix.lower() in _R_SUFFIXES or models[0].name):
            scripts.append((text, name))
        elif not _add_blocks(sources, text, name, role) and not models:
            if role != "data":
                raise InputError(
                    f"{name} holds no model, list(...), rectangular block or R dump. If it is a "
                    "table with a row of column names, give it with --data."
                )
            sources.tables.append(path)


def _without(models: list[FoundModel], text: str) -> str:
    """Keeps the line numbers."""
    for model in reversed(models):
        lines = "\n" * text.count("\n", model.start, model.end)
        text = f"{text[: model.start]}{{{lines}}}{text[model.end :]}"
    return text


def _add_blocks(sources: Sources, text: str, name: str, role: Role | None) -> int:
    blocks = find_blocks(text, name)
    for block in blocks:
        origin = f"{name}, line {block.line}"
        sources.blocks.append(Values(origin, block.values, role, block.kind == "rectangular"))
        sources.notes += block.notes
    return len(blocks)
