"""What changed since the last archived run, as values fit for JSON."""

import polars as pl

from herdsim.results.history.forecasts import scored_forecasts
from herdsim.results.history.identity import effective_settings, shared_loci, with_todays_defaults
from herdsim.results.history.moves import moved_estimates
from herdsim.results.stored_run import Row, StoredRun

LOCUS_SETTINGS = ("allele", "goal", "effect", "cost", "penetrance", "target")


def compare(earlier: list[StoredRun], now: StoredRun) -> Row:
    """`earlier` is oldest first and not empty."""
    last = earlier[-1]
    loci = shared_loci(last, now)
    observed = {row["locus"]: row["freq"] for row in last.loci}
    estimated = _estimated_frequencies(last, now)
    return {
        "previous": {
            "folder": last.folder.name,
            "created": last.record["created"],
            "census_year": last.census_year,
            "years": last.settings["years"],
        },
        "estimates": [row for row in moved_estimates(last, now) if row["locus"] in (None, *loci)],
        "frequencies": [
            {"locus": row["locus"], "before": observed[row["locus"]], "now": row["freq"]}
            | estimated[row["locus"]]
            for row in now.loci
            if row["locus"] in loci
        ],
        "farms": _crossings(last, now, loci),
        "new_carrier_bulls": _new_carriers(last, now, loci),
        "settings": _changed_settings(last, now),
        "forecasts": scored_forecasts(earlier, now),
    }


def _estimated_frequencies(before: StoredRun, now: StoredRun) -> dict[str, Row]:
    """By locus, each run's frequency in the whole population, and the greater of their two doubts."""
    old = _frequency_in_all(before)
    new = _frequency_in_all(now)
    return {
        locus: {
            "estimated_before": old[locus][0],
            "estimated_now": new[locus][0],
            "doubt": max(old[locus][1], new[locus][1]),
        }
        for locus in old.keys() & new.keys()
    }


def _frequency_in_all(run: StoredRun) -> dict[str, tuple[float, float]]:
    """By locus, the frequency in year 0 and how far its band reaches above it: 0 if all are called."""
    start = run.area_curves.filter(level="population", year=0, scenario=run.scenarios[0])
    found = {
        row["locus"]: (row["freq_mean"], max(row["freq_p95"] - row["freq_mean"], 0.0))
        for row in start.to_dicts()
    }
    head = (run.herds["main_size"] + run.herds["replacement_size"].fill_null(0)).sum()
    return found | {row["locus"]: (row["freq"], 0.0) for row in run.loci if row["called"] == head}


def _crossings(before: StoredRun, now: StoredRun, loci: list[str]) -> list[Row]:
    # Observed frequencies, so that no farm crosses by the luck of the draw.
    was_above, is_above = (pl.col(column) > pl.col("threshold") for column in ("before", "now"))
    return (
        before.farm_frequencies.rename({"freq": "before"})
        .join(now.farm_frequencies.rename({"freq": "now"}), on=["herd_id", "locus"])
        .filter(pl.col("locus").is_in(pl.Series(loci, dtype=pl.String).implode()))
        .join(pl.DataFrame({"threshold": now.settings["thresholds"]}, {"threshold": pl.Float64}), how="cross")
        .filter(was_above != is_above)
        .with_columns(direction=pl.when(is_above).then(pl.lit("above")).otherwise(pl.lit("below")))
        .sort("direction", "locus", "herd_id", "threshold")
        .to_dicts()
    )


def _new_carriers(before: StoredRun, now: StoredRun, loci: list[str]) -> list[Row]:
    old, new = ({row["animal_id"]: row for row in run.bull_genotypes().to_dicts()} for run in (before, now))
    known = set(before.table("bulls")["bull_id"])
    harmful = [row["locus"] for row in now.loci if row["goal"] == "eliminate" and row["locus"] in loci]
    carriers = []
    for bull in now.table("bulls").to_dicts():
        for locus in harmful:
            was, code = (codes.get(bull["bull_id"], {}).get(locus) for codes in (old, new))
            if code in (-1, 0) and was not in (-1, 0):
                status = "absent" if bull["bull_id"] not in known else "untested" if was is None else "free"
                carriers.append(
                    {"bull_id": bull["bull_id"], "name": bull["name"], "share": bull["share"]}
                    | {"locus": locus, "copies": 1 - code, "before": status}
                )
    return carriers


def _changed_settings(before: StoredRun, now: StoredRun) -> list[Row]:
    scenarios = [name for name in now.scenarios if name in before.scenarios]
    loci = {row["locus"] for row in before.loci} & {row["locus"] for row in now.loci}

    def settings(run: StoredRun) -> Row:
        # What only one run has shows in the lists `scenarios` and `loci`, not once for each of its keys.
        config = with_todays_defaults(run.settings)
        shared = {name: config["scenarios"][name] for name in scenarios}
        return effective_settings(config | {"scenarios": shared}) | {
            "scenarios": run.scenarios,
            "herdsim_version": run.record["herdsim_version"],
            "loci": sorted(row["locus"] for row in run.loci),
            **{
                f"loci.{row['locus']}.{key}": row[key]
                for row in run.loci
                for key in LOCUS_SETTINGS
                if row["locus"] in loci
            },
        }

    old = settings(before)
    new = settings(now)
    return [
        {"key": key, "before": old.get(key), "now": new.get(key)}
        for key in sorted(old.keys() | new.keys())
        if old.get(key) != new.get(key)
    ]
