"""Writes values as data that OpenBUGS or JAGS loads, with no loss of precision."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

_WIDTH = 92


def write_bugs_list(values: Mapping[str, ArrayLike]) -> str:
    """An S-PLUS list, arrays row by row. Empty arrays are left out, as BUGS has none."""
    entries = []
    for name, array in _arrays(values).items():
        text = _vector(array.ravel("C")) if array.ndim else _number(float(array))
        if array.ndim > 1:
            text = f"structure(.Data = {text}, .Dim = {_vector(np.array(array.shape))})"
        entries.append(f"  {name} = {text}")
    return "list(\n" + ",\n".join(entries) + "\n)\n"


def write_r_dump(values: Mapping[str, ArrayLike]) -> str:
    """R assignments, arrays column by column. Empty arrays are left out, as JAGS has none."""
    entries = []
    for name, array in _arrays(values).items():
        text = _vector(array.ravel("F")) if array.ndim else _number(float(array))
        if array.ndim > 1:
            text = f"structure({text}, .Dim = {_vector(np.array(array.shape))})"
        entries.append(f'"{name}" <- {text}\n')
    return "".join(entries)


def _arrays(values: Mapping[str, ArrayLike]) -> dict[str, np.ndarray]:
    arrays = {name: np.ma.asarray(v, dtype=float).filled(np.nan) for name, v in values.items()}
    return {name: array for name, array in arrays.items() if array.size}


def _number(value: float) -> str:
    if math.isnan(value):
        return "NA"
    if math.isinf(value):
        raise ValueError("BUGS and JAGS data cannot hold an infinite value")
    if value.is_integer() and abs(value) < 2**31:  # BUGS integers have 32 bits
        return str(int(value))
    mantissa, _, exponent = repr(value).partition("e")
    # BUGS reads 1.0E-5, but neither 1e-5 nor 1E-5.
    mantissa += "" if "." in mantissa else ".0"
    return f"{mantissa}E{int(exponent)}" if exponent else mantissa


def _vector(array: np.ndarray) -> str:
    lines = [""]
    for text in map(_number, array.astype(float).tolist()):
        if len(lines[-1]) + len(text) > _WIDTH:
            lines.append("")
        lines[-1] += f" {text},"
    if len(lines) == 1:
        return f"c({lines[0][1:-1]})"
    return "c(\n   " + "\n   ".join(lines)[:-1] + ")"
