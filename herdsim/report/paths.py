"""Input files as the reports name them. Reports are mailed, so they do not show where the inputs are kept."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import PurePath

from herdsim.results.stored_run import StoredRun


def short_names(paths: Iterable[str]) -> dict[str, str]:
    """For each path, its name with as many folders as it takes to tell it from the others."""
    parts = {path: PurePath(path).parts for path in paths}
    endings = {path: [PurePath(*own[-n:]) for n in range(1, len(own) + 1)] for path, own in parts.items()}
    uses = Counter(ending for own in endings.values() for ending in own)
    return {path: str(next((e for e in own if uses[e] == 1), path)) for path, own in endings.items()}


def shortener(run: StoredRun) -> Callable[[str], str]:
    """A function that puts the short name for every input's path in a text."""
    names = short_names(entry["path"] for entry in run.record["inputs"])
    # The longest first, since one path may begin with another.
    pattern = re.compile("|".join(map(re.escape, sorted(names, key=len, reverse=True))))
    return lambda text: pattern.sub(lambda match: names[match[0]], text)
