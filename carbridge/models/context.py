"""What the writers of all languages share."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from carbridge.engines.program import SmoothField, Values
from carbridge.models.model import Model
from carbridge.models.program_data import sizes, used_cells


@dataclass(frozen=True)
class Written:
    source: str
    data: Values
    inits: Callable[[int, np.random.Generator], Values]
    warnings: tuple[str, ...] = ()
    smooth_fields: tuple[SmoothField, ...] = ()


def _ascii(text: str) -> str:
    return unicodedata.normalize("NFKD", text.replace("ø", "o")).encode("ascii", "ignore").decode()


def template_context(model: Model) -> dict[str, Any]:
    """Only carbridge's own words go in here: ids and disease names never reach a program."""
    layout = model.layout
    options = {k: v for k, v in model.options.items() if k != "islands"}
    if model.has_intrinsic_field and not layout.connected:
        options["islands"] = layout.rule
    return {
        "title": _ascii(model.family.title),
        "family": model.family.name,
        "template": model.family.template,
        "source": _ascii(model.family.source),
        "options": options,
        "likelihood": model.counts.likelihood,
        "censored": bool(used_cells(model)[1].any()),
        "settled": model.priors.settled,
        "wishart": model.priors.wishart,
        "sizes": sizes(model),
        "q": sizes(model)[model.definition.correlated],
        "fields": {field.name: field for field in model.definition.fields},
        "noise": model.definition.noise,
        "laplace": options.get("field") == "laplace",
        "connected": layout.connected,
        "has_islands": bool(layout.graph.islands),
        "free_islands": bool(len(layout.free_islands)),
        "contrasts": bool(layout.contrasts),
    }
