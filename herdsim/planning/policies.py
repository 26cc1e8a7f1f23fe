"""The sire policies that need no optimiser: today's use, a ban on carriers, a sequence, and a penalty.

A penalty ranks the bulls on a selection index, merit − Σ over loci of penalty × dosage, and uses the best.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from herdsim.config.sires import Sires
from herdsim.findings import Finding, HerdsimError, counted, some
from herdsim.loci import Locus
from herdsim.model.arrays import UNKNOWN, Breeding, Flags, Floats
from herdsim.planning.catalogue import Catalogue
from herdsim.planning.listed_teams import sequence_teams
from herdsim.planning.rules import check_loci

LARGEST_PENALTY = 1e12  # stands for a ban in an index, where infinity × 0 would be undefined


@dataclass(frozen=True)
class Choice:
    """What a policy decides."""

    shares: Floats  # [year − 1, breed, bull]: among today's bulls
    regardless: Floats  # the same under this policy with no regard for carriers
    penalty: Floats | None = None  # [breed, locus]; infinite for a ban
    findings: list[Finding] = field(default_factory=list)

    def merit(self, catalogue: Catalogue, breeding: Breeding | None) -> tuple[float | None, float | None]:
        """The mean merit over all years and the merit given up, before what a penalty costs among new bulls.

        A new bull counts as the team of his first year would with no regard for carriers.

        Args:
            catalogue: The bulls.
            breeding: How they are replaced, if they are.

        Returns:
            The two figures; None where no bull that is used has a merit.
        """
        shares = catalogue.by_breed(self.shares)
        regardless = catalogue.by_breed(self.regardless)
        if breeding:
            service = breeding.service(len(shares))
            todays_part = service[:, 0, None, None]
            served_by_intake = service[:, 1:].sum(axis=0)
            new_bulls = served_by_intake[:, None, None] * regardless
            shares = todays_part * shares + new_bulls
            regardless = todays_part * regardless + new_bulls
        own = catalogue.mean_merit(shares)
        best = catalogue.mean_merit(regardless)
        if own is None or best is None:
            return own, None
        return own, round(best - own, 9) + 0.0  # adding 0 turns −0 into 0

    def given_up_by_year(self, catalogue: Catalogue, breeding: Breeding | None) -> Floats:
        """The merit that each team gives up among today's bulls, per mating of the whole team.

        Args:
            catalogue: The bulls.
            breeding: How they are replaced, if they are.

        Returns:
            [year − 1, breed]; NaN where the policy changes a team whose merit is not known.
        """
        shares = catalogue.by_breed(self.shares)
        regardless = catalogue.by_breed(self.regardless)
        given_up = catalogue.team_merit(regardless) - catalogue.team_merit(shares)
        given_up[(shares == regardless).all(axis=2)] = 0
        if breeding is None:
            return given_up
        todays_part = breeding.service(len(shares))[:, :1]
        return np.where(todays_part > 0, todays_part * given_up, 0)


def choose(sires: Sires, catalogue: Catalogue, loci: Sequence[Locus], years: int, bred: bool) -> Choice:
    """Apply any policy but `optimised`.

    Args:
        sires: The scenario's keys.
        catalogue: The bulls.
        loci: The run's loci.
        years: How many are simulated.
        bred: Whether new bulls replace today's.
    """

    def each_year(teams: Floats) -> Floats:
        return in_force(catalogue, teams, sires.start_year, years)

    if sires.policy == "catalogue":
        return Choice(each_year(catalogue.today), each_year(catalogue.today))

    if sires.policy == "sequence":
        teams, findings = sequence_teams(sires, catalogue)
        return Choice(each_year(teams), each_year(teams), findings=findings)

    if sires.policy == "exclude_carriers":
        if sires.loci:
            check_loci(sires.loci, loci, "sires.loci")
            banned = np.array([locus.name in sires.loci for locus in loci])
        else:
            banned = np.array([locus.goal == "eliminate" for locus in loci])
        ban = np.tile(np.where(banned, np.inf, 0), (len(catalogue.use), 1))
        teams = without_carriers(catalogue, loci, banned)
        return Choice(each_year(teams), each_year(catalogue.today), ban if bred else None)

    points, notes = _penalty_by_locus(sires.penalty, loci)
    penalty = np.tile(points, (len(catalogue.use), 1))
    shares = each_year(by_index(catalogue, penalty, sires.max_share))
    regardless = each_year(by_index(catalogue, np.zeros_like(penalty), sires.max_share))
    findings = team_findings(catalogue, sires.max_share) + notes
    findings += _idle_penalty(catalogue, shares[-1], penalty, sires, bred)
    return Choice(shares, regardless, penalty, findings)


def _penalty_by_locus(
    given: float | dict[str, float] | None, loci: Sequence[Locus]
) -> tuple[Floats, list[Finding]]:
    """[locus]. A single number is for the variants to eliminate, or for all loci if there are none."""
    if isinstance(given, dict):
        check_loci(given, loci, "sires.penalty")
        return np.array([given.get(locus.name, 0) for locus in loci], float), []
    points = given or 0.0
    wanted = [locus.name for locus in loci if locus.goal != "eliminate"]
    if len(wanted) in (0, len(loci)):
        return np.full(len(loci), points), []
    message = (
        f"The penalty is on the variants to eliminate, and not on lacking {some(wanted)}. "
        "To penalise bulls for that too, give penalties by locus."
    )
    by_locus = np.array([points if locus.goal == "eliminate" else 0.0 for locus in loci])
    return by_locus, [Finding("note", "penalty_loci", message)]


def in_force(catalogue: Catalogue, teams: Floats, from_year: int, years: int) -> Floats:
    """Lay a policy's teams out over the years.

    Args:
        catalogue: The bulls, whose first teams and then today's shares hold until the policy starts.
        teams: [breed, bull] for one team, or [turn, breed, bull] for one a year, of which the last stays.
        from_year: The policy's first year.
        years: How many are simulated.

    Returns:
        The shares as [year − 1, breed, bull].
    """
    teams = teams.reshape(-1, len(catalogue.use), len(catalogue.ids))
    turn = np.clip(np.arange(years) - (from_year - 1), 0, len(teams) - 1)
    shares = teams[turn]
    shares[: from_year - 1] = catalogue.shares_before_policy(min(from_year - 1, years))
    return shares


def non_carriers(catalogue: Catalogue, banned: Flags) -> Flags:
    """[bull]: the listed bulls known to have no unwanted allele at any of the `banned` loci."""
    listed = np.arange(len(catalogue.ids)) < catalogue.listed
    return listed & (catalogue.dosages[:, banned] == 0).all(axis=1)


def without_carriers(catalogue: Catalogue, loci: Sequence[Locus], banned: Flags) -> Floats:
    """Today's teams without the bulls that may carry a banned allele.

    Args:
        catalogue: The bulls.
        loci: The run's loci, for messages.
        banned: [locus].

    Returns:
        [breed, bull] the free bulls' shares, in today's proportions; equal if none of them is used today.
    """
    teams = catalogue.today
    for breed in catalogue.teams:
        members = catalogue.members(breed)
        free = non_carriers(catalogue, banned) & members
        if not free.any():
            dosages = catalogue.dosages[members]
            free_at = (dosages == 0).sum(axis=0)
            scarcest_first = sorted(np.flatnonzero(banned).tolist(), key=lambda locus: free_at[locus])
            counts = some(f"{free_at[locus]} at {loci[locus].name}" for locus in scarcest_first)
            why = ", since untested bulls count as carriers" if (dosages[:, banned] == UNKNOWN).any() else ""
            raise HerdsimError(
                f"sires: exclude_carriers leaves none of the {members.sum():,} "
                f"{catalogue.of_breed(breed)}bulls{why}. Bulls known to be free: {counts}. Name fewer loci "
                "under sires.loci, or use policy penalty or optimised."
            )
        weights = teams[breed] * free if teams[breed, free].any() else free.astype(float)
        teams[breed] = weights / weights.sum()
    return teams


def on_offer(catalogue: Catalogue, breed: int) -> Flags:
    """[bull]: those of the `breed` that can be ranked by merit; all of them if none has one."""
    members = catalogue.members(breed)
    rated = members & ~np.isnan(catalogue.merit)
    return rated if rated.any() else members


def by_index(catalogue: Catalogue, penalty: Floats, max_share: float | None) -> Floats:
    """The teams of the best bulls by merit − Σ penalty × dosage, with expected dosages for untested bulls.

    Args:
        catalogue: The bulls.
        penalty: [breed, locus] in points of merit; infinite for a ban.
        max_share: Each chosen bull's share. None takes Σ share² of today's team, which keeps its effective
            size, or as much more as a ban needs.

    Returns:
        [breed, bull] the shares. Bulls that tie share alike.
    """
    teams = np.zeros((len(catalogue.use), len(catalogue.ids)))
    for breed in catalogue.teams:
        teams[breed] = team_by_index(catalogue, breed, penalty[breed], max_share)
    return teams


def team_by_index(catalogue: Catalogue, breed: int, penalty: Floats, max_share: float | None) -> Floats:
    """[bull]: one `breed`'s row of `by_index`, given its `penalty` for each locus."""
    allowed = on_offer(catalogue, breed)
    total_penalty = (2 * catalogue.freq * np.minimum(penalty, LARGEST_PENALTY)).sum(axis=1)
    index = np.nan_to_num(catalogue.merit) - total_penalty

    share = max_share
    if share is None:
        share = (catalogue.today[breed] ** 2).sum()
        free = (non_carriers(catalogue, np.isinf(penalty)) & allowed).sum()
        if free > 0:
            share = max(share, 1 / free)
    team = best_team(index, allowed, max(share, 1 / allowed.sum()))
    assert team is not None

    _, rank = np.unique(index[allowed], return_inverse=True)
    mean_share_of_rank = np.bincount(rank, team[allowed]) / np.bincount(rank)
    team[allowed] = mean_share_of_rank[rank]
    return team


