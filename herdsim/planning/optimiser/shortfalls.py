"""Findings on where a plan gives less than was asked of it."""

import numpy as np

from herdsim.findings import Finding, some
from herdsim.model.arrays import Floats
from herdsim.planning.optimiser.chance import Fitted
from herdsim.planning.optimiser.planner import Outcome
from herdsim.planning.optimiser.reach import NEVER, Reach

NOTICED = 1e-5  # a rise in frequency
GRAVE, GRAVE_SHARE = 0.001, 0.1  # one beyond both this and that share of today's belongs on the first screen


def lateness(reach: Reach, plan: Outcome) -> list[Finding]:
    names, arrival, passed = reach.names, reach.arrival(plan.course), reach.targets.year == 0
    findings = []
    for topic, cells, opening in (
        ("deadline_passed", reach.late & passed, "The deadline's date has passed"),
        ("deadline_slipped", reach.late & ~passed, "No plan can meet the deadline on time any more"),
    ):
        if not cells.any():
            continue
        behind = sorted(np.argwhere(cells & (arrival > 0)).tolist(), key=lambda cell: -arrival[*cell])
        when = some(
            f"{names.cell(*cell)} {'not by' if arrival[*cell] == NEVER else 'by'} "
            f"{names.year(min(arrival[*cell], reach.years), True)}"
            for cell in behind
        )
        message = (
            f"{opening}, so the plan gets there as soon as possible and stays there: {when}. "
            "Set a new date to plan at less cost."
            if behind
            else f"{opening}. The population is at or below the threshold, and the plan keeps it there."
        )
        findings.append(Finding("major" if behind else "warning", topic, message))
    return findings


def rises(reach: Reach, plan: Outcome) -> list[Finding]:
    freq = plan.course.freq[: reach.years + 1]
    rise = np.where(reach.targets.held & (freq < 1), freq - reach.today * 1.001, 0).max(axis=0)
    cells = sorted(np.argwhere(rise > NOTICED).tolist(), key=lambda cell: -rise[*cell])
    listed = some(
        f"{reach.names.cell(*cell)} from {reach.today[*cell]:.3%} to {freq.max(axis=0)[*cell]:.3%}"
        for cell in cells
    )
    message = (
        f"No plan keeps every variant at or below today's frequency, so this one takes the least rise: "
        f"{listed}. More bulls that are tested free would help, as would a higher max_share or an earlier "
        "from_year."
    )
    grave = (rise > np.maximum(GRAVE, GRAVE_SHARE * reach.today)).any()
    return [Finding("major" if grave else "warning", "unavoidable_rise", message)] * bool(cells)


def narrower_margin(reach: Reach, plan: Outcome, aim: Floats, asked: float) -> list[Finding]:
    short = plan.misses(reach.due(aim)) & ~reach.late
    worst = np.where(np.isfinite(reach.due(aim)), plan.course.freq, 0).max(axis=0)
    kept = np.maximum(1 - worst / np.maximum(reach.targets.threshold, 1e-12), 0)
    cells = sorted(np.argwhere(short).tolist(), key=lambda cell: kept[*cell])
    listed = some(f"{kept[*cell]:.1%} for {reach.names.cell(*cell)}" for cell in cells)
    message = (
        f"The deadline leaves no room to aim {asked:.1%} below the threshold, so the plan keeps the largest "
        f"margin within reach: {listed}."
    )
    return [Finding("major", "deadline_margin", message)] * bool(cells)


def sureness(fitted: Fitted, asked: float) -> Finding:
    digits = 1 if asked <= 0.99 else 2
    result = (
        f"met the deadline in {fitted.checked:.{digits}%} of {fitted.replicates:,} simulations that it was "
        "not fitted to"
    )
    if fitted.within_reach:
        return Finding(
            "note", "deadline_chance", f"The plan was made to be {100 * asked:g}% sure, and {result}."
        )
    message = (
        f"No plan is {100 * asked:g}% sure to meet the deadline. This one is about as sure as any can be, "
        f"and {result}. Put the deadline off, raise the threshold, or accept that chance."
    )
    return Finding("major", "deadline_chance", message)
