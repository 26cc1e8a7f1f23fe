"""An optimised scenario: its plan, and the frontier around it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from herdsim.config.sires import Deadline, LocusDeadline, Sires
from herdsim.findings import Finding, HerdsimError, counted, some
from herdsim.loci import Locus
from herdsim.model.arrays import Breeding, Farms, Flags, Floats, Rules
from herdsim.model.projection.outline import StartingHerds
from herdsim.planning import policies
from herdsim.planning.catalogue import Catalogue
from herdsim.planning.deadlines import deadlines_of
from herdsim.planning.optimiser import confirming, shortfalls
from herdsim.planning.optimiser.chance import Fitter
from herdsim.planning.optimiser.frontier import Point, frontier
from herdsim.planning.optimiser.penalties import Penalties
from herdsim.planning.optimiser.planner import Planner
from herdsim.planning.optimiser.problem import Problem
from herdsim.planning.optimiser.reach import NEVER, Names, Reach, Targets
from herdsim.planning.optimiser.search import Optimiser
from herdsim.planning.policies import Choice
from herdsim.planning.rules import check_loci


class OptimisedPlan:
    def __init__(
        self,
        sires: Sires,
        catalogue: Catalogue,
        loci: Sequence[Locus],
        farms: Farms,
        start: StartingHerds,
        rules: Rules,
        breeding: Breeding | None = None,
        census_year: int | None = None,
        scheduled: bool = False,
    ) -> None:
        """A `scheduled` run is never refused on account of a calendar year."""
        self.sires, self.loci, deadline, years = sires, loci, sires.deadline, rules.years
        if breeding is None:
            _check_bulls(catalogue, sires.max_share or 1)
        check_loci(deadline.loci if deadline else (), loci, "sires.deadline.loci")
        cost = np.array([locus.cost or 0.0 for locus in loci])
        if deadline is None and not cost.any():
            raise HerdsimError(
                "sires: policy optimised has no deadline, and no locus has a cost to weigh against merit. "
                "Add a deadline, or a cost column to the loci table."
            )
        in_merit = cost / sires.merit_value if sires.merit_value else 0 * cost
        self.problem = problem = Problem(sires, catalogue, farms, start, rules, breeding, in_merit)
        units = [catalogue.of_breed(unit).strip() for unit in problem.units]
        wanted = [locus.goal == "introduce" for locus in loci]
        self.names = Names([locus.name for locus in loci], wanted, units, census_year)
        targets = self._targets(deadline)
        self.watched = (targets.year < NEVER) | targets.held | (deadline is None)
        self.planner = self._planner(problem)
        self.reach = reach = Reach(self.planner, targets, years, self.names, scheduled, self._obstacle)

        margin, chance = (deadline.margin or 0, deadline.chance) if deadline else (0, None)
        self.aim = np.broadcast_to(targets.threshold * (1 - margin), reach.today.shape)
        if chance is None:
            self.outcome = reach.aiming(self.aim)
            findings = shortfalls.narrower_margin(reach, self.outcome, self.aim, margin)
            if confirming.is_needed(problem):
                self._confirm()
        else:
            if confirming.is_needed(problem):
                self._confirm_no_rise()
            fitted = Fitter(problem, reach, chance).fit()
            self.outcome, self.aim = fitted.plan, fitted.aim
            behind = reach.late & (reach.arrival(self.outcome.course) > 0)  # then no chance is worth giving
            findings = [] if behind.any() else [shortfalls.sureness(fitted, chance)]
        findings += shortfalls.lateness(reach, self.outcome) + shortfalls.rises(reach, self.outcome)
        findings += policies.team_findings(catalogue, sires.max_share)
        if breeding is None and (sires.max_share or 1) == 1:
            findings += policies.crowded_team(catalogue, self.outcome.shares[:years])
        if breeding is not None and sires.max_share is None:
            findings += _narrow_teams(catalogue, self.outcome.shares[years - 1])
        self.top_merit, regardless = self.planner.top.merit, self.planner.top.shares[:years]
        self.choice = Choice(self.outcome.shares[:years], regardless, self.outcome.penalties, findings)

    def frontier(self, usual_threshold: float) -> list[Point]:
        """`usual_threshold` stands in when the scenario has no deadline of its own."""
        own, reach, aim, years = self.sires.deadline, self.reach, self.aim, self.problem.years
        if own is None:
            targets = self._targets(Deadline(year=years, threshold=usual_threshold))
            reach, aim, chosen = reach.with_targets(targets), targets.threshold, None
            movable = np.ones(len(self.loci), bool)
        else:
            given = [own.loci.get(locus.name, LocusDeadline()) for locus in self.loci]
            movable = np.array([each is not None and not (each.year or each.by) for each in given])
            chosen = max(own.years_from(self.names.census_year) or 0, 0)
            if (late := reach.late & movable).any():  # the plan stands for the year in which it gets there
                chosen = max(int(reach.arrival(self.outcome.course)[late].max()), chosen, 1)
        points = [] if chosen == NEVER else frontier(reach, aim, movable, chosen, self.outcome)
        due = reach.targets.year < NEVER
        for plan, choice in self._landmarks(due & self.problem.rules.eliminate).items():
            course, merit = self.problem.judge(choice)
            year = int(reach.arrival(course)[:, due].max(initial=0))
            points.append(Point(plan, year if year < NEVER else None, merit))
        return points

    def _planner(self, problem: Problem) -> Planner:
        return Penalties(problem, self.watched) if problem.breeding else Optimiser(problem, self.watched)

    def _obstacle(self, caps: Floats) -> str | None:
        """What keeps the plan from `caps`, if it is `max_share` or the bulls' missing merits."""
        problem = self.problem
        catalogue = problem.catalogue
        unlimited = replace(problem, sires=self.sires.model_copy(update={"max_share": 1.0}))
        planner = self._planner(unlimited)
        max_share = self.sires.max_share
        if max_share is not None and max_share < 1 and planner.near(caps, planner.top).meets(caps):
            return f"The cause is max_share {max_share:g}: without it, a plan meets the deadline"
        unrated = np.flatnonzero(np.isnan(catalogue.merit[: catalogue.listed]))
        if len(unrated) == 0:
            return None
        all_rated = replace(catalogue, merit=np.nan_to_num(catalogue.merit))
        planner = self._planner(replace(unlimited, catalogue=all_rated))
        if planner.near(caps, planner.top).meets(caps):
            names = some(catalogue.ids[bull] for bull in unrated)
            return f"The cause is that a plan cannot use the bulls that have no merit: {names}"
        return None

    def _planners(self) -> list[Planner]:
        # Avoiding may not save what it promises, so also plan as if it saved nothing.
        doubtful = self.problem.cost.any() and self.problem.rules.avoid_carrier_matings.any()
        return [self.planner, self._planner(self.problem.without_avoiding())] if doubtful else [self.planner]

    def _confirm(self) -> None:
        reach, due = self.reach, self.reach.due(self.aim)
        caps = np.minimum(reach.caps, np.maximum(due, self.outcome.course.freq))
        allowed = np.minimum(caps * 1.02, reach.caps)
        best = confirming.confirm(self.problem, self._planners(), self.outcome, caps, allowed)
        self.outcome = best.plan
        self.aim = np.where(due[-1] < 1, np.minimum(best.caps[-1], self.aim), self.aim)

    def _confirm_no_rise(self) -> None:
        """The deadline is left to the search for a chance, which simulates it in any case."""
        reach = self.reach
        allowed = np.maximum(reach.no_rise, reach.caps)
        best = confirming.confirm(self.problem, self._planners(), reach.aiming(self.aim), reach.caps, allowed)
        reach.tighten(best.planner, best.caps, best.within)

    def _landmarks(self, banned: Flags) -> dict[str, Choice]:
        """The plans that need no optimiser."""
        problem, catalogue, from_year = self.problem, self.problem.catalogue, self.sires.from_year

        def under(sires: Sires) -> Choice:
            return policies.choose(sires, catalogue, self.loci, problem.years, problem.breeding is not None)

        choices = {"catalogue": under(Sires())}
        if not banned.any():
            return choices
        names = [self.loci[locus].name for locus in np.flatnonzero(banned).tolist()]
        with suppress(HerdsimError):  # no bull is free of them all
            choices["exclude_carriers"] = under(
                Sires(policy="exclude_carriers", loci=names, from_year=from_year)
            )
        ban = np.tile(np.where(banned, np.inf, 0), (len(catalogue.use), 1))
        teams = policies.by_index(catalogue, ban, self.sires.max_share)
        if problem.breeding or not teams[:, ~policies.non_carriers(catalogue, banned)].any():
            shares = policies.in_force(catalogue, teams, from_year, problem.years)
            choices["best_clean"] = Choice(shares, self.choice.regardless, ban)
        return choices

    def _targets(self, deadline: Deadline | None) -> Targets:
        loci = self.loci
        year, threshold, dated = np.full(len(loci), NEVER), np.ones(len(loci)), np.zeros(len(loci), bool)
        for locus, due in deadlines_of(deadline, loci, self.names.census_year).items():
            assert deadline is not None
            own = deadline.loci.get(loci[locus].name) or LocusDeadline()
            year[locus], threshold[locus] = due
            dated[locus] = bool(own.by or (deadline.by and not own.year))
        # A wanted allele that has neither a deadline nor a cost is no concern of the plan's.
        matters = self.problem.rules.eliminate | (year < NEVER) | (self.problem.cost > 0)
        return Targets(year, threshold, dated, matters & (not self.sires.allow_rise))


