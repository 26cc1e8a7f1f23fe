"""The bytes of a text file → UTF-8 with plain line ends."""

import codecs
import re

from herdsim.findings import Finding, HerdsimError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_REMEDY = "save the file as UTF-8, or name its code page in the config, such as `table_encoding: cp1250`"


def to_utf8(data: bytes, source: str, declared: str | None) -> tuple[bytes, list[Finding]]:
    findings = []
    if wide := _wide_encoding(data):
        data = _recode(data, wide, source)
    data = data.removeprefix(codecs.BOM_UTF8)
    if not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError as error:
            if declared:
                data = _recode(data, declared, source)
            else:
                data, finding = _as_western(data, error.start, source)
                findings.append(finding)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in data:
        if bytes(256) in data:
            raise HerdsimError(f"{source}: the file is damaged, or is not a table. Copy or export it again.")
        data = data.replace(b"\0", b" ")  # the padding of fixed-width exports
    return data.removesuffix(b"\x1a"), findings


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:16:2], data[1:16:2]
    if len(data) >= 16 and any(even) != any(odd):
        return "utf-16-le" if any(even) else "utf-16-be"
    return None


def _recode(data: bytes, encoding: str, source: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeError:
        raise HerdsimError(
            f"{source}: the text is not valid {encoding}; it may be cut short. Save it again as UTF-8."
        ) from None


def _as_western(data: bytes, first: int, source: str) -> tuple[bytes, Finding]:
    """Read the bytes that are not UTF-8 as Windows-1252, unless the result is plainly another script."""
    place = f"{source}, line {data.count(10, 0, first) + 1}"
    escaped = data.decode(errors="surrogateescape")
    text = escaped.translate(_WESTERN)
    if re.search("[\udc81\udc8d\udc8f\udc90\udc9d]|[\udc80-\udcff][^\0-\x7f]{2}", escaped):
        raise HerdsimError(
            f"{place}: the text is neither UTF-8 nor Western European. If it is a table, {_REMEDY}."
        )
    at = len(data[:first].decode())
    word = re.split(r'[,;\t\r\n"]', text[max(at - 20, 0) : at])[-1]
    word += re.split(r'[,;\t\r\n"]', text[at : at + 20])[0]
    message = f"{place}: not UTF-8, so read as Windows-1252, giving {word!r}. If that is wrong, {_REMEDY}."
    return text.encode(), Finding("warning", "table_encoding", message)
