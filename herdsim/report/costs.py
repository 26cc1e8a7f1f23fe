"""What a scenario costs and saves, in sentences. Every figure is set against the baseline."""

from herdsim.findings import counted
from herdsim.report import money
from herdsim.report.wording import Row, head, number, percent
from herdsim.report.wording import money as amount

SMALLEST_MERIT = 0.05  # a difference below this would be shown as 0


def costs(summary: Row, scenario: int) -> list[str]:
    """The scenario's money, affected calves and bull merit.

    Args:
        summary: The contents of summary.json.
        scenario: The scenario's position. The baseline, at 0, is given as it is.
    """
    totals = summary["together"][scenario]
    if (gain := money.gain_with_merit(summary, scenario)) is not None:
        return _with_merit(summary, scenario, gain)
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
    return sentences


def _with_merit(summary: Row, scenario: int, gain: float) -> list[str]:
    """The whole `gain` and its parts, and then the net cost, which alone would mislead."""
    totals = summary["together"][scenario]
    name = totals["scenario"]
    period = counted(summary["years"], "year")

    def with_sign(value: float) -> str:
        return f"{'a gain' if value >= 0 else 'a cost'} of {amount(abs(value), summary['money']['currency'])}"

    difference = merit_difference(summary, scenario) or 0
    bulls = f"Bulls {_points(abs(difference))} {'higher' if difference >= 0 else 'lower'} in merit"
    sentences = [
        f"In all, it {money.gains_or_loses(summary, gain)} over {period}.",
        f"{bulls}: {with_sign(totals['merit_worth'])}.",
    ]
    if totals["affected"] is not None:
        calves = f"{head(totals['affected'])} instead of {head(summary['together'][0]['affected'])}"
        saved = money.part_saved(summary, name, "affected_cost")
        sentences.append(
            f"Affected calves, {calves}: {with_sign(saved)}." if saved else f"Affected calves: {calves}."
        )
    for part in ("test_cost", "cull_cost"):
        if saved := money.part_saved(summary, name, part):
            sentences.append(f"{money.PARTS[part]}: {with_sign(saved)}.")
    quality = "better" if difference >= 0 else "poorer"
    net = f"Leaving {quality} bulls aside, it {money.net_saving(summary, name)}"
    if (given_up := -money.part_saved(summary, name, "merit_cost")) > 0:
        net += f", after {amount(given_up)} of merit given up to avoid carriers"
    sentences.append(f"{net}.")
    return sentences


def deadline(summary: Row, scenario: int) -> str | None:
    """What the scenario's deadline asks for, and how often it is met; None if it has none."""
    totals = summary["together"][scenario]
    if totals["deadline_met"] is None:
        return None
    where = " for each breed" if len(summary["variants"][0].get("breeds", [])) > 1 else ""
    return (
        f"The plan has a deadline{where}: {totals['deadline_targets']}. "
        f"It is met in {percent(totals['deadline_met'])} of simulations."
    )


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
    points = number(round(value, 1), 2)
    return "1 point" if points == "1" else f"{points} points"
