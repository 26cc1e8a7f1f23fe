"""The rows of rule_costs.csv as findings: what each binding rule of a plan for money costs."""

from collections.abc import Sequence

import polars as pl

from herdsim.findings import Finding, Severity, some
from herdsim.loci import Locus

# By rule: how the message names it, and what to do about it.
_WORDING = {
    "no_rise": (
        "Keeping every variant at or below today's frequency",
        "To let the plan weigh a rise by money alone, set sires.allow_rise: true.",
    ),
    "deadline": ("The deadline", "That is with the other rules kept. To lift it, remove sires.deadline."),
    "deadline_and_no_rise": (
        "The deadline, together with the rule that no variant may rise,",
        "To plan by money alone, remove sires.deadline and set sires.allow_rise: true.",
    ),
    "max_share": (
        "The limit on each bull's share",
        "That is against no limit at all, and leaves out the inbreeding that the limit prevents. To relax "
        "it, raise sires.max_share.",
    ),
    "from_year": ("Starting the plan later", "To start at once, remove sires.from_year."),
}


def rule_cost_findings(
    rule_costs: pl.DataFrame, loci: Sequence[Locus], currency: str | None
) -> list[Finding]:
    """Put one scenario's rule costs into words.

    Args:
        rule_costs: Its rows of rule_costs.csv.
        loci: The run's loci, of which some may have no cost.
        currency: The name of the money, if the config gives one.

    Returns:
        A finding for each row. The rule against a rise is a warning, since the user did not ask for it.
    """

    def money(amount: float) -> str:
        digits = 0 if abs(amount) >= 10 else 2
        figure = f"{float(f'{abs(amount):.3g}'):,.{digits}f}"
        return f"{currency} {figure}" if currency else figure

    unpriced = [
        locus.name for locus in loci if locus.cost is None and (locus.goal == "eliminate" or locus.lethal)
    ]
    findings = []
    for row in rule_costs.to_dicts():
        rule, remedy = _WORDING[row["rule"]]
        on_merit = "costs" if row["merit_cost"] >= 0 else "gains"
        on_calves = "saves" if row["affected_saving"] >= 0 else "adds"
        message = (
            f"{rule} {on_merit} about {money(row['merit_cost'])} a year in the bulls' merit, and {on_calves} "
            f"about {money(row['affected_saving'])} a year in affected conceptions."
        )
        if unpriced:
            message += f" Those at {some(unpriced)} are not counted, for want of a cost."
        severity: Severity = "warning" if row["rule"] == "no_rise" else "note"
        findings.append(Finding(severity, "rule_cost", f"{message} {remedy}"))
    return findings
