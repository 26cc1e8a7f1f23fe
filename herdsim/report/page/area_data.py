"""The curves of the population, the breeds and the regions, for the page's charts."""

import numpy as np
import polars as pl

from herdsim.report.grids import RESULT, dense, goals, with_goals
from herdsim.report.page.packing import pack_decimal
from herdsim.results.outcomes import outcomes
from herdsim.results.stored_run import Row, StoredRun

CURVES = (
    "freq_mean",
    "freq_p05",
    "freq_p95",
    "bull_freq_mean",
    "main_two_wanted_mean",
    "heterozygous_mean",
    "homozygous_mean",
    "main_size_mean",
    "replacement_size_mean",
    "affected_mean",
)
MOST_VALUES = 2_500_000  # about 7 MB in the page


def area_keys(breeds: list[str], regions: list[str]) -> list[str]:
    """The page's areas as level:unit, since a region may itself be called "all", or like a breed."""
    return ["population:all", *(f"breed:{name}" for name in breeds), *(f"region:{name}" for name in regions)]


def area_data(run: StoredRun, loci: list[str]) -> Row:
    """One block for each locus. Area 0 is the population; the breeds follow, and then the regions."""
    breeds = run.area_curves.filter(level="breed")["unit"].unique().sort().to_list()
    regions = run.area_curves.filter(level="region")["unit"].unique().sort().to_list()
    areas = area_keys(breeds, regions)
    years = range(run.settings["years"] + 1)
    per_area = len(loci) * len(run.scenarios) * len(years) * (len(CURVES) + 1)
    charted = areas if per_area * len(areas) <= MOST_VALUES else areas[: 1 + len(breeds)]

    def by_area(table: pl.LazyFrame, names: list[str], axes: Row, columns: tuple[str, ...]) -> np.ndarray:
        rows = table.with_columns(area=pl.col("level") + ":" + pl.col("unit")).filter(
            pl.col("area").is_in(names)
        )
        return dense(
            rows.collect(), {"locus": loci, "scenario": run.scenarios, "area": names} | axes, columns
        )

    curves = by_area(run.area_curves.lazy(), charted, {"year": years}, CURVES)
    progress = with_goals(run.scan("progress"), run).filter(goal=0)
    done = by_area(progress, charted, {"year": years}, ("p_reached",))
    results = with_goals(outcomes(run, "population", "breed", "region"), run).with_columns(**RESULT)
    reached = by_area(results, areas, {"goal": goals(run)}, (*RESULT, "start_freq"))
    return {
        "breeds": breeds,
        "regions": regions,
        "regionCurves": len(charted) > 1 + len(breeds),
        "curveNames": CURVES,
        "blocks": [
            {
                "curves": pack_decimal(curves[:, index]),
                "done": pack_decimal(done[0, index]),
                "reached": pack_decimal(reached[:, index]),
            }
            for index in range(len(loci))
        ],
    }
