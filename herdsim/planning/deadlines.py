"""`deadline` → a year and a threshold for each locus."""

from collections.abc import Sequence

from herdsim.config.sires import Deadline, LocusDeadline
from herdsim.loci import Locus


def deadlines_of(
    deadline: Deadline | None, loci: Sequence[Locus], census_year: int | None = None
) -> dict[int, tuple[int, float]]:
    """Lay each locus's own year and threshold over those of the whole deadline.

    Args:
        deadline: The scenario's, if it has one.
        loci: The run's loci.
        census_year: The calendar year of the data, for a deadline that is a calendar year.

    Returns:
        The year and threshold of each locus that has a deadline, by its position. A date that has passed is
        year 0: it is met if the population is there today.
    """
    if deadline is None:
        return {}
    found = {}
    for position, locus in enumerate(loci):
        own = deadline.loci.get(locus.name, LocusDeadline())
        if own is None:  # the locus is exempt
            continue
        dated = own if own.year or own.by else deadline
        year = max(dated.years_from(census_year) or 0, 0)
        threshold = deadline.threshold if own.threshold is None else own.threshold
        found[position] = (year, threshold)
    return found