def best_team(merit: Floats, allowed: Flags, max_share: float) -> Floats | None:
    """Give `max_share` to each bull from the best down, until the matings are used up.

    Args:
        merit: [bull] what they are ranked on.
        allowed: [bull] who may be used.
        max_share: The most that one bull gets.

    Returns:
        [bull] the shares, or None if the allowed bulls are too few.
    """
    best_first = np.argsort(-merit, kind="stable")
    best_first = best_first[allowed[best_first]]
    if len(best_first) * max_share < 1 - 1e-9:
        return None
    still_unserved = np.round(1 - max_share * np.arange(len(best_first)), 12)
    team = np.zeros(len(merit))
    team[best_first] = np.clip(still_unserved, 0, max_share)
    return team


def team_findings(catalogue: Catalogue, max_share: float | None) -> list[Finding]:
    """Where a team chosen on merit cannot keep to `max_share`, or leaves out bulls for want of a merit."""
    findings = []
    unrated = np.zeros(len(catalogue.ids), bool)
    for breed in catalogue.teams:
        allowed = on_offer(catalogue, breed)
        unrated |= catalogue.members(breed) & ~allowed
        if max_share and allowed.sum() * max_share < 1 - 1e-9:
            message = (
                f"With only {counted(allowed.sum(), catalogue.of_breed(breed) + 'bull')} to choose from, "
                f"max_share {max_share:g} cannot hold, so they are used equally. Raise it, or list more "
                "bulls."
            )
            findings.append(Finding("warning", "too_few_bulls", message))
    if unrated.any():
        names = some(catalogue.ids[bull] for bull in np.flatnonzero(unrated))
        message = f"The plan leaves out the bulls that have no merit: {names}."
        findings.append(Finding("warning", "bulls_without_merit", message))
    return findings