def _check_bulls(catalogue: Catalogue, max_share: float) -> None:
    """One breed with too few bulls need not stop a plan for the others, and only gets a warning."""
    rated = int((~np.isnan(catalogue.merit)).sum())
    if rated == 0:
        raise HerdsimError(
            "sires: policy optimised weighs carriers against merit, and no bull has one. Fill in the merit "
            "column of the bulls table."
        )
    if rated * max_share < 1 - 1e-9 and not catalogue.breed_names:
        raise HerdsimError(
            f"sires: policy optimised with max_share {max_share:g} needs at least "
            f"{int(np.ceil(1 / max_share - 1e-9))} bulls with a merit, and the bulls table has {rated}. "
            "Fill in the merit column, or raise max_share."
        )


def _narrow_teams(catalogue: Catalogue, teams: Floats) -> list[Finding]:
    """Where a ban leaves a team of less than half of today's effective size."""
    findings = []
    for breed in catalogue.teams:
        today = 1 / (catalogue.today[breed] ** 2).sum()
        if 1 / (teams[breed] ** 2).sum() < today / 2 - 1e-9:
            bulls = counted(np.count_nonzero(teams[breed]), catalogue.of_breed(breed) + "bull")
            message = (
                f"The plan bans carriers, which leaves {bulls} in place of today's {today:.0f}. Inbreeding "
                "is not modelled, so list more bulls that are tested free, or set max_share."
            )
            findings.append(Finding("warning", "narrow_team", message))
    return findings
