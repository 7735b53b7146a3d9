"""Files as people save them: any encoding, any line end, packed or not, up to a stated size."""

import codecs
import gzip
import io
import os
import re
import zipfile
import zlib
from pathlib import Path

from carbridge.errors import InputError, suggestion
from carbridge.formats.limits import MAX_BINARY_BYTES, MAX_TEXT_BYTES, check_size

type PathLike = str | os.PathLike[str]

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: PathLike, *, limit: int = MAX_TEXT_BYTES, first: int | None = None) -> bytes:
    """A file's content, or its `first` bytes, with gzip undone."""
    path = Path(path)
    try:
        check_size(path.stat().st_size, limit, path)
        with path.open("rb") as file:
            packed = file.peek(2)[:2] == b"\x1f\x8b"
            content = (gzip.open(file) if packed else file).read(first or limit + 1)  # noqa: SIM115
    except FileNotFoundError:
        beside = [other.name for other in path.parent.glob("*")]
        raise InputError(f"{path} does not exist.{suggestion(path.name, beside)}") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name a file inside it.") from None
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} cannot be read: {error}.") from error
    check_size(len(content), limit, f"{path}, unpacked,")
    return content


def first_bytes(path: PathLike) -> bytes:
    """Enough of a file to tell its format."""
    if Path(path).is_fifo() or Path(path).is_char_device():  # these bytes would be lost
        raise InputError(f"{path} is a pipe or a device. Save its content to a file first.")
    return read_bytes(path, limit=MAX_BINARY_BYTES, first=512)


def archive_members(path: PathLike, *, limit: int) -> list[str]:
    """The files in a zip archive, once their unpacked size is known to be within the limit."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except zipfile.BadZipFile as error:
        raise InputError(f"{path} is a damaged zip archive. Save or download it again.") from error
    check_size(sum(member.file_size for member in members), limit, f"{path}, unpacked,")
    return [m.filename for m in members if not m.is_dir() and "__MACOSX/" not in m.filename]


def read_text(path: PathLike) -> str:
    """A file's text, with every line ending in a line feed."""
    return decode(read_bytes(path), path)


def decode(content: bytes, source: object) -> str:
    text = _characters(content).rstrip("\x1a")  # DOS ends a file with Ctrl-Z
    text = io.StringIO(text.replace("\ufeff", "").replace("\r\r\n", "\n"), newline=None).read()
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{source}, line {line}: a zero byte shows that the file is damaged, or is in a binary "
            "format that carbridge does not read. Save it again as plain text."
        )
    return text


def _characters(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return content.decode(encoding, errors="replace")
    start = content[:400]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros):
            return content.decode(encoding, errors="replace")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode(_legacy_encoding(content[:100_000]), errors="replace")


def _legacy_encoding(sample: bytes) -> str:
    # Detectors misjudge a few accents among digits, so ask one only about whole non-Latin words.
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    if sum(run for run in runs if run > 2) > sum(runs) / 2:
        from charset_normalizer import from_bytes

        if guess := from_bytes(sample).best():
            return guess.encoding
    return "cp1252"


def write_file(path: PathLike, content: str | bytes) -> None:
    """Replaces a file in one step, so that a failure leaves the earlier one whole."""
    path = Path(path)
    data = content.encode() if isinstance(content, str) else content
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file to write.")
    if path.exists() and not path.is_file():  # a pipe or a device
        path.write_bytes(data)
        return
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def check_not_input(out: Path | None, *inputs: Path | None) -> None:
    if out and out.exists() and any(x and x.exists() and out.samefile(x) for x in inputs):
        raise InputError(f"--out would overwrite the input {out}. Choose another name.")
