"""An optimised scenario: its plan, and the frontier around it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from herdsim.config.sires import Deadline, Sires
from herdsim.findings import Finding, HerdsimError, some
from herdsim.loci import Locus
from herdsim.model.arrays import Farms, Flags, Floats, Rules
from herdsim.model.projection.course import project
from herdsim.model.projection.outline import Outline, pooled
from herdsim.planning import policies
from herdsim.planning.catalogue import Catalogue
from herdsim.planning.deadlines import deadlines_of
from herdsim.planning.optimiser import pilot
from herdsim.planning.optimiser.confirming import confirm
from herdsim.planning.optimiser.frontier import Point, frontier, meet, year_met
from herdsim.planning.optimiser.search import Optimiser, Targets
from herdsim.planning.rules import check_loci

SKETCH_GROUPS = 4


class OptimisedPlan:
    def __init__(
        self,
        sires: Sires,
        catalogue: Catalogue,
        loci: Sequence[Locus],
        farms: Farms,
        start: Outline,
        rules: Rules,
        census_year: int | None = None,
    ) -> None:
        self.census_year = census_year
        self.sires, self.catalogue, self.loci, self.rules = sires, catalogue, loci, rules
        check_loci(sires.deadline.loci if sires.deadline else (), loci, "sires.deadline.loci")
        cost = np.array([locus.cost or 0.0 for locus in loci])
        if sires.deadline is None and not cost.any():
            raise HerdsimError(
                "sires: policy optimised has no deadline, and no locus has a cost to weigh against merit. "
                "Add a deadline, or a cost column to the loci table."
            )
        self.targets = self._targets(sires.deadline)
        watched = self.targets.year <= rules.years if sires.deadline else np.ones(len(loci), bool)
        rough = pooled(farms, rules, SKETCH_GROUPS)

        def optimiser_under(rules: Rules) -> Optimiser:
            in_merit = cost / sires.merit_value if sires.merit_value else 0 * cost
            projectors = (partial(project, start, rules), partial(project, rough, rules))
            return Optimiser(catalogue, sires.max_share, in_merit, watched, rules.years, *projectors)

        self.optimiser = optimiser_under(rules)
        asked = (sires.deadline.margin or 0) if sires.deadline else 0
        outcome, self.margin = meet(self.optimiser, self.targets, asked, loci)
        self.shares, self.caution = outcome.shares, np.ones(len(loci))
        if pilot.is_needed(rules):
            optimisers = [self.optimiser]
            # Avoiding may not save what it promises, so also plan as if it saved nothing.
            if self.optimiser.cost.any() and rules.avoid_matings.any():
                optimisers.append(
                    optimiser_under(rules._replace(avoid_matings=np.zeros_like(rules.avoid_matings)))
                )
            trial = pilot.Pilot(farms, start, rules, catalogue, sires.team_size or 0)
            self.shares, self.caution = confirm(optimisers, trial.run, self.targets, self.margin)

        self.findings = []
        if self.margin < asked:
            message = (
                f"The deadline leaves room to aim only {self.margin:.1%} below the threshold, "
                f"not {asked:.1%}, so the plan is less sure to meet it."
            )
            self.findings.append(Finding("major", "deadline_margin", message))
        if unrated := [
            catalogue.ids[bull] for bull in np.flatnonzero(np.isnan(catalogue.merit[: catalogue.listed]))
        ]:
            message = f"The optimised plan leaves out the bulls that have no merit: {some(unrated)}."
            self.findings.append(Finding("warning", "bulls_without_merit", message))

    def frontier(self, usual_threshold: float) -> list[Point]:
        """`usual_threshold` stands in when the scenario has no deadline of its own."""
        own = self.sires.deadline
        deadline = own or Deadline(year=self.rules.years, threshold=usual_threshold, margin=0)
        targets = self._targets(deadline).with_margin(self.margin)
        due = targets.year <= self.rules.years
        pinned = [bool((given := deadline.loci.get(locus.name)) and given.year) for locus in self.loci]
        chosen = own.years_from(self.census_year) if own else None
        points = frontier(
            self.optimiser,
            replace(targets, threshold=targets.threshold * self.caution),
            due & ~np.array(pinned),
            chosen,
            self.shares,
        )
        for plan, team in self._landmarks(due & self.rules.eliminate).items():
            shares = np.tile(team, (self.rules.years, 1))
            freq = self.optimiser.project(*self.catalogue.team_freq(shares)).freq
            points.append(Point(plan, year_met(freq, targets), self.catalogue.mean_merit(shares)))
        return points

    def _landmarks(self, banned: Flags) -> dict[str, Floats]:
        today, clean = self.catalogue.share, policies.non_carriers(self.catalogue, banned)
        teams = {"catalogue": today}
        if banned.any() and clean.any():
            teams["exclude_carriers"] = (
                policies.without_carriers(self.catalogue, self.loci, banned) * self.catalogue.use[:, None]
            ).sum(axis=0)
            best = policies.best_team(
                self.catalogue.merit, clean & self.optimiser.rated, self.sires.max_share
            )
            teams |= {} if best is None else {"best_clean": best}
        return teams

    def _targets(self, deadline: Deadline | None) -> Targets:
        targets = Targets(np.full(len(self.loci), self.rules.years + 1), np.ones(len(self.loci)))
        for locus, (year, threshold) in deadlines_of(deadline, self.loci, self.census_year).items():
            targets.year[locus], targets.threshold[locus] = year, threshold
        return targets
