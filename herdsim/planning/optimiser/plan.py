"""From an optimised scenario's settings to its plan.

1. The planner is chosen: penalties if bulls are bred, and shares if they are not.
2. The deadlines and the rule against a rise become limits that some plan can meet.
3. The best plan is found for an aim below the thresholds. `deadline.margin` states the aim, and with
   `deadline.chance` it is found by simulation.
4. If the farms avoid, keep or cull by genotype, the plan is corrected by simulation.
"""

from collections.abc import Sequence

import numpy as np

from herdsim.config.sires import Deadline, LocusDeadline, Sires
from herdsim.findings import Finding, HerdsimError
from herdsim.loci import Locus
from herdsim.model.arrays import Breeding, Farms, Flags, Floats, Rules
from herdsim.model.projection.outline import StartingHerds
from herdsim.planning import policies
from herdsim.planning.catalogue import Catalogue
from herdsim.planning.deadlines import deadlines_of
from herdsim.planning.optimiser import correction, refusal, shortfalls
from herdsim.planning.optimiser.chance import plan_for_chance
from herdsim.planning.optimiser.constraints import NEVER, Constraints, DeadlineOutOfReach, Targets
from herdsim.planning.optimiser.frontier import FrontierPoint, comparison_points, deadline_points
from herdsim.planning.optimiser.penalties import PenaltyPlanner
from herdsim.planning.optimiser.planner import Planner, ProjectedPlan, is_limited
from herdsim.planning.optimiser.problem import Problem
from herdsim.planning.optimiser.rule_costs import RuleCost, price_rules
from herdsim.planning.optimiser.shares import SharePlanner
from herdsim.planning.policies import Choice
from herdsim.planning.rules import check_loci

# A simulated mean frequency may be this multiple of its aim, so long as it is within the threshold.
TOLERATED_MULTIPLE_OF_AIM = 1.02


