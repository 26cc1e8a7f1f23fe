"""Settings that are allowed, but whose results would mislead without a word."""

from collections.abc import Sequence

import numpy as np

from herdsim.config.future_bulls import USUAL_WORKING_YEARS, FutureBulls
from herdsim.config.sires import Sires
from herdsim.findings import Finding, some
from herdsim.loci import Locus
from herdsim.model.arrays import HERD, MALE_BIRTH, NO_MARKET, TOP_UP, Rules

FULL = 0.98  # a replacement herd this full has no room for more heifers


def cautions(
    sires: Sires, future: FutureBulls, rules: Rules, loci: Sequence[Locus], farms: int
) -> list[Finding]:
    """Look for such settings in one scenario.

    Args:
        sires: Its policy.
        future: Its future bulls.
        rules: Its management.
        loci: The run's loci.
        farms: How many the run has.
    """
    findings = [Finding("warning", "odd_setting", message) for message in _odd_settings(sires, rules)]
    working_years = future.working_years or USUAL_WORKING_YEARS
    if future.model == "frozen" and sires.policy != "sequence" and rules.years > working_years:
        line = "`future_bulls: {model: bred}`"
        if rules.model != HERD:
            line += " with `model: herd`"
        message = (
            f"Today's bulls are assumed to serve for all {rules.years} years, though a bull works for about "
            f"{working_years}. The cows drift to those bulls' frequencies, and the bands are too "
            f"narrow. To let bulls retire and be replaced, add {line}."
        )
        findings.append(Finding("major", "frozen_bulls", message))
    if sires.bulls:
        last_team_from = sires.start_year + len(sires.bulls) - 1
        serves = rules.years - last_team_from + 1
        if serves > (1 if future.model == "bred" else working_years):
            even_so = ", even under model bred" if future.model == "bred" else ""
            message = (
                f"A sequence breeds no bulls{even_so}, so "
                f"its last team serves from year {last_team_from} to year {rules.years}. The cows drift to "
                "those bulls' frequencies, and the bands are too narrow. To have new bulls take over, list "
                "the teams under sires.first_teams, with another policy and `future_bulls: {model: bred}`."
            )
            findings.append(Finding("major", "sequence_last_team", message))
    if farms == 1 and rules.market != NO_MARKET and np.isnan(rules.market_freq).any():
        own = some(
            locus.name for locus, freq in zip(loci, rules.market_freq[0], strict=True) if np.isnan(freq)
        )
        message = (
            f"The run has one farm, so animals are bought at that same farm's frequency of {own}, and buying "
            "brings in nothing new. Give the market's, as management.market.frequency."
        )
        findings.append(Finding("major", "market_is_the_farm", message))
    spared = np.flatnonzero(rules.eliminate & ~rules.culled).tolist()
    if rules.cull_carriers.any() and spared:
        message = (
            f"No cow is culled for carrying {some(loci[i].name for i in spared)}, which neither kills nor "
            "has a cost: that would blunt the culling of graver variants. Give it a cost to have it count."
        )
        findings.append(Finding("note", "not_culled", message))
    return findings


def idle_heifers(rules: Rules, filled: float) -> list[Finding]:
    """Warn of sexed semen whose extra heifers are not used.

    Args:
        rules: The scenario's management.
        filled: The share of the replacement places that would be taken without sexed semen.
    """
    idle = (rules.female_share > 0.5) & ~rules.keep_non_carriers_first
    if not idle.any() or rules.market == MALE_BIRTH or filled < FULL:
        return []
    message = (
        "female_share changes next to nothing here: the replacement herds are full without it, and the extra "
        "heifer calves are sold at random. `keep_non_carriers_first: true` makes use of them."
    )
    return [Finding("warning", "idle_heifers", message)]


def _odd_settings(sires: Sires, rules: Rules) -> list[str]:
    messages = []
    if sires.start_year > rules.years:
        messages.append(f"The policy starts in year {sires.start_year}, after the last simulated year.")
    acts_on_carriers = (
        (sires.policy == "exclude_carriers" and not sires.loci)
        or rules.avoid_carrier_matings.any()
        or rules.cull_carriers.any()
    )
    if acts_on_carriers and not rules.eliminate.any():
        messages.append(
            "No locus has the goal eliminate, so no animal counts as a carrier to exclude, avoid or cull."
        )
    if rules.market == TOP_UP and rules.market_ages[: rules.min_age].any():
        messages.append(
            f"Market top_up buys animals younger than {rules.min_age} as cows, and they calve at once."
        )
    if (sires.max_share or 1) < 1 and rules.avoid_carrier_matings.any():
        messages.append(
            "Avoided matings go to the clean bulls, who may then be used for more than max_share."
        )
    return messages
