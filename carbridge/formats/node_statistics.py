"""The table of node statistics that WinBUGS, OpenBUGS and MultiBUGS print, found within a log."""

import math
import re

from carbridge.errors import InputError, listed

COLUMNS = ("mean", "sd", "mcse", "q2.5", "median", "q97.5", "sample")
_HEADINGS = {
    "mc_error": "mcse",
    "2.5%": "q2.5",
    "val2.5pc": "q2.5",
    "50%": "median",
    "50.0%": "median",
    "97.5%": "q97.5",
    "val97.5pc": "q97.5",
}
# WinBUGS leaves a stray character at the start of some lines.
_ROW = re.compile(
    r"(?:\S\t)?[\s\"]*([A-Za-z][\w.]*(?:\[[\d,\s]+\])?)[\s,;\"]+((?:[-+.\d]|(?i:nan|inf)\b).*)"
)
_SEPARATORS = re.compile(r"[\s,;\"]+")


def read_node_statistics(text: str, source: object) -> dict[str, dict[str, float]]:
    """COLUMNS by node. Where a log summarises a node twice, the later row stands."""
    nodes: dict[str, dict[str, float]] = {}
    headings: list[str] = []
    another_model = False
    for number, line in enumerate(text.replace("−", "-").splitlines(), 1):
        place = f"{source}, line {number}"
        if found := _headings(line, place):
            headings = found
        elif headings and (row := _ROW.fullmatch(line)):
            if another_model:
                raise InputError(
                    f"{place}: the log has tables from more than one model. "
                    "Save the one model's table in a file of its own."
                )
            nodes[re.sub(r"\s", "", row[1])] = _values(row[2], headings, place)
        elif "syntactically correct" in line:
            headings, another_model = [], bool(nodes)
        elif "dbar" in line.lower() or re.search(r"[A-Za-z]\(", line):
            headings = []  # The DIC table or the next command: other rows follow.
    if not nodes:
        raise InputError(
            f"{source} is neither a CODA index nor a log with node statistics. A pasted table "
            "needs its heading: node, mean, sd, MC error, 2.5%, median, 97.5%, start, sample."
        )
    return nodes


def _headings(line: str, place: str) -> list[str]:
    words = _SEPARATORS.split(re.sub(r"mc[ .]error", "mc_error", line.lower()))
    if not {"mean", "sd"} <= set(words) or not ({"mc_error", "median"} & set(words)):
        return []
    headings = [_HEADINGS.get(word, word) for word in words[words.index("mean") :] if word]
    spoken = {"mcse": "MC error", "q2.5": "2.5%", "q97.5": "97.5%"}
    if missing := [spoken.get(name, name) for name in COLUMNS if name not in headings]:
        raise InputError(
            f"{place}: the table has no column for {listed(missing)}. "
            "Paste all of it as BUGS prints it, or use the CODA files."
        )
    return headings


def _values(text: str, headings: list[str], place: str) -> dict[str, float]:
    words = text.split()
    # A spreadsheet may have put commas or semicolons between values, or commas for points.
    if len(words) != len(headings):
        words = re.split(";" if ";" in text else ",", text.strip(" \t,;"))
    try:
        numbers = [float(word.strip(' ",;').replace(",", ".")) for word in words]
        row = dict(zip(headings, numbers, strict=True))
    except ValueError:
        raise InputError(
            f"{place}: expected a node and {len(headings)} numbers, as in the table's heading."
        ) from None
    ordered = row["q2.5"] <= row["median"] <= row["q97.5"]
    if not (
        ordered
        and math.isfinite(row["mean"])
        and row["sd"] >= 0
        and row["mcse"] >= 0
        and row["sample"] >= 1
    ):
        raise InputError(
            f"{place}: the quantiles are out of order, or the mean, sd, MC error or sample is "
            "impossible. Check that the columns are under their headings."
        )
    return {name: row[name] for name in COLUMNS}
