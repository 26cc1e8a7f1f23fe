"""Warning, before any simulation, of farms that the management cannot keep at their size."""

from collections.abc import Sequence

import numpy as np

from herdsim.findings import Finding, some
from herdsim.model.arrays import Floats, Ints
from herdsim.model.projection.herd import COWS, COWS_GONE, HEIFERS, HEIFERS_GONE, PROMOTED

SHRUNK = 0.9  # a herd below this share of today's size has shrunk
HEAVY_LOSS = 0.2  # the share of heifers that may leave unpromoted before that is named as the cause
WIDESPREAD = 0.1  # with more than this share of the cows on shrinking farms, the finding is major

HEIFERS_LOST = "too many heifers leave before they are promoted (see leaving_replacement and promotion)"
TOO_FEW_CALVES = (
    "too few heifer calves are born to fill the replacement herd (see calving_rate and female_share)"
)
TOO_FEW_PLACES = (
    "the replacement herd is too small for how soon cows leave (see leaving_main and the replacements listed)"
)
TEMPORARY = (
    "for a time more cows leave than heifers can replace (see cull_carriers, leaving_main and the ages "
    "listed)"
)


def shrinkage(herd_ids: Sequence[str], caps: Ints, flows: Floats) -> list[Finding]:
    """Find the farms that are expected to lose more than a tenth of their cows, and why.

    Args:
        herd_ids: [farm] their names.
        caps: [farm, herd] today's numbers of cows and of heifers.
        flows: [farm, year, flow] the projection of each farm.

    Returns:
        A finding for each cause.
    """
    cows, heifers = caps.T
    leanest_year = 1 + flows[:, 1:, COWS].argmin(axis=1)
    fewest = flows[np.arange(len(flows)), leanest_year, COWS]
    at_leanest = _two_year_mean(flows, leanest_year)
    at_end = _two_year_mean(flows, flows.shape[1] - 1)

    shrinks = fewest < SHRUNK * cows
    recovers = at_end[:, COWS] >= SHRUNK * cows
    short_of_calves = at_leanest[:, HEIFERS] < SHRUNK * heifers
    heifers_gone = at_leanest[:, HEIFERS_GONE]
    loses_heifers = heifers_gone > HEAVY_LOSS * (heifers_gone + at_leanest[:, PROMOTED])
    causes = {
        HEIFERS_LOST: ~recovers & loses_heifers,
        TOO_FEW_CALVES: ~recovers & ~loses_heifers & short_of_calves,
        TOO_FEW_PLACES: ~recovers & ~loses_heifers & ~short_of_calves,
        TEMPORARY: recovers,
    }
    widespread = cows[shrinks].sum() > WIDESPREAD * cows.sum()

    findings = []
    for cause, applies in causes.items():
        farms = np.flatnonzero(shrinks & applies)
        if not len(farms):
            continue
        worst_first = farms[np.argsort(fewest[farms] / cows[farms], kind="stable")]
        examples = [
            f"{herd_ids[farm]} ({cows[farm]:,} to {fewest[farm]:,.0f} cows in year {leanest_year[farm]})"
            for farm in worst_first.tolist()
        ]
        if cause == TEMPORARY:
            outlook = "They recover later."
        else:
            outlook = (
                f"They would then bring in {at_end[farms, PROMOTED].sum():,.0f} heifers a year, and today's "
                f"herds lose {flows[farms, 1, COWS_GONE].sum():,.0f} cows a year."
            )
        message = (
            f"{len(farms):,} of {len(cows):,} farms will shrink by more than a tenth: {some(examples, 3)}. "
            f"The cause: {cause}. {outlook} Market top_up would hold their size."
        )
        findings.append(Finding("major" if widespread else "warning", "farms_shrink", message))
    return findings


def _two_year_mean(flows: Floats, year: Ints | int) -> Floats:
    """[farm, flow] over `year` and the one before, since unequal cohorts give good and lean years in turn."""
    farms = np.arange(len(flows))
    return np.asarray((flows[farms, year] + flows[farms, np.maximum(year - 1, 1)]) / 2)
