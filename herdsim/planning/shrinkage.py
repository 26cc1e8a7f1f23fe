"""Warning, before any simulation, of farms that the management cannot keep at their size."""

from collections.abc import Sequence

import numpy as np

from herdsim.findings import Finding, some
from herdsim.model.arrays import Floats, Ints
from herdsim.model.projection.herd import COWS, COWS_GONE, HEIFERS, HEIFERS_GONE, PROMOTED

SHRUNK = 0.9


def shrinkage(herd_ids: Sequence[str], caps: Ints, flows: Floats) -> list[Finding]:
    """`flows` is the projection of each farm, [farm, year, flow]."""
    cows, heifers = caps.T
    leanest = 1 + flows[:, 1:, COWS].argmin(axis=1)
    fewest = flows[np.arange(len(flows)), leanest, COWS]
    # Two years, since a replacement herd of unequal cohorts gives good and lean years in turn.
    then, end = (
        (flows[np.arange(len(flows)), year] + flows[np.arange(len(flows)), np.maximum(year - 1, 1)]) / 2
        for year in (leanest, flows.shape[1] - 1)
    )
    shrinks = fewest < SHRUNK * cows
    short_of_calves = then[:, HEIFERS] < SHRUNK * heifers
    heifers_lost = then[:, HEIFERS_GONE] > 0.2 * (then[:, HEIFERS_GONE] + then[:, PROMOTED])
    cause = np.where(heifers_lost, 0, np.where(short_of_calves, 1, 2))
    cause[end[:, COWS] >= SHRUNK * cows] = 3
    reasons = (
        "too many heifers leave before they are promoted (see leaving_replacement and promotion)",
        "too few heifer calves are born to fill the replacement herd (see calving_rate and female_share)",
        "the replacement herd is too small for how soon cows leave (see leaving_main and the "
        "replacements listed)",
        "for a time more cows leave than heifers can replace (see cull_carriers, leaving_main and the ages "
        "listed)",
    )
    findings = []
    for number, reason in enumerate(reasons):
        farms = np.flatnonzero(shrinks & (cause == number))
        if not len(farms):
            continue
        farms = farms[np.argsort(fewest[farms] / cows[farms], kind="stable")]
        examples = some(
            (
                f"{herd_ids[f]} ({cows[f]:,} to {fewest[f]:,.0f} cows in year {leanest[f]})"
                for f in farms.tolist()
            ),
            3,
        )
        outlook = (
            f"They would then bring in {end[farms, PROMOTED].sum():,.0f} heifers a year, and today's herds "
            f"lose {flows[farms, 1, COWS_GONE].sum():,.0f} cows a year."
        )
        message = (
            f"{len(farms):,} of {len(cows):,} farms will shrink by more than a tenth: {examples}. The "
            f"cause: {reason}. {'They recover later.' if number == 3 else outlook} Market top_up would hold "
            "their size."
        )
        widespread = cows[shrinks].sum() > 0.1 * cows.sum()
        findings.append(Finding("major" if widespread else "warning", "farms_shrink", message))
    return findings
