"""The population's and the regions' curves, for the page's charts."""

import numpy as np
import polars as pl

from herdsim.report.grids import dense
from herdsim.report.page.packing import pack_decimal
from herdsim.results.stored_run import Row, StoredRun

CURVES = (
    "freq_mean",
    "freq_p05",
    "freq_p95",
    "heterozygous_mean",
    "homozygous_mean",
    "main_size_mean",
    "replacement_size_mean",
    "affected_mean",
)
REACHED = ("p_reached", "years_p05", "years_p50", "years_p95")
MOST_VALUES = 2_500_000  # about 7 MB in the page


def area_data(run: StoredRun, loci: list[str]) -> Row:
    """One block for each locus. Area 0 is the population, and the regions follow."""
    regions = run.table("herds")["region"].drop_nulls().unique().sort().to_list()
    thresholds, years = run.settings["thresholds"], range(run.settings["years"] + 1)
    per_area = len(loci) * len(run.scenarios) * len(years) * (len(CURVES) + len(thresholds))
    charted = regions if per_area * (len(regions) + 1) <= MOST_VALUES else []

    def by_area(name: str, areas: list[str], axes: Row, columns: tuple[str, ...]) -> np.ndarray:
        table = run.at_level(name, "population", *(["region"] if areas else []))
        # A region may itself be called "all".
        table = table.with_columns(area=pl.col("level") + ":" + pl.col("unit"))
        names = ["population:all", *(f"region:{area}" for area in areas)]
        return dense(table, {"locus": loci, "scenario": run.scenarios, "area": names} | axes, columns)

    curves = by_area("trajectories", charted, {"year": years}, CURVES)
    done = by_area("progress", charted, {"threshold": thresholds, "year": years}, ("p_reached",))
    reached = by_area("elimination", regions, {"threshold": thresholds}, REACHED)
    return {
        "regions": regions,
        "regionCurves": bool(charted),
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
