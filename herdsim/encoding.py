"""Telling how a text is encoded, for the config, the tables and the genotype files alike."""

import codecs
import re
from typing import NamedTuple

from herdsim.findings import HerdsimError

OPENING_BYTES = 16  # how much of a file `wide_encoding` looks at
NAME_THE_CODE_PAGE = (
    "the file as UTF-8, or name its code page in the config, such as `table_encoding: cp1250`"
)

# The little-endian mark of UTF-32 starts with that of UTF-16, so UTF-32 is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Python's "surrogateescape" turns each byte that is not UTF-8 into the character 0xDC00 + byte.
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
# A byte that Windows-1252 leaves unused, or three accented letters in a row.
_NOT_WESTERN = re.compile("[\udc81\udc8d\udc8f\udc90\udc9d]|[\udc80-\udcff][^\0-\x7f]{2}")
_ACCENT_IN_UTF8 = re.compile("[\xc0-\xff]")


class CodePageGuess(NamedTuple):
    """The first place at which a text had to be read as Windows-1252, for the user to check."""

    line: int
    word: str


def wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32 if the opening bytes of a text show it, with or without a byte-order mark."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that goes with each ASCII letter.
    even = start[0:OPENING_BYTES:2]
    odd = start[1:OPENING_BYTES:2]
    if len(odd) >= 2 and all(even) and odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    if len(odd) >= 2 and all(odd) and even.count(0) > len(even) / 2:
        return "utf-16-be"
    return None


def to_utf8(
    data: bytes, source: str, code_page: str | None, allow_mixed: bool = True
) -> tuple[bytes, CodePageGuess | None]:
    """A whole text in UTF-8, without a byte-order mark.

    Args:
        data: The file's bytes.
        source: The file's name, for messages.
        code_page: The encoding to use if the text is not Unicode. Without one, Windows-1252 is assumed.
        allow_mixed: Whether to read a text that is partly UTF-8 and partly Windows-1252, as joined files are.

    Returns:
        The text, and where Windows-1252 was first assumed, if it was.
    """
    if wide := wide_encoding(data):
        data = _recoded(data, wide, source)
    data = data.removeprefix(codecs.BOM_UTF8)
    if data.isascii():
        return data, None
    try:
        data.decode()
    except UnicodeDecodeError as error:
        if code_page:
            return _recoded(data, code_page, source), None
        return _as_western(data, error.start, source, allow_mixed)
    return data, None


def with_unix_line_ends(data: bytes) -> bytes:
    if b"\r" not in data:
        return data
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _recoded(data: bytes, encoding: str, source: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeError:
        raise HerdsimError(
            f"{source}: the text is not valid {encoding}; it may be cut short. Save it again as UTF-8."
        ) from None


def _as_western(data: bytes, first: int, source: str, allow_mixed: bool) -> tuple[bytes, CodePageGuess]:
    """Read the bytes that are not UTF-8, from `first` on, as Windows-1252. Refuse any other script."""
    line = data.count(b"\n", 0, first) + 1
    escaped = data.decode(errors="surrogateescape")
    if _NOT_WESTERN.search(escaped) or (not allow_mixed and _ACCENT_IN_UTF8.search(escaped)):
        raise HerdsimError(
            f"{source}, line {line}: the text is not UTF-8, and not plainly Western European. "
            f"Save {NAME_THE_CODE_PAGE}."
        )
    text = escaped.translate(_WINDOWS_1252)
    at = len(data[:first].decode())
    before = re.split(r'[,;\t\r\n"]', text[max(at - 20, 0) : at])[-1]
    after = re.split(r'[,;\t\r\n"]', text[at : at + 20])[0]
    return text.encode(), CodePageGuess(line, before + after)
