"""Why no plan can be made, and what the user can do about it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from herdsim.findings import HerdsimError, some
from herdsim.model.arrays import Floats
from herdsim.planning.catalogue import Catalogue
from herdsim.planning.optimiser.constraints import NEVER, DeadlineOutOfReach, Targets
from herdsim.planning.optimiser.planner import Planner
from herdsim.planning.optimiser.problem import Problem
from herdsim.planning.optimiser.shortfalls import Labels

DYING_OUT = 0.1  # herds that end with less than this share of their animals are said to die away


def check_enough_bulls(catalogue: Catalogue, max_share: float) -> None:
    """Refuse a `catalogue` whose bulls with a merit cannot fill a team at `max_share` each.

    One breed with too few bulls need not stop a plan for the others, and only gets a warning.
    """
    with_merit = int((~np.isnan(catalogue.merit)).sum())
    if with_merit == 0:
        raise HerdsimError(
            "sires: policy optimised weighs carriers against merit, and no bull has one. Fill in the merit "
            "column of the bulls table."
        )
    if with_merit * max_share < 1 - 1e-9 and not catalogue.breed_names:
        raise HerdsimError(
            f"sires: policy optimised with max_share {max_share:g} needs at least "
            f"{int(np.ceil(1 / max_share - 1e-9))} bulls with a merit, and the bulls table has {with_merit}. "
            "Fill in the merit column, or raise max_share."
        )


def avoidable_cause(
    problem: Problem, limits: Floats, planner_for: Callable[[Problem], Planner]
) -> str | None:
    """Find out whether limits are infeasible only because of a restriction that a simple ban is free of.

    There are two: `max_share`, and that a plan cannot rank a bull who has no merit.

    Args:
        problem: The scenario.
        limits: [year, unit, locus]: those that no plan meets.
        planner_for: Makes the planner for a changed problem.

    Returns:
        A sentence that names what must be lifted, or None if lifting both is not enough.
    """

    def is_feasible(changed: Problem) -> bool:
        planner = planner_for(changed)
        return planner.solve_quickly(limits, planner.unconstrained).meets(limits)

    max_share = problem.sires.max_share or 1
    any_share = problem.sires.model_copy(update={"max_share": 1.0})
    if max_share < 1 and is_feasible(replace(problem, sires=any_share)):
        return f"The cause is max_share {max_share:g}: with a higher one, a plan meets the deadline."

    catalogue = problem.catalogue
    without_merit = np.flatnonzero(np.isnan(catalogue.merit[: catalogue.listed]))
    if len(without_merit) == 0:
        return None
    names = some(catalogue.ids[bull] for bull in without_merit)
    any_bull = replace(catalogue, merit=np.nan_to_num(catalogue.merit))
    if is_feasible(replace(problem, catalogue=any_bull)):
        return f"The cause is that a plan cannot use the bulls that have no merit: {names}."
    if max_share < 1 and is_feasible(replace(problem, sires=any_share, catalogue=any_bull)):
        return (
            f"There are two causes, and both must be changed: max_share {max_share:g}, and that a plan "
            f"cannot use the bulls that have no merit: {names}."
        )
    return None


def refusal_message(
    problem: Problem, targets: Targets, failure: DeadlineOutOfReach, labels: Labels, cause: str | None
) -> str:
    """Say which deadline cannot be met, the earliest year that can, and the remedies.

    Args:
        problem: The scenario.
        targets: The deadlines that were asked for.
        failure: What the search found.
        labels: For the message.
        cause: From `avoidable_cause`.

    Returns:
        The whole message.
    """
    forecast = failure.nearest_plan.forecast
    first_head = forecast.head[0]
    last_head = forecast.head[problem.years]
    if last_head < DYING_OUT * first_head:
        return (
            f"management: the herds die away, from {first_head:,.0f} animals to {last_head:,.0f}, so no plan "
            "meets the deadline. Check the leaving rates, min_age, calving_rate and female_share; with "
            "policy catalogue, `herdsim check` gives the cause."
        )

    excess = failure.nearest_plan.relative_excess(failure.last_missed_limits).max(axis=0)
    unit, locus = np.argwhere(excess == excess.max())[0].tolist()
    name = labels.loci[locus].name
    threshold = targets.threshold[locus]
    as_date = bool(targets.is_calendar_date[locus])

    no_plan = "no plan"
    if problem.breeding is not None and cause is None:
        no_plan = "no plan, not even a ban,"
    opening = (
        f"sires.deadline: {no_plan} gets {labels.variant(unit, locus)} to {100 * threshold:g}% or less by "
        f"{labels.year(targets.year[locus], as_date)}"
    )
    if (targets.year < NEVER).sum() > 1:
        opening += " and meets the other deadlines"
    if failure.earliest_year == NEVER and threshold == 0:
        return f"{opening}: a projected frequency never reaches exactly 0. Use a threshold such as 0.001."
    opening += "." if cause is None else f". {cause}"

    remedies = _other_remedies(problem, labels, locus)
    if failure.earliest_year < NEVER:
        year = labels.year(failure.earliest_year, as_date).removeprefix("year ")
        return (
            f"{opening} The earliest possible year is {year}, and {name} is the locus that binds. "
            f"Use that year, {remedies}"
        )
    return (
        f"{opening} The earliest possible year is after {labels.year(problem.years, as_date)}, the last "
        f"simulated, when the nearest plan leaves it at {forecast.freq[problem.years, unit, locus]:.1%}; "
        f"{name} is the locus that binds. Raise years, {remedies}"
    )


def _other_remedies(problem: Problem, labels: Labels, locus: int) -> str:
    """The end of a sentence that lists what would help, apart from more time."""
    name = labels.loci[locus].name
    remedies = f"give {name} its own year or threshold under deadline.loci, raise max_share"
    if problem.breeding is not None:
        remedies += " (which can keep carriers in the team) or future_bulls.candidates"
    if labels.loci[locus].goal == "introduce":
        exemption = f"To let it off, write deadline.loci: {{{name}: null}}."
        return f"{remedies}, or add bulls with two wanted copies. {exemption}"
    return f"{remedies}, or add bulls free of it."
