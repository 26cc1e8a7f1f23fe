"""Every farm's result and curve, made small enough for a page that can be mailed."""

from collections.abc import Iterator

import numpy as np

from herdsim.report.grids import RESULT, dense, farm_curves, goals, with_goals
from herdsim.report.page.packing import pack_whole
from herdsim.report.wording import Calendar
from herdsim.results.outcomes import outcomes
from herdsim.results.stored_run import Row, StoredRun

# A frequency is stored as its square root in this many steps, which keeps rare alleles exact enough:
# a curve is within 0.01 of a percentage point at 1%, and within 0.1 anywhere.
CURVE_STEPS = 1_000
TABLE_STEPS = 10_000
NEVER = 255  # beyond any simulated year


def farm_data(run: StoredRun, loci: list[str], wanted: list[str], budget: int) -> Row:
    """Blocks by scenario and locus, in about `budget` bytes. The fastest farms are dropped to fit.

    For the `wanted` loci, the share of cows with two copies takes the place of the frequency.
    """
    herds = run.herds
    ids = herds["herd_id"].to_list()
    listed = charted = len(ids)
    while True:
        blocks = [list(_blocks(run, scenario, loci, wanted, listed, charted)) for scenario in run.scenarios]
        tables, curves = (
            sum(len(b[part]["data"]) for row in blocks for b in row) for part in ("table", "curves")
        )
        if tables + curves <= budget or listed == charted == 1:
            break
        # A farm's row matters more than its curve.
        room = 0.7 * budget
        if tables > room or charted == 1:
            listed = max(1, int(listed * 0.9 * min(1, room / tables)))
        charted = max(1, min(listed, int(charted * 0.9 * (budget - min(tables, room)) / curves)))
    return {
        "ids": ids,
        "regions": herds["region"].to_list(),
        "breeds": herds["breed"].to_list() if herds["breed"].count() else None,
        "head": (herds["main_size"] + herds["replacement_size"].fill_null(0)).to_list(),
        "cows": herds["main_size"].to_list(),
        "genotyped": herds["genotyped"].to_list(),
        "listed": listed,
        "charted": charted,
        "curveSteps": CURVE_STEPS,
        "tableSteps": TABLE_STEPS,
        "never": NEVER,
        "blocks": blocks,
    }


def _blocks(
    run: StoredRun, scenario: str, loci: list[str], wanted: list[str], listed: int, charted: int
) -> Iterator[Row]:
    calendar, ids = Calendar.of(run), run.herds["herd_id"].to_list()
    results = with_goals(outcomes(run, "herd").filter(scenario=scenario), run)
    results = results.select("locus", "goal", "unit", "start_freq", **RESULT)
    axes: Row = {"locus": loci, "goal": goals(run), "unit": ids}
    tables = dense(results.collect(), axes, ["start_freq", *RESULT])
    for index, locus in enumerate(loci):
        column = "main_two_wanted_mean" if locus in wanted else "freq_mean"
        curves = farm_curves(run, scenario, locus, column).astype(np.float32, order="C")
        table = tables[:, index, : len(run.thresholds[locus])]
        shares = curves[[0, calendar.milestone]] if locus in wanted else table[0, [0, 0]]
        yield _block(table[1:], shares, curves, locus in wanted, listed, charted)


def _block(
    table: np.ndarray, shares: np.ndarray, curves: np.ndarray, wanted: bool, listed: int, charted: int
) -> Row:
    """`table` is RESULT by goal and farm; `shares` are today's and, for a wanted allele, a later year's."""
    start, later = _root(shares, TABLE_STEPS)
    exact = np.nan_to_num(table[0])
    # Rounding must not turn a small chance into none, or a large one into certainty.
    chance = np.clip(np.rint(exact * TABLE_STEPS), exact > 0, TABLE_STEPS - (exact < 1)).astype(np.int32)
    years, state = np.nan_to_num(table[1:4], nan=NEVER).astype(np.int32), table[4].astype(np.int32)
    slowness = np.where(state[0] & 1, NEVER - 1, years[1, 0])
    slowest = np.argsort(later, kind="stable") if wanted else np.lexsort((-start, chance[0], -slowness))
    rows, with_curve = np.sort(slowest[:listed]), np.sort(slowest[:charted])
    by_goal = np.concatenate([chance[None], years, state[None]]).swapaxes(0, 1).reshape(-1, len(start))
    flags = np.isin(rows, with_curve)
    steps = np.diff(_root(curves[:, with_curve], CURVE_STEPS), axis=0, prepend=np.int32(0))
    return {
        # Rows: gap from the previous farm, has a curve, start, later; then RESULT for each goal.
        "table": pack_whole(
            np.vstack([np.diff(rows, prepend=0), flags, start[rows], wanted * later[rows], by_goal[:, rows]])
        ),
        "curves": pack_whole(
            (steps << 1) ^ (steps >> 31)
        ),  # zigzag: small steps either way are small numbers
    }


def _root(freq: np.ndarray, steps: int) -> np.ndarray:
    """0 stands for no animals."""
    return np.where(np.isnan(freq), 0, np.rint(np.sqrt(freq) * steps) + 1).astype(np.int32)
