"""What a scenario costs and saves, in sentences. Every figure is set against the baseline."""

from herdsim.findings import counted
from herdsim.report import money
from herdsim.report.wording import Row, head, number, percent

SMALLEST_MERIT = 0.05  # a difference below this would be shown as 0


def costs(summary: Row, scenario: int) -> list[str]:
    """The scenario's money, affected calves, bull merit and chance of meeting its deadline.

    Args:
        summary: The contents of summary.json.
        scenario: The scenario's position. The baseline, at 0, is given as it is.
    """
    totals = summary["together"][scenario]
    sentences = money.scenario_sentences(summary, totals["scenario"])
    if totals["affected"] is not None:
        sentences.append(_affected(totals, summary["together"][0], counted(summary["years"], "year")))
    if totals["merit"] is not None:
        difference = merit_difference(summary, scenario)
        if difference is None:
            sentences.append(f"The bulls average {number(round(totals['merit'], 1), 4)} merit points.")
        elif abs(difference) < SMALLEST_MERIT:
            sentences.append("The bulls have the same merit.")
        else:
            direction = "higher" if difference > 0 else "lower"
            sentence = f"The bulls' merit is {_points(abs(difference))} {direction}"
            if worth := money.uncounted_merit(summary, scenario):
                credit = "is not counted above" if difference > 0 else "is not counted in full above"
                sentence += f". That is worth about {worth}, and {credit}"
            sentences.append(f"{sentence}.")
    if totals["deadline_met"] is not None:
        asks = f" (with {totals['deadline_targets']})" if totals["deadline_targets"] else ""
        sentences.append(f"The deadline{asks} is met in {percent(totals['deadline_met'])} of simulations.")
    return sentences


def merit_difference(summary: Row, scenario: int) -> float | None:
    """The mean merit of the scenario's bulls less the baseline's; None for the baseline or no merits."""
    own = summary["together"][scenario]["merit"]
    baseline = summary["together"][0]["merit"]
    if scenario == 0 or own is None or baseline is None:
        return None
    return float(own - baseline)


def is_clear_change(totals: Row) -> bool:
    """Whether the affected calves differ from the baseline's by a calf, and by twice the simulation error."""
    avoided = abs(totals["affected_avoided"] or 0)
    return bool(avoided >= 1 and avoided > 2 * (totals["affected_avoided_se"] or 0))


def _affected(totals: Row, baseline: Row, period: str) -> str:
    if totals["affected_avoided"] is None:
        return f"Affected calves over {period}: {head(totals['affected'])}."
    if not is_clear_change(totals):
        return f"No clear change in affected calves: {head(totals['affected'])} over {period}."
    direction = "fewer" if totals["affected_avoided"] > 0 else "more"
    counts = f"{head(totals['affected'])} instead of {head(baseline['affected'])}"
    return f"{direction.capitalize()} affected calves: {counts} over {period}."


def _points(value: float) -> str:
    amount = number(round(value, 1), 2)
    return "1 point" if amount == "1" else f"{amount} points"
