"""Every farm's result and curve, made small enough for a page that can be mailed."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from herdsim.report.grids import dense
from herdsim.report.page.packing import pack_whole
from herdsim.results.stored_run import Row, StoredRun

# A frequency is stored as its square root in this many steps, which keeps rare alleles exact enough:
# a curve is within 0.01 of a percentage point at 1%, and within 0.1 anywhere.
CURVE_STEPS = 1_000
TABLE_STEPS = 10_000
NEVER = 255  # beyond any simulated year
ROWS_AT_ONCE = 2_000_000


def farm_data(run: StoredRun, loci: list[str], budget: int) -> Row:
    """Blocks by scenario and locus, in about `budget` bytes. The fastest farms are dropped to fit."""
    herds = run.table("herds")
    ids = herds["herd_id"].to_list()
    listed = charted = len(ids)
    while True:
        blocks = [list(_blocks(run, scenario, loci, ids, listed, charted)) for scenario in run.scenarios]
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
    run: StoredRun, scenario: str, loci: list[str], ids: list[str], listed: int, charted: int
) -> Iterator[Row]:
    years, thresholds = range(run.settings["years"] + 1), run.settings["thresholds"]
    of_farms = (pl.col("scenario") == scenario) & (pl.col("level") == "herd")
    results = run.scan("elimination").filter(of_farms).collect()
    ordered, at_once = sorted(loci), max(1, ROWS_AT_ONCE // (len(ids) * len(years)))
    blocks = {}
    for start in range(0, len(loci), at_once):
        some = ordered[start : start + at_once]
        among = pl.col("locus").is_between(pl.lit(some[0]), pl.lit(some[-1]))  # lets Parquet skip the rest
        rows = run.scan("trajectories").filter(of_farms & among).select("locus", "year", "unit", "freq_mean")
        curves = dense(rows.collect(), {"locus": some, "year": years, "unit": ids}, ["freq_mean"])[0]
        columns = ["start_freq", "p_reached", "years_p05", "years_p50", "years_p95"]
        tables = dense(results.filter(among), {"locus": some, "threshold": thresholds, "unit": ids}, columns)
        for index, locus in enumerate(some):
            blocks[locus] = _block(tables[:, index], curves[index], listed, charted)
    return (blocks[locus] for locus in loci)


def _block(table: np.ndarray, curves: np.ndarray, listed: int, charted: int) -> Row:
    start = _root(table[0, 0], TABLE_STEPS)
    exact = np.nan_to_num(table[1])
    # Rounding must not turn a small chance into none, or a large one into certainty.
    chance = np.clip(np.rint(exact * TABLE_STEPS), exact > 0, TABLE_STEPS - (exact < 1)).astype(np.int32)
    years = np.nan_to_num(table[2:], nan=NEVER).astype(np.int32)
    slowest = np.lexsort((-start, chance[0], -years[1, 0]))
    rows, with_curve = np.sort(slowest[:listed]), np.sort(slowest[:charted])
    by_threshold = np.concatenate([chance[None], years]).swapaxes(0, 1).reshape(-1, len(start))
    flags = np.isin(rows, with_curve)
    steps = np.diff(_root(curves[:, with_curve], CURVE_STEPS), axis=0, prepend=np.int32(0))
    return {
        # Rows: gap from the previous farm, has a curve, start; then a chance and three years per threshold.
        "table": pack_whole(np.vstack([np.diff(rows, prepend=0), flags, start[rows], by_threshold[:, rows]])),
        "curves": pack_whole(
            (steps << 1) ^ (steps >> 31)
        ),  # zigzag: small steps either way are small numbers
    }


def _root(freq: np.ndarray, steps: int) -> np.ndarray:
    """0 stands for no animals."""
    return np.where(np.isnan(freq), 0, np.rint(np.sqrt(freq) * steps) + 1).astype(np.int32)
