"""Reading a file that may be packed with gzip, bgzip or zstd, and may be cut short or expand without end."""

import gzip
import os
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import zstandard

from herdsim.findings import HerdsimError

BGZF_START = b"\x1f\x8b\x08\x04"
BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
ZIP_START = b"PK\x03\x04"
_GZIP_START = b"\x1f\x8b"
_OTHER_ARCHIVES = {b"BZh": "bzip2", b"\xfd7zXZ": "xz", b"7z\xbc": "7z", b"Rar!\x1a": "rar"}
_ZSTD_LONGEST_HEADER = 18
_ZSTD_RUN_BLOCK = 1  # the kind of block that stores one byte, to be repeated


class UnpackedFile:
    """A file's bytes after any decompression. It counts how far they have expanded so far."""

    def __init__(self, path: Path, packed: IO[bytes], unpacked: IO[bytes]) -> None:
        self.path = path
        self.unpacked_bytes = 0
        self._packed = packed
        self._unpacked = unpacked

    def read(self, size: int) -> bytes:
        data = self._unpacked.read(size)
        self.unpacked_bytes += len(data)
        return data

    @property
    def packed_bytes(self) -> int:
        """How much of the file on disk has been read."""
        return self._packed.tell()

    @property
    def is_packed(self) -> bool:
        return self._unpacked is not self._packed

    def check_expansion(self, small: int, most: int) -> None:
        check_expansion(str(self.path), self.packed_bytes, self.unpacked_bytes, small, most)


def check_expansion(source: str, packed: int, unpacked: int, small: int, most: int) -> None:
    """Refuse `packed` bytes that give more than `small` bytes, and more than `most` times their size."""
    if unpacked > max(small, most * packed):
        raise HerdsimError(
            f"{source} expands to more than {most:,} times its packed size, which is the limit above "
            f"{small // 10**6} MB. It is probably damaged. If it is what you meant, give it as unpacked text."
        )


@contextmanager
def unpacked(path: Path) -> Iterator[UnpackedFile]:
    """The file, told by its content and not by its name."""
    with ExitStack() as stack:
        packed = stack.enter_context(path.open("rb"))
        start = packed.peek(16)
        stream: Any = packed
        try:
            if start.startswith(_GZIP_START):
                _check_bgzf_complete(path)
                stream = stack.enter_context(gzip.open(packed))
            elif start.startswith(zstandard.FRAME_HEADER):
                _check_zstd_complete(path)
                reader = zstandard.ZstdDecompressor().stream_reader(packed, read_across_frames=True)
                stream = stack.enter_context(reader)
            for mark, kind in _OTHER_ARCHIVES.items():
                if start.startswith(mark):
                    raise HerdsimError(f"{path} is packed with {kind}. Unpack it; gzip is fine.")
            yield UnpackedFile(path, packed, stream)
        except (EOFError, zlib.error, gzip.BadGzipFile, zstandard.ZstdError):
            raise HerdsimError(
                f"{path} does not decompress: it is damaged, or truncated and so cut short. "
                "Copy or export the file again."
            ) from None


def is_bgzf(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(16)
    return start.startswith(BGZF_START) and start[12:14] == b"BC"


def _check_bgzf_complete(path: Path) -> None:
    """A bgzip file cut between blocks is still valid gzip; only its end marker shows the loss."""
    if not is_bgzf(path):
        return
    with path.open("rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - len(BGZF_END)))
        if file.read() != BGZF_END:
            raise HerdsimError(
                f"{path} is truncated: the bgzip end-of-file marker is missing. "
                "Copy or export the file again."
            )


def _check_zstd_complete(path: Path) -> None:
    """zstandard's reader ends without a word where a file is cut, so step through the blocks' headers."""
    with path.open("rb", buffering=0) as file:
        size = file.seek(0, os.SEEK_END)
        at = 0
        while at < size:
            header = os.pread(file.fileno(), _ZSTD_LONGEST_HEADER, at)
            if not header.startswith(zstandard.FRAME_HEADER):  # a frame of notes, with its length
                at += 8 + int.from_bytes(header[4:8], "little")
                if header[1:4] != b"\x2a\x4d\x18":
                    raise EOFError
                continue
            at += zstandard.frame_header_size(header)
            is_last = False
            while not is_last:
                block = int.from_bytes(os.pread(file.fileno(), 3, at), "little")
                if not block:
                    raise EOFError
                is_last = bool(block & 1)
                at += 3 + (1 if (block >> 1) & 3 == _ZSTD_RUN_BLOCK else block >> 3)
            at += 4 if zstandard.get_frame_parameters(header).has_checksum else 0
        if at > size:
            raise EOFError
