"""Streaming a text file, whatever its compression, encoding and line ends."""

import codecs
import io
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from herdsim import limits
from herdsim.encoding import OPENING_BYTES, wide_encoding, with_unix_line_ends
from herdsim.findings import HerdsimError
from herdsim.inputs.compression import ZIP_START, UnpackedFile, unpacked

BLOCK_BYTES = 4 << 20
DAMAGED = "Copy or export the file again."
_FIRST_LOOK_FOR_REPEATS = 1 << 20  # bytes; the next look is always after twice as many
_EXPANSION_OF_REPEATS = 50  # text that repeats itself packs at least this well

Block = tuple[int, bytes]  # the number of its first line, and whole lines in UTF-8
Line = tuple[int, bytes]


def chunks(path: Path, size: int | None = None) -> Iterator[bytes]:
    """Whole lines in UTF-8 with Unix line ends, a few megabytes at a time."""
    with unpacked(path) as file:
        unfinished = bytearray()  # a line whose end has not come yet
        next_look = _FIRST_LOOK_FOR_REPEATS
        for piece in _in_utf8(file, size or BLOCK_BYTES):
            file.check_expansion(limits.SMALL_GENOTYPE_BYTES, limits.MAX_GENOTYPE_EXPANSION)
            # A carriage return at the very end may be the first half of a Windows line end.
            end = piece.rfind(b"\n") + 1 or piece.rfind(b"\r", 0, -1) + 1
            if not end:
                unfinished += piece
                _check_line(file, len(unfinished), piece)
                continue
            chunk = with_unix_line_ends(b"".join([unfinished, memoryview(piece)[:end]]))
            unfinished = bytearray(piece[end:])
            if file.unpacked_bytes >= next_look:
                next_look = 2 * file.unpacked_bytes
                _check_not_repeating(file, chunk)
            yield chunk
        if unfinished:
            yield with_unix_line_ends(bytes(unfinished))


def _in_utf8(file: UnpackedFile, size: int) -> Iterator[bytes]:
    piece = file.read(max(size, OPENING_BYTES))
    if piece.startswith(ZIP_START):
        raise HerdsimError(
            f"{file.path} is a zip archive or a workbook. Unpack it or save it as text; gzip is fine."
        )
    encoding = wide_encoding(piece)
    decoder = codecs.getincrementaldecoder(encoding)("replace") if encoding else None
    piece = piece.removeprefix(codecs.BOM_UTF8)
    while piece:
        yield decoder.decode(piece).encode() if decoder else piece
        piece = file.read(size)


def _check_line(file: UnpackedFile, length: int, latest: bytes) -> None:
    """Refuse a line that is too long to be one of samples or calls, before all of it is in memory."""
    if length <= limits.SMALL_LINE_BYTES:
        return
    most = min(limits.MAX_EXPANSION * file.packed_bytes, limits.MAX_LINE_BYTES)
    if length > most or b"\0" in latest:
        raise HerdsimError(
            f"{file.path} has a line that has not ended after {length // 10**6:,} MB. Above "
            f"{limits.SMALL_LINE_BYTES // 10**6} MB, the limit is {limits.MAX_EXPANSION} times the size on "
            f"disk of what was read, and {limits.MAX_LINE_BYTES // 10**6:,} MB of text. {DAMAGED}"
        )


def _check_not_repeating(file: UnpackedFile, chunk: bytes) -> None:
    """No genotype file repeats its lines, but a tiny packed file can do so for hours."""
    if file.unpacked_bytes > _EXPANSION_OF_REPEATS * file.packed_bytes:
        found = chunk.split(b"\n")
        if 10 * len(set(found)) < len(found):
            raise HerdsimError(
                f"{file.path} expands to the same lines over and over: the limit in a packed file is nine "
                f"repeated or blank lines in ten. {DAMAGED}"
            )


def blocks(path: Path, after: int = 0) -> Iterator[Block]:
    """The file in numbered chunks, without its first `after` lines."""
    number = 1
    for chunk in chunks(path):
        if number <= after:
            parts = chunk.split(b"\n", after - number + 1)
            number = number + len(parts) - 1
            chunk = parts[-1]
        if chunk and number > after:
            yield number, chunk
            number += occurrences(chunk, b"\n")


def occurrences(chunk: bytes, byte: bytes) -> int:
    """Like bytes.count, but many times faster for a common byte."""
    return int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord(byte)))


def lines(path: Path, size: int | None = None) -> Iterator[Line]:
    """The lines that are not blank, numbered, each still with its line end."""
    size = size or BLOCK_BYTES // 4  # to stay in the processor's cache
    every: Iterable[bytes] = (line for chunk in chunks(path, size) for line in io.BytesIO(chunk))
    return ((number, line) for number, line in enumerate(every, 1) if not line.isspace())


def opening_lines(path: Path) -> Iterator[Line]:
    """As `lines`, for a caller that will stop early."""
    return lines(path, 1 << 14)


def decode(raw: bytes) -> str:
    return raw.decode(errors="replace")


def shown(text: str) -> str:
    """A piece of the file that is safe to put in a message."""
    return repr(text if len(text) <= 40 else text[:40] + "…")
