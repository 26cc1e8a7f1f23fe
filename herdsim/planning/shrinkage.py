"""Warning, before any simulation, of farms that the management cannot keep at their size."""

from collections.abc import Sequence

import numpy as np

from herdsim.findings import Finding, some
from herdsim.model.arrays import Floats, Ints
from herdsim.model.projection.herd import COWS, COWS_GONE, HEIFERS, HEIFERS_GONE, PROMOTED

SHRUNK = 0.9


def shrinkage(herd_ids: Sequence[str], caps: Ints, flows: Floats) -> list[Finding]:
    """`flows` is the projection of each farm, [farm, year, flow]."""
    # Two years, since a replacement herd of unequal cohorts gives good and lean years in turn.
    end = flows[:, 1:][:, -2:].mean(axis=1)
    cows, heifers = caps.T
    shrinks = end[:, COWS] < SHRUNK * cows
    short_of_calves = end[:, HEIFERS] < SHRUNK * heifers
    heifers_lost = end[:, HEIFERS_GONE] > 0.2 * (end[:, HEIFERS_GONE] + end[:, PROMOTED])
    cause = np.where(heifers_lost, 0, np.where(short_of_calves, 1, 2))
    reasons = (
        "too many heifers leave before they are promoted (see leaving_replacement and promotion)",
        "too few heifer calves are born to fill the replacement herd (see calving_rate and female_share)",
        "the replacement herd is too small for how soon cows leave (see leaving_main and the "
        "replacements listed)",
    )
    findings = []
    for number, reason in enumerate(reasons):
        farms = np.flatnonzero(shrinks & (cause == number))
        if not len(farms):
            continue
        farms = farms[np.argsort(end[farms, COWS] / cows[farms], kind="stable")]
        needed = flows[farms, 1, COWS_GONE].sum()
        examples = some(
            (f"{herd_ids[f]} ({cows[f]:,} to {end[f, COWS]:,.0f} cows)" for f in farms.tolist()), 3
        )
        message = (
            f"{len(farms):,} of {len(cows):,} farms will shrink by more than a tenth by year "
            f"{flows.shape[1] - 1}: "
            f"{examples}. The cause: {reason}. They would then bring in {end[farms, PROMOTED].sum():,.0f} "
            f"heifers a year, and today's herds lose {needed:,.0f} cows a year. "
            "Market top_up would hold their size."
        )
        widespread = cows[shrinks].sum() > 0.1 * cows.sum()
        findings.append(Finding("major" if widespread else "warning", "farms_shrink", message))
    return findings