def _idle_penalty(
    catalogue: Catalogue, teams: Floats, penalty: Floats, sires: Sires, bred: bool
) -> list[Finding]:
    """Where a team takes every bull on offer, so that no penalty can leave a carrier out."""
    findings = []
    for breed in catalogue.teams:
        allowed = on_offer(catalogue, breed)
        carriers = (catalogue.dosages[allowed][:, penalty[breed] > 0] > 0).any(axis=1)
        all_used_equally = np.ptp(teams[breed, allowed]) < 1e-9
        if 0 < carriers.sum() < allowed.sum() and all_used_equally:
            message = (
                f"The penalty drops none of today's {catalogue.of_breed(breed)}bulls: at "
                f"{1 / allowed.sum():.1%} each the team needs all {allowed.sum():,}, with "
                f"{counted(carriers.sum(), 'carrier')}. {'Raise' if sires.max_share else 'Set a higher'} "
                "max_share to let it choose."
            )
            findings.append(Finding("warning" if bred else "major", "idle_penalty", message))
    return findings


def crowded_team(catalogue: Catalogue, shares: Floats) -> list[Finding]:
    """Warn of a bull whom `shares` give over half of a season's matings, and twice the most of any today."""
    largest = catalogue.by_breed(shares).max(axis=0)
    limit = np.maximum(0.5, 2 * catalogue.today.max(axis=1, keepdims=True))
    excessive = np.where(largest > limit, largest, 0)
    if not excessive.any():
        return []
    breed, bull = np.unravel_index(excessive.argmax(), excessive.shape)
    message = (
        f"The plan gives {catalogue.ids[bull]} {excessive.max():.0%} of a season's "
        f"{catalogue.of_breed(int(breed))}matings. Inbreeding is not modelled, so set max_share, such as "
        "0.1, before following it."
    )
    return [Finding("major", "crowded_team", message)]
