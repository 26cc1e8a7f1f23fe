"""`deadline` → a year and a threshold for each locus."""

from collections.abc import Sequence

from herdsim.config.sires import Deadline, LocusDeadline
from herdsim.loci import Locus


def deadlines_of(
    deadline: Deadline | None, loci: Sequence[Locus], census_year: int | None = None
) -> dict[int, tuple[int, float]]:
    """The year and threshold of each locus that has a deadline, by its position.

    A date that has passed is year 0: it is met if the population is there today.
    """
    found = {}
    for index, locus in enumerate(loci):
        if deadline and (own := deadline.loci.get(locus.name, LocusDeadline())):
            year = (own if own.year or own.by else deadline).years_from(census_year) or 0
            found[index] = max(year, 0), deadline.threshold if own.threshold is None else own.threshold
    return found
