"""What herdsim has to tell the user about their data and settings."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal

# error: the run cannot go on. major: changes what the result means, so the report opens with it.
Severity = Literal["error", "major", "warning", "note"]

# What a terminal would obey instead of showing: control characters, but for the tab and the line feed, and
# the marks that reverse the direction of the text.
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class HerdsimError(Exception):
    """A fault in the user's files or settings. The message names the place and the remedy."""

    def __str__(self) -> str:
        return visible(super().__str__())


@dataclass(frozen=True)
class Finding:
    severity: Severity
    topic: str  # a short stable name for programs, such as "haploid_calls"
    message: str
    locus: str | None = None
    scenario: str | None = None


def raise_errors(findings: Iterable[Finding]) -> None:
    """Stop with every error at once, so that one round of edits can fix them all."""
    errors = [finding.message for finding in findings if finding.severity == "error"]
    if len(errors) == 1:
        raise HerdsimError(errors[0])
    if errors:
        raise HerdsimError(f"{len(errors)} problems:\n" + "\n".join(f"- {error}" for error in errors))


def explain(error: Exception) -> str | None:
    """A message for a fault that the user can put right; None for a fault in herdsim."""
    if isinstance(error, HerdsimError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory. Raise `batches`, or run on fewer cores or a larger machine."
    # Libraries wrap a failed write in exceptions of their own.
    if any(words in str(error) for words in ("No space left", "quota exceeded", "File too large")):
        return "the disk is full. Free some space and run again: finished work is kept."
    if isinstance(error, OSError) and error.filename:
        return visible(f"{error.filename}: {error.strerror}. Check the path and its permissions.")
    return None


def visible(text: str) -> str:
    """The text with each control character spelled out, as Python would write it."""
    return _CONTROLS.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def suggest(word: str, choices: Iterable[str]) -> str:
    """' Did you mean …?' for the nearest choice, or nothing when none is near."""
    by_lower = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(word.lower(), by_lower, n=1)
    return f" Did you mean '{by_lower[nearest[0]]}'?" if nearest else ""


def some(items: Iterable[object], most: int = 5) -> str:
    """The first few items, and how many more there are."""
    names = [str(item) for item in items]
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
