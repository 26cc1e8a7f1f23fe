"""Keeping control characters in a user's files from reaching the terminal, whichever command prints them."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO, cast

from herdsim.findings import visible


class _VisibleStream:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        self._stream.write(visible(text))
        return len(text)

    def writelines(self, lines: Iterable[str]) -> None:
        self._stream.writelines(map(visible, lines))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def control_characters_shown() -> Iterator[None]:
    """Within this block, whatever is printed has its control characters spelled out."""
    stdout = cast(TextIO, _VisibleStream(sys.stdout))
    stderr = cast(TextIO, _VisibleStream(sys.stderr))
    with redirect_stdout(stdout), redirect_stderr(stderr):
        yield
