"""Lays out a rendered program, so that templates need not mind indentation or line length."""

import re
import textwrap

_WIDTH = 100
_INDENT = "  "


def names_in(program: str, comment: str) -> set[str]:
    """The identifiers in the code, leaving out the comments."""
    return set(re.findall(r"(?<![\w.])[A-Za-z][\w.]*", re.sub(f"{comment}.*", "", program)))


def _break_point(code: str, room: int) -> int | None:
    """The last of the least nested places where the line may be broken."""
    depth, best = 0, None
    for position, character in enumerate(code[:room]):
        depth += (character in "([") - (character in ")]")
        after_comma = code[position - 1] in ",|"
        before_sign = code[position + 1 : position + 3] in ("+ ", "- ")
        if character == " " and position > room // 3 and (after_comma or before_sign):
            best = max(best or (-depth, position), (-depth, position))
    return best[1] if best else None


def _wrapped(line: str, indent: str, comment: str) -> list[str]:
    code, marker, remark = (part.strip() for part in line.partition(comment))
    if code and marker and len(f"{indent}{code}  {comment} {remark}") <= _WIDTH:
        return [f"{indent}{code}  {comment} {remark}"]
    start = f"{indent}{comment} "
    lines = textwrap.wrap(remark, _WIDTH, initial_indent=start, subsequent_indent=start)
    continued = indent + 2 * _INDENT
    while code:
        room = _WIDTH - len(indent)
        cut = (len(code) > room and _break_point(code, room)) or len(code)
        lines.append(indent + code[:cut])
        code, indent = code[cut:].strip(), continued
    return lines


def typeset(program: str, comment: str) -> str:
    lines: list[str] = []
    depth = 0
    for line in map(str.strip, program.splitlines()):
        code = line.partition(comment)[0]
        if not line:
            if lines and lines[-1] and not lines[-1].endswith("{"):
                lines.append("")
            continue
        if code.startswith("}") and not lines[-1]:
            lines.pop()
        lines += _wrapped(line, _INDENT * (depth - code.startswith("}")), comment)
        depth += code.count("{") - code.count("}")
    return "\n".join(lines).strip() + "\n"
