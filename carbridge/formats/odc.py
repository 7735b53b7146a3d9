"""The text of a WinBUGS compound document (.odc).

A document is a tree of stores, each with a header that ends in its length. A text is a store that
lists its runs (characters of one style, or an embedded view) and then holds their characters.
"""

import re
import struct

MAGIC = b"CDOo"
_HEADER = re.compile(
    rb"[\x82\x83](?:\xf1[\w.]{1,80}\0){0,12}(?:\xf0[\w.]{1,80}\0|\xf2.{4}).{12}(.{4})", re.DOTALL
)
_LINK_LENGTHS = {0x80: 9, 0x81: 13, 0x84: 13}
_VERSION_BYTES = 6
_END_OF_RUNS = 0xFF


def odc_text(content: bytes) -> str:
    """The main text, followed by any that is nested in it, as closed folds are."""
    texts = []
    for header in _HEADER.finditer(content):
        try:
            texts.append(_text(content, header.end(), _store_end(content, header.start())))
        except (ValueError, IndexError, struct.error):
            continue  # some other kind of store
    return "\n\n".join(texts).replace("\r\n", "\n").replace("\r", "\n")


def _integer(content: bytes, position: int) -> int:
    return struct.unpack_from("<i", content, position)[0]


def _store_end(content: bytes, position: int) -> int:
    if content[position] in _LINK_LENGTHS:
        return position + _LINK_LENGTHS[content[position]]
    header = _HEADER.match(content, position)
    if not header or _integer(header[1], 0) < 0:
        raise ValueError
    return header.end() + _integer(header[1], 0)


def _text(content: bytes, start: int, end: int) -> str:
    position = start + _VERSION_BYTES + 4
    characters = cursor = position + _integer(content, position - 4)
    if not position < characters <= end <= len(content):
        raise ValueError
    styles, pieces = 0, []
    while (style := content[position]) != _END_OF_RUNS:
        position += 1
        if style == styles:
            styles, position = styles + 1, _store_end(content, position)
        length = _integer(content, position)
        position += 4
        if style > styles or position > characters or cursor + abs(length) > end:
            raise ValueError
        if length:
            piece = content[cursor : cursor + abs(length)]
            pieces.append(piece.decode("latin-1" if length > 0 else "utf-16-le", "replace"))
        else:
            position = _store_end(content, position + 8)
            pieces.append(" ")
        cursor += abs(length) or 1
    if position + 1 != characters or cursor != end:
        raise ValueError
    return "".join(pieces)
