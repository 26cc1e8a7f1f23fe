"""Streaming a text file, whatever its compression, encoding and line ends."""

import codecs
import gzip
import io
import os
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
import zstandard

from herdsim.encoding import OPENING_BYTES, wide_encoding, with_unix_line_ends
from herdsim.findings import HerdsimError

BLOCK_BYTES = 4 << 20
BGZF_START = b"\x1f\x8b\x08\x04"
BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
DAMAGED = "Copy or export the file again."
_ARCHIVES = {
    b"PK\x03\x04": "a zip archive or a workbook",
    b"BZh": "bzip2",
    b"\xfd7zXZ": "xz",
    b"7z\xbc": "7z",
}

Block = tuple[int, bytes]  # the number of its first line, and whole lines in UTF-8
Line = tuple[int, bytes]


def is_bgzf(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(16)
    return start.startswith(BGZF_START) and start[12:14] == b"BC"


def check_complete(path: Path) -> None:
    """A bgzip file cut between blocks is still valid gzip; only its end marker shows the loss."""
    if is_bgzf(path):
        with path.open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - len(BGZF_END)))
            if file.read() != BGZF_END:
                raise HerdsimError(f"{path} is truncated: the bgzip end-of-file marker is missing. {DAMAGED}")


@contextmanager
def decompressed(path: Path) -> Iterator[IO[bytes]]:
    check_complete(path)
    with ExitStack() as stack:
        stream: Any = stack.enter_context(path.open("rb"))
        start = stream.peek(8)
        if start.startswith(b"\x1f\x8b"):
            stream = stack.enter_context(gzip.open(stream))
        elif start.startswith(zstandard.FRAME_HEADER):
            reader: Any = zstandard.ZstdDecompressor().stream_reader(stream, read_across_frames=True)
            stream = stack.enter_context(io.BufferedReader(reader))
        elif kind := next((kind for magic, kind in _ARCHIVES.items() if start.startswith(magic)), None):
            raise HerdsimError(f"{path} is {kind}. Unpack it or save it as text; gzip is fine.")
        try:
            yield stream
        except (EOFError, zlib.error, gzip.BadGzipFile, zstandard.ZstdError):
            raise HerdsimError(f"{path} is truncated or damaged: it does not decompress. {DAMAGED}") from None


def chunks(path: Path, size: int | None = None) -> Iterator[bytes]:
    """Whole lines in UTF-8 with Unix line ends, a few megabytes at a time."""
    size = size or BLOCK_BYTES
    with decompressed(path) as stream:
        encoding = wide_encoding(stream.read(OPENING_BYTES))
    with decompressed(path) as stream:
        if encoding is None:
            chunk = stream.read(size).removeprefix(codecs.BOM_UTF8)
            while chunk := chunk + stream.readline():
                yield with_unix_line_ends(chunk)
                chunk = stream.read(size)
        else:
            with io.TextIOWrapper(stream, encoding, errors="replace") as text:
                while characters := text.read(size) + text.readline():
                    yield characters.encode()


def blocks(path: Path, after: int = 0) -> Iterator[Block]:
    """The file in numbered chunks, without its first `after` lines."""
    number = 1
    for chunk in chunks(path):
        if number <= after:
            parts = chunk.split(b"\n", after - number + 1)
            number, chunk = number + len(parts) - 1, parts[-1]
        if chunk and number > after:
            yield number, chunk
            number += occurrences(chunk, b"\n")


def occurrences(chunk: bytes, byte: bytes) -> int:
    """Like bytes.count, but many times faster for a common byte."""
    return int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord(byte)))


def lines(path: Path, size: int | None = None) -> Iterator[Line]:
    """The lines that are not blank, numbered, each still with its line end."""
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
