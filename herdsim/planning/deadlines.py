"""`deadline` → a year and a threshold for each locus."""

from collections.abc import Sequence

from herdsim.config.sires import Deadline, LocusDeadline
from herdsim.loci import Locus


def deadlines_of(deadline: Deadline | None, loci: Sequence[Locus]) -> dict[int, tuple[int, float]]:
    """The year and threshold of each locus that has a deadline, by its position."""
    if deadline is None:
        return {}
    own = {index: deadline.loci.get(locus.name, LocusDeadline()) for index, locus in enumerate(loci)}
    return {
        index: (
            given.year or deadline.year,
            deadline.threshold if given.threshold is None else given.threshold,
        )
        for index, given in own.items()
        if given is not None
    }
