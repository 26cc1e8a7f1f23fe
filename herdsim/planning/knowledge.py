"""Warning of a scenario whose use of genotypes does not fit the tests that its farms have."""

from collections.abc import Sequence

import numpy as np

from herdsim.findings import Finding, Severity
from herdsim.loci import MISSING, Locus
from herdsim.model.arrays import Farms, Rules

# With no more than this share of the animals lacking a call at any locus, the gaps are taken for failed
# calls in a population that is tested, and the finding is only a note.
FAILED_CALLS = 0.05


def knowledge_findings(rules: Rules, farms: Farms, loci: Sequence[Locus]) -> list[Finding]:
    """Say so if a scenario assumes tests that the data lack, or pays for tests that nothing uses.

    Args:
        rules: The scenario's management.
        farms: The population.
        loci: The run's loci.

    Returns:
        At most one finding.
    """
    if rules.everyone_known:
        return _assumes_everyone_tested(rules, farms, loci)
    if rules.tested_share.any() and not rules.uses_genotypes.any():
        message = (
            "tested_share changes nothing here but the cost of the tests, since no farm acts on them. Add "
            "avoid_carrier_matings, keep_non_carriers_first or cull_carriers."
        )
        return [Finding("warning", "tests_unused", message)]
    return []


def _assumes_everyone_tested(rules: Rules, farms: Farms, loci: Sequence[Locus]) -> list[Finding]:
    used = np.flatnonzero(rules.loci_acted_on)
    if not len(used):
        return []
    animals = int(farms.head.sum())
    called = np.count_nonzero(farms.animals.codes != MISSING, axis=0)
    worst = used[called[used].argmin()]
    uncalled = animals - int(called[worst])
    if uncalled == 0:
        return []
    message = (
        f"This scenario assumes that every animal is tested, but {uncalled:,} of today's {animals:,} cows "
        f"and heifers have no result for {loci[worst].name}. Farms cannot act on what they do not know, so "
        "they gain less than is shown unless they pay for those tests. To forecast on what they know, set "
        "management.tested_share to the share of heifer calves that they test."
    )
    severity: Severity = "major" if uncalled > FAILED_CALLS * animals else "note"
    return [Finding(severity, "assumes_everyone_tested", message)]
