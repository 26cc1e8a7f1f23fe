"""Checksums on the files of Numba's cache.

Numba trusts its cache: a damaged file gives a traceback, or machine code that crashes or computes wrongly.
Here a damaged file counts as absent, so the kernel is compiled again and the file replaced.
"""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

from numba.core.caching import IndexDataCacheFile

_CHECKSUM_BYTES = 4


class _CheckedFiles(IndexDataCacheFile):
    """The files are pickles, and unpickling ignores the checksum that follows them."""

    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[BytesIO]:
        contents = BytesIO()
        yield contents
        with super()._open_for_write(filepath) as file:
            file.write(contents.getvalue() + _checksum(contents.getvalue()))

    def _load_index(self) -> Any:
        return super()._load_index() if _is_intact(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_intact(self._data_path(name)) else None


def check_cache_of(compiled: Any) -> None:
    """Have a function that was decorated with `numba.njit(cache=True)` use checksums."""
    compiled._cache._cache_file.__class__ = _CheckedFiles


def _is_intact(path: str) -> bool:
    try:
        stored = Path(path).read_bytes()
    except OSError:
        return False
    contents = stored[:-_CHECKSUM_BYTES]
    return bool(contents) and stored[-_CHECKSUM_BYTES:] == _checksum(contents)


def _checksum(contents: bytes) -> bytes:
    return zlib.crc32(contents).to_bytes(_CHECKSUM_BYTES)
