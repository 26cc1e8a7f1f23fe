"""Every farm's result and curve, made small enough for a page that can be mailed."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from herdsim.report.farm_ranking import ranked_loci, worst_farms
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
    """The farms, with a block of results and curves for each scenario and locus.

    Args:
        run: A finished run.
        loci: The loci, in the page's order.
        wanted: Those of them whose rows have the share of cows with two copies in place of the frequency.
        budget: About how many bytes the blocks may take. To fit, the best farms lose their curves and then
            their rows.
    """
    herds = run.herds
    listed = herds.height
    charted = herds.height
    while True:
        blocks = [list(_blocks(run, scenario, loci, wanted, listed, charted)) for scenario in run.scenarios]
        table_bytes = sum(len(block["table"]["data"]) for row in blocks for block in row)
        curve_bytes = sum(len(block["curves"]["data"]) for row in blocks for block in row)
        if table_bytes + curve_bytes <= budget or listed == charted == 1:
            break
        # A farm's row matters more than its curve.
        room_for_tables = 0.7 * budget
        if table_bytes > room_for_tables or charted == 1:
            listed = max(1, int(listed * 0.9 * min(1, room_for_tables / table_bytes)))
        room_for_curves = budget - min(table_bytes, room_for_tables)
        charted = max(1, min(listed, int(charted * 0.9 * room_for_curves / curve_bytes)))
    return {
        "ids": herds["herd_id"].to_list(),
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
        "rankedKind": ranked_loci(run)[1],
        "overall": [_overall(run, scenario, loci) for scenario in run.scenarios],
    }


def _overall(run: StoredRun, scenario: str, loci: list[str]) -> Row:
    """Rows: copies for each animal, the commonest locus, the slowest locus, and then its RESULT."""
    ranking = worst_farms(run, scenario, ranked_loci(run)[0])
    farms = run.herds.select("herd_id").join(ranking, on="herd_id", maintain_order="left")
    own = farms.select(
        (pl.col("copies") * TABLE_STEPS).round().cast(pl.Int32),
        pl.col("commonest", "locus").cast(pl.Enum(loci)).to_physical().cast(pl.Int32),
    )
    results = farms.select(**RESULT).cast(pl.Float32).to_numpy().T
    return pack_whole(np.vstack([own.to_numpy().T, _coded(results)]))


def _blocks(
    run: StoredRun, scenario: str, loci: list[str], wanted: list[str], listed: int, charted: int
) -> Iterator[Row]:
    results = with_goals(outcomes(run, "herd").filter(scenario=scenario), run)
    results = results.select("locus", "goal", "unit", "start_freq", **RESULT)
    axes: Row = {"locus": loci, "goal": goals(run), "unit": run.herds["herd_id"].to_list()}
    tables = dense(results.collect(), axes, ["start_freq", *RESULT])
    for index, locus in enumerate(loci):
        curves = farm_curves(run, scenario, locus, "freq_mean").astype(np.float32, order="C")
        table = tables[:, index, : len(run.thresholds[locus])]  # [start and RESULT, goal, farm]
        if locus in wanted:
            two_copies = farm_curves(run, scenario, locus, "main_two_wanted_mean")
            today = _root(two_copies[0], TABLE_STEPS)
            later = _root(two_copies[Calendar.of(run).milestone], TABLE_STEPS)
            worst_first = np.argsort(today, kind="stable")
        else:
            today = _root(table[0, 0], TABLE_STEPS)
            later = np.zeros_like(today)
            worst_first = np.argsort(-today, kind="stable")
        rows = np.sort(worst_first[:listed])
        with_curve = np.sort(worst_first[:charted])
        by_goal = _coded(table[1:]).swapaxes(0, 1).reshape(-1, len(today))
        # Rows: the gap from the previous farm, whether it has a curve, today, later; RESULT by goal.
        own = [np.diff(rows, prepend=0), np.isin(rows, with_curve), today[rows], later[rows]]
        steps = np.diff(_root(curves[:, with_curve], CURVE_STEPS), axis=0, prepend=np.int32(0))
        zigzag = (steps << 1) ^ (steps >> 31)  # small steps either way become small numbers
        yield {"table": pack_whole(np.vstack([*own, by_goal[:, rows]])), "curves": pack_whole(zigzag)}


def _coded(results: np.ndarray) -> np.ndarray:
    """RESULT, along the first axis, as whole numbers."""
    exact = np.nan_to_num(results[:1])
    # Rounding must not turn a small chance into none, or a large one into certainty.
    chance = np.clip(np.rint(exact * TABLE_STEPS), exact > 0, TABLE_STEPS - (exact < 1))
    years = np.nan_to_num(results[1:4], nan=NEVER)
    return np.concatenate([chance, years, results[4:]]).astype(np.int32)


def _root(freq: np.ndarray, steps: int) -> np.ndarray:
    """A frequency's square root as a whole number, where 0 stands for no animals."""
    return np.where(np.isnan(freq), 0, np.rint(np.sqrt(freq) * steps) + 1).astype(np.int32)
