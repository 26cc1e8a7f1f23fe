"""File names made from users' IDs."""

import hashlib
import re
from collections import Counter
from collections.abc import Collection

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
