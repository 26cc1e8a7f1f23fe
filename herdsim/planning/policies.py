"""The policies that need no optimiser."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from herdsim.config.sires import Sires
from herdsim.findings import Finding, HerdsimError, counted, some, suggest
from herdsim.loci import Locus
from herdsim.model.arrays import UNKNOWN, Breeding, Flags, Floats
from herdsim.planning.catalogue import CODES, Catalogue
from herdsim.planning.rules import check_loci


@dataclass(frozen=True)
class Choice:
    """What a policy decides."""

    shares: Floats  # [year − 1, breed, bull]
    regardless: Floats  # the same, with no regard for carriers
    penalty: Floats | None = None  # [breed, locus]; infinite for a ban
    findings: list[Finding] = field(default_factory=list)

    def merit(self, catalogue: Catalogue, breeding: Breeding | None) -> tuple[float | None, float | None]:
        """The mean merit and the merit given up, both before what a penalty costs among young bulls.

        A new bull is as good as the team of his first year would be with no regard for carriers.
        """
        both = [catalogue.by_breed(each) for each in (self.shares, self.regardless)]
        if breeding:
            service = breeding.service(len(self.shares))
            today, new = service[:, 0, None, None], np.append(0, service[:, 1:].sum(axis=0))[:, None, None]
            both = [today * each + new * both[1] for each in both]
        own, best = map(catalogue.mean_merit, both)
        return own, None if own is None or best is None else round(best - own, 9) + 0.0


def choose(sires: Sires, catalogue: Catalogue, loci: Sequence[Locus], years: int, bred: bool) -> Choice:
    def from_year(teams: Floats) -> Floats:
        return in_force(catalogue, teams, sires.from_year, years)

    if sires.policy == "sequence":
        teams, findings = _sequence(sires, catalogue)
        return Choice(from_year(teams), from_year(teams), findings=findings)
    if sires.policy == "catalogue":
        return Choice(from_year(catalogue.today), from_year(catalogue.today))
    eliminate = np.array([locus.goal == "eliminate" for locus in loci])
    if sires.policy == "exclude_carriers":
        check_loci(sires.loci or (), loci, "sires.loci")
        banned = np.array([locus.name in sires.loci for locus in loci]) if sires.loci else eliminate
        ban = np.tile(np.where(banned, np.inf, 0), (len(catalogue.use), 1))
        clean = without_carriers(catalogue, loci, banned)
        return Choice(from_year(clean), from_year(catalogue.today), ban if bred else None)

    findings = team_findings(catalogue, sires.max_share)
    if isinstance(sires.penalty, dict):
        check_loci(sires.penalty, loci, "sires.penalty")
        points = np.array([sires.penalty.get(locus.name, 0) for locus in loci], float)
    else:
        points = (sires.penalty or 0.0) * (eliminate | ~eliminate.any())
        if eliminate.any() and (wanted := [locus.name for locus in loci if locus.goal != "eliminate"]):
            message = (
                f"The penalty is on the variants to eliminate, and not on lacking {some(wanted)}. "
                "To dock bulls for that too, give penalties by locus."
            )
            findings.append(Finding("note", "penalty_loci", message))
    penalty = np.tile(points, (len(catalogue.use), 1))
    own, regardless = (
        from_year(by_index(catalogue, each, sires.max_share)) for each in (penalty, 0 * penalty)
    )
    return Choice(own, regardless, penalty, findings + idle_penalty(catalogue, own[-1], penalty, sires, bred))


def in_force(catalogue: Catalogue, teams: Floats, from_year: int, years: int) -> Floats:
    """Today's shares until `from_year`, then `teams`: [breed, bull], or one a year until the last."""
    teams = teams.reshape(-1, len(catalogue.use), len(catalogue.ids))
    shares = teams[np.clip(np.arange(years) - (from_year - 1), 0, len(teams) - 1)]
    shares[: from_year - 1] = catalogue.today
    return shares


def non_carriers(catalogue: Catalogue, banned: Flags) -> Flags:
    """The listed bulls known to have no unwanted allele at any banned locus."""
    return (catalogue.dosages[:, banned] == 0).all(axis=1) & (
        np.arange(len(catalogue.ids)) < catalogue.listed
    )


def without_carriers(catalogue: Catalogue, loci: Sequence[Locus], banned: Flags) -> Floats:
    """[breed, bull]"""
    teams = catalogue.today
    for breed in catalogue.teams:
        members = catalogue.members(breed)
        clean = non_carriers(catalogue, banned) & members
        if not clean.any():
            free = (catalogue.dosages[members] == 0).sum(axis=0)
            scarce = sorted(np.flatnonzero(banned).tolist(), key=lambda locus: free[locus])
            untested = (catalogue.dosages[members][:, banned] == UNKNOWN).any()
            why = ", since untested bulls count as carriers" if untested else ""
            raise HerdsimError(
                f"sires: exclude_carriers leaves none of the {members.sum():,} "
                f"{catalogue.of_breed(breed)}bulls{why}. Bulls known to "
                f"be free: {some(f'{free[i]} at {loci[i].name}' for i in scarce)}. Name fewer loci under "
                "sires.loci, or use policy penalty or optimised."
            )
        team = teams[breed] * clean if teams[breed, clean].any() else clean.astype(float)
        teams[breed] = team / team.sum()
    return teams