class OptimisedPlan:
    """The plan of one scenario with `policy: optimised`.

    Attributes:
        choice: The shares and penalties, with findings on whatever falls short of what was asked.
        projected: The same plan with its forecast.
        aim: [unit, locus]: the frequency that it was made to reach by the deadline.
        top_merit: The mean merit of the best bulls, with no regard for carriers.
    """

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
        """Make the plan.

        Args:
            sires: The scenario's settings for choosing bulls.
            catalogue: Today's bulls.
            loci: The loci, with the cost of an affected conception at each.
            farms: The population.
            start: The farms in year 0, pooled for the projection.
            rules: How the farms are managed.
            breeding: How new bulls are bred; None if today's serve for ever.
            census_year: The calendar year of the data.
            scheduled: Whether the run is repeated each season. If so, a missed calendar date is no error.

        Raises:
            HerdsimError: If there is nothing to optimise, or no plan meets the deadline.
        """
        deadline = sires.deadline
        if breeding is None:
            refusal.check_enough_bulls(catalogue, sires.max_share or 1)
        check_loci(deadline.loci if deadline else (), loci, "sires.deadline.loci")
        self.sires = sires
        self.loci = loci
        self.census_year = census_year
        self.problem = Problem(sires, catalogue, farms, start, rules, breeding, _cost_in_merit(sires, loci))
        breeds = [catalogue.of_breed(breed).strip() for breed in self.problem.units]
        self.labels = shortfalls.Labels(loci, breeds, census_year)

        targets = self._targets(deadline)
        # Without a deadline, the frontier will try one at every locus.
        self.constrained = (targets.year < NEVER) | targets.may_not_rise | (deadline is None)
        self.planner = self._planner_for(self.problem)
        try:
            self.constraints = Constraints(self.planner, targets, rules.years, scheduled)
        except DeadlineOutOfReach as failure:
            cause = refusal.avoidable_cause(self.problem, failure.limits, self._planner_for)
            message = refusal.refusal_message(self.problem, targets, failure, self.labels, cause)
            raise HerdsimError(message) from None

        if deadline is None:
            self.projected, self.aim, findings = self._plan_with_margin(0)
        elif deadline.chance is None:
            self.projected, self.aim, findings = self._plan_with_margin(deadline.margin or 0)
        else:
            self.projected, self.aim, findings = self._plan_with_chance(deadline.chance)

        unconstrained = self.planner.unconstrained
        self.top_merit = unconstrained.merit
        self.choice = Choice(
            shares=self.projected.shares[: rules.years],
            regardless=unconstrained.shares[: rules.years],  # of carriers; merit is lost against these
            penalty=self.projected.penalties,
            findings=findings + self._other_findings(),
        )

    def frontier(self, usual_threshold: float) -> list[FrontierPoint]:
        """What each possible deadline would cost, and what the simple policies cost.

        Args:
            usual_threshold: The threshold of every locus, if the scenario has no deadline of its own.

        Returns:
            The rows of frontier.csv.
        """
        deadline = self.sires.deadline
        if deadline is None:
            targets = self._targets(Deadline(year=self.problem.years, threshold=usual_threshold))
            constraints = self.constraints.with_targets(targets)
            every_locus = np.ones(len(self.loci), bool)
            points = deadline_points(constraints, targets.threshold, every_locus, None, self.projected)
        else:
            constraints = self.constraints
            movable = self._follow_common_year(deadline)
            year = self._year_on_frontier(deadline, movable)
            points = []
            if year < NEVER:
                points = deadline_points(constraints, self.aim, movable, year, self.projected)
        return points + comparison_points(self.problem, constraints, self.loci, self.choice.regardless)

    def rule_costs(self) -> list[RuleCost]:
        """What each binding rule costs: the rows of rule_costs.csv. Empty unless the plan weighs money."""
        return price_rules(self.problem, self.constraints, self.projected, self.aim, self._planner_for)

    def _plan_with_margin(self, margin: float) -> tuple[ProjectedPlan, Floats, list[Finding]]:
        """The best plan for an aim of threshold × (1 − `margin`); that aim as corrected; and findings."""
        constraints = self.constraints
        aim = self._aim_with(margin)
        plan = constraints.best_plan(aim)
        findings = shortfalls.narrower_margins(constraints, plan, self.labels, aim, margin)
        if not correction.is_needed(self.problem):
            return plan, aim, findings

        # The projection is held to the aim, or to as much of it as the plan reaches.
        at_aim = constraints.deadline_limits(aim)
        limits = np.minimum(constraints.limits, np.maximum(at_aim, plan.forecast.freq))
        # The simulated mean may be a little above that, but may not break a threshold or rise.
        tolerated = np.minimum(limits * TOLERATED_MULTIPLE_OF_AIM, constraints.limits)
        corrected = correction.correct_by_simulation(self.problem, self._planners(), plan, limits, tolerated)

        # Every deadline is in force in the last year, so that year's lowered limits are the corrected aim.
        has_deadline = is_limited(at_aim[-1])
        corrected_aim = np.where(has_deadline, np.minimum(corrected.limits[-1], aim), aim)
        return corrected.plan, corrected_aim, findings

    def _plan_with_chance(self, chance: float) -> tuple[ProjectedPlan, Floats, list[Finding]]:
        """The best plan that meets the deadline with probability `chance`; its aim; and findings."""
        constraints = self.constraints
        if correction.is_needed(self.problem):
            # Only a rise is corrected here, since the search for the chance simulates the deadline anyway.
            tolerated = np.maximum(constraints.no_rise, constraints.limits)
            planners = self._planners()
            plan = constraints.best_plan(self._aim_with(0))
            corrected = correction.correct_by_simulation(
                self.problem, planners, plan, constraints.limits, tolerated
            )
            constraints.tighten(corrected.planner, corrected.limits, corrected.feasible_plan)
        fitted = plan_for_chance(self.problem, constraints, chance)
        return fitted.plan, fitted.aim, shortfalls.validated_chance(constraints, fitted, chance)

    def _aim_with(self, margin: float) -> Floats:
        """[unit, locus]"""
        return np.broadcast_to(
            self.constraints.targets.threshold * (1 - margin), self.constraints.today.shape
        )

    def _planner_for(self, problem: Problem) -> Planner:
        if problem.breeding is None:
            return SharePlanner(problem, self.constrained)
        return PenaltyPlanner(problem, self.constrained)

    def _planners(self) -> list[Planner]:
        """Those whose plans are to be simulated.

        Avoiding carrier matings may save fewer calves than is projected. So where calves have a cost, plans
        are also made as if it saved none.
        """
        if self.problem.cost.any() and self.problem.rules.avoid_carrier_matings.any():
            return [self.planner, self._planner_for(self.problem.without_avoidance())]
        return [self.planner]

    def _other_findings(self) -> list[Finding]:
        """On late deadlines, on rises, and on the size of the teams."""
        constraints = self.constraints
        catalogue = self.problem.catalogue
        max_share = self.sires.max_share
        shares = self.projected.shares[: self.problem.years]

        cause = None
        is_still_ahead = constraints.targets.year > 0
        if (constraints.late & is_still_ahead).any():
            on_time = constraints.deadline_limits(
                np.where(is_still_ahead, constraints.targets.threshold, np.inf)
            )
            cause = refusal.avoidable_cause(self.problem, on_time, self._planner_for)
        findings = shortfalls.late_deadlines(constraints, self.projected, self.labels, cause)
        findings += shortfalls.unavoidable_rises(constraints, self.projected, self.labels)
        findings += policies.team_findings(catalogue, max_share)
        if self.problem.breeding is None and max_share in (None, 1):
            findings += policies.crowded_team(catalogue, shares)
        penalties = self.projected.penalties
        if penalties is not None and max_share is None and self.sires.start_year <= self.problem.years:
            findings += shortfalls.narrow_teams(catalogue, shares[-1], penalties)
        return findings

    def _targets(self, deadline: Deadline | None) -> Targets:
        """What `deadline` and the rule against a rise ask of each locus."""
        year = np.full(len(self.loci), NEVER)
        threshold = np.ones(len(self.loci))
        is_calendar_date = np.zeros(len(self.loci), bool)
        for locus, (its_year, its_threshold) in deadlines_of(deadline, self.loci, self.census_year).items():
            assert deadline is not None
            own = deadline.loci.get(self.loci[locus].name) or LocusDeadline()
            year[locus] = its_year
            threshold[locus] = its_threshold
            is_calendar_date[locus] = bool(own.by or (deadline.by and not own.year))
        # A wanted allele that has neither a deadline nor a cost is no concern of the plan's.
        matters = self.problem.rules.eliminate | (year < NEVER) | (self.problem.cost > 0)
        return Targets(year, threshold, is_calendar_date, may_not_rise=matters & (not self.sires.allow_rise))

    def _follow_common_year(self, deadline: Deadline) -> Flags:
        """[locus]: whether it has a deadline, and no year of its own."""
        given = [deadline.loci.get(locus.name, LocusDeadline()) for locus in self.loci]
        # A locus that is set to null is exempt from the deadline.
        return np.array([own is not None and own.year is None and own.by is None for own in given])

    def _year_on_frontier(self, deadline: Deadline, movable: Flags) -> int:
        """The deadline's year or, if the plan is late for it, the year in which it gets there, or NEVER."""
        year = max(deadline.years_from(self.census_year) or 0, 0)
        late = self.constraints.late & movable
        if late.any():
            year_reached = self.constraints.year_reached(self.projected.forecast)
            return max(int(year_reached[late].max()), year, 1)
        return year


def _cost_in_merit(sires: Sires, loci: Sequence[Locus]) -> Floats:
    """[locus]: the cost of an affected conception in units of merit; 0 without a cost or a `merit_value`."""
    cost = np.array([locus.cost or 0.0 for locus in loci])
    if sires.deadline is None and not cost.any():
        raise HerdsimError(
            "sires: policy optimised has no deadline, and no locus has a cost to weigh against merit. "
            "Add a deadline, or a cost column to the loci table."
        )
    if not sires.merit_value:
        return np.zeros(len(loci))
    return cost / sires.merit_value
