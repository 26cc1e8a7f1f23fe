"""File names: safe ones made from users' IDs, and short ones for the inputs that a report mentions."""

import hashlib
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from pathlib import PurePath

_PLAIN = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,59}")
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def file_stems(ids: Collection[str]) -> dict[str, str]:
    """A distinct name for each ID that is safe on any file system. A plain ID is its own name."""
    spellings = Counter(name.lower() for name in set(ids))

    def stem(name: str) -> str:
        if _PLAIN.fullmatch(name) and not _WINDOWS_DEVICE.fullmatch(name) and spellings[name.lower()] == 1:
            return name
        readable = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:40] or "id"
        # No plain ID has a plus sign, so this cannot be another ID's name.
        return f"{readable}+{hashlib.sha256(name.encode()).hexdigest()[:10]}"

    return {name: stem(name) for name in ids}


def short_names(paths: Iterable[str]) -> dict[str, str]:
    """For each path, its name with as many folders as it takes to tell it from the others."""
    parts = {path: PurePath(path).parts for path in paths}
    endings = {path: [PurePath(*own[-n:]) for n in range(1, len(own) + 1)] for path, own in parts.items()}
    uses = Counter(ending for own in endings.values() for ending in own)
    return {path: str(next((e for e in own if uses[e] == 1), path)) for path, own in endings.items()}


def shortener(inputs: Iterable[str]) -> Callable[[str], str]:
    """A function that puts the short name for every input's path in a text, since reports are mailed."""
    names = short_names(inputs)
    # The longest first, since one path may begin with another.
    pattern = re.compile("|".join(map(re.escape, sorted(names, key=len, reverse=True))))
    return lambda text: pattern.sub(lambda match: names[match[0]], text) if names else text