def _sequence(sires: Sires, catalogue: Catalogue) -> tuple[Floats, list[Finding]]:
    rows = {bull: row for row, bull in enumerate(catalogue.ids[: catalogue.listed])}
    for bull in (bull for team in sires.bulls or () for bull in team if bull not in rows):
        raise HerdsimError(
            f"sires.bulls: '{bull}' is not in the bulls table.{suggest(bull, rows) or ' Add him there.'}"
        )
    lists = [[rows[bull] for bull in team] for team in sires.bulls or ()]
    lists += [[catalogue.listed + CODES.index(code)] for code in sires.genotypes or ()]
    teams, crossed = np.zeros((len(lists), len(catalogue.use), len(catalogue.ids))), set()
    for turn, listed in enumerate(lists):
        for breed in catalogue.teams:
            own = np.compress(catalogue.members(breed)[listed], listed).tolist()
            crossed |= {breed} if sires.bulls and not own else set()
            teams[turn, breed] = np.bincount(own or listed, minlength=len(catalogue.ids)) / len(own or listed)
    if not crossed:
        return teams, []
    message = (
        f"The sequence lists no bull of {some(catalogue.breed_names[breed] for breed in sorted(crossed))} "
        "for some years, so the listed bulls of other breeds serve those cows then. List a bull of each "
        "breed."
    )
    return teams, [Finding("warning", "sequence_across_breeds", message)]


def on_offer(catalogue: Catalogue, breed: int) -> Flags:
    """The bulls that can be ranked by merit; all of the breed's if none has one."""
    members = catalogue.members(breed)
    rated = members & ~np.isnan(catalogue.merit)
    return rated if rated.any() else members


def by_index(catalogue: Catalogue, penalty: Floats, max_share: float | None) -> Floats:
    """[breed, bull]: the best by merit − Σ penalty × unwanted alleles, for penalties as [breed, locus].

    Without `max_share` a team is as many bulls as today's is in effect, or fewer to keep a ban. Bulls that
    tie share alike.
    """
    teams = catalogue.today
    for breed in catalogue.teams:
        allowed = on_offer(catalogue, breed)
        docked = (2 * catalogue.freq * np.minimum(penalty[breed], 1e12)).sum(axis=1)
        index = np.nan_to_num(catalogue.merit) - docked
        share = max_share or (teams[breed] ** 2).sum()
        clean = (non_carriers(catalogue, np.isinf(penalty[breed])) & allowed).sum()
        if max_share is None and clean > 0:
            share = max(share, 1 / clean)
        team = best_team(index, allowed, max(share, 1 / allowed.sum()))
        assert team is not None
        tie = np.unique(index[allowed], return_inverse=True)[1]
        team[allowed] = (np.bincount(tie, team[allowed]) / np.bincount(tie))[tie]
        teams[breed] = team
    return teams


def team_findings(catalogue: Catalogue, max_share: float | None) -> list[Finding]:
    """Where `by_index` cannot do as it is asked."""
    findings, unrated = [], set()
    for breed in catalogue.teams:
        allowed = on_offer(catalogue, breed)
        unrated |= set(np.flatnonzero(catalogue.members(breed) & ~allowed).tolist())
        if max_share and allowed.sum() * max_share < 1 - 1e-9:
            message = (
                f"With only {counted(allowed.sum(), catalogue.of_breed(breed) + 'bull')} to choose from, "
                f"max_share {max_share:g} cannot hold, so they are used equally. Raise it, or list more "
                "bulls."
            )
            findings.append(Finding("warning", "too_few_bulls", message))
    if unrated:
        names = some(catalogue.ids[bull] for bull in sorted(unrated))
        message = f"The plan leaves out the bulls that have no merit: {names}."
        findings.append(Finding("warning", "bulls_without_merit", message))
    return findings


def idle_penalty(
    catalogue: Catalogue, teams: Floats, penalty: Floats, sires: Sires, bred: bool
) -> list[Finding]:
    """Where a team takes every bull on offer, so that no penalty can leave a carrier out."""
    findings = []
    for breed in catalogue.teams:
        allowed = on_offer(catalogue, breed)
        carriers = (catalogue.dosages[allowed][:, penalty[breed] > 0] > 0).any(axis=1)
        if 0 < carriers.sum() < allowed.sum() and np.ptp(teams[breed, allowed]) < 1e-9:
            message = (
                f"The penalty drops none of today's {catalogue.of_breed(breed)}bulls: at "
                f"{1 / allowed.sum():.1%} each the team needs all {allowed.sum():,}, with "
                f"{counted(carriers.sum(), 'carrier')}. {'Raise' if sires.max_share else 'Set a higher'} "
                "max_share to let it choose."
            )
            findings.append(Finding("warning" if bred else "major", "idle_penalty", message))
    return findings


def crowded_team(catalogue: Catalogue, shares: Floats) -> list[Finding]:
    """For a plan with no max_share, which is free to give one bull every mating."""
    most = catalogue.by_breed(shares).max(axis=0)
    most = np.where(most > np.maximum(0.5, 2 * catalogue.today.max(axis=1, keepdims=True)), most, 0)
    breed, bull = np.unravel_index(most.argmax(), most.shape)
    message = (
        f"The plan gives {catalogue.ids[bull]} {most.max():.0%} of a season's "
        f"{catalogue.of_breed(int(breed))}matings. Inbreeding is not modelled, so set max_share, such as "
        "0.1, before following it."
    )
    return [Finding("major", "crowded_team", message)] * bool(most.any())


def best_team(merit: Floats, allowed: Flags, max_share: float) -> Floats | None:
    """[bull]: the allowed bulls with most merit, each at `max_share`; None if they are too few."""
    order = np.argsort(-merit, kind="stable")
    order = order[allowed[order]]
    if len(order) * max_share < 1 - 1e-9:
        return None
    team = np.zeros(len(merit))
    team[order] = np.clip(np.round(1 - max_share * np.arange(len(order)), 12), 0, max_share)
    return team
