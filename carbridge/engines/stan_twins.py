"""Swaps a program's hottest functions for C++ twins, whose gradients are written out.

The program that a user reads stays plain Stan. A twin in `cpp/twins` is used only where the program
holds, word for word, the function of the same file name in `templates/stan/functions`.
"""

import re
from functools import cache
from pathlib import Path

from carbridge.templating import TEMPLATES

CPP = Path(__file__).with_name("cpp")
_COMMENT = r"//[^\n]*"
_BETWEEN_WORDS = rf"(?:\s|{_COMMENT})*+"


@cache
def _twins() -> dict[Path, tuple[str, re.Pattern[str]]]:
    """Each twin's function name, and a pattern that takes the signature and the body."""
    twins = {}
    for twin in sorted((CPP / "twins").glob("*.hpp")):
        text = (TEMPLATES / "stan" / "functions" / f"{twin.stem}.stan").read_text("utf-8")
        words = re.findall(r"\w+|\S", re.sub(_COMMENT, "", text))
        opening = words.index("{")
        signature, body = (
            _BETWEEN_WORDS.join(map(re.escape, part)) for part in (words[:opening], words[opening:])
        )
        pattern = re.compile(rf"^( *{signature})({_BETWEEN_WORDS}{body})", re.MULTILINE)
        twins[twin] = (words[words.index("(") - 1], pattern)
    return twins


def with_twins(source: str) -> tuple[str, str]:
    """The program with those functions only declared, on the same lines, and their C++."""
    shared = [(CPP / name).read_text("utf-8") for name in ("sum_to_zero.hpp", "operand.hpp")]
    definitions = []
    for twin, (name, pattern) in _twins().items():
        if f"twin_{name}" not in source and (found := pattern.search(source)):
            declaration = found[1] + ";" + "\n" * found[2].count("\n")
            source = source[: found.start()] + declaration + source[found.end() :]
            source = re.sub(rf"\b{name}(?=\s*\()", f"twin_{name}", source)
            definitions.append(twin.read_text("utf-8"))
    if not definitions:
        return source, ""
    opening = "namespace model_model_namespace {\nusing namespace carbridge;\n"
    return source, "\n".join([*shared, opening, *definitions, "}\n"])
