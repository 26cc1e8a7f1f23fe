"""Each scenario's bulls by year, with years that have the same team put together."""

import polars as pl

from herdsim.results.stored_run import Row, StoredRun

STATUS = ("carrier_of", "homozygous_for", "untested_for")
# A chosen team is the result itself; a whole catalogue is background.
MOST_BULLS = {"optimised": 60, "penalty": 60, "sequence": 60, "catalogue": 10, "exclude_carriers": 10}


def spans(run: StoredRun) -> pl.DataFrame:
    """sire_plan.csv with `first_year` and `last_year` in place of `year`."""
    plan = run.table("sire_plan").sort("scenario", "year", "bull_id")
    parts = [plan.clear().with_columns(first_year="year", last_year="year")]
    for scenario in run.scenarios:
        previous = None
        for (year,), team in plan.filter(scenario=scenario).group_by("year", maintain_order=True):
            shares = team.select("bull_id", pl.col("share").round(6))
            if previous is None or not shares.equals(previous):
                parts.append(team.with_columns(first_year="year"))
            parts[-1] = parts[-1].with_columns(last_year=pl.lit(year, pl.Int64))
            previous = shares
    return pl.concat(parts).select("scenario", "first_year", "last_year", pl.exclude("scenario", "^.*year$"))


def teams(run: StoredRun) -> list[Row]:
    plan = spans(run)
    return [
        {"scenario": name}
        | _team(plan.filter(scenario=name), MOST_BULLS[scenario["sires"]["policy"]], run.loci)
        for name, scenario in run.settings["scenarios"].items()
    ]


def _status(bull: Row, loci: list[Row]) -> Row:
    """Lethals are set apart, and so are wanted alleles: to lack one is not to be a carrier."""
    one, two, untested = (f"; {bull[key] or ''}; " for key in STATUS)
    status: Row = {"lethals": [], "others": [], "untested": [], "wanted": []}
    for locus in loci:
        name = locus["locus"]
        copies = 2 if f"; {name}; " in two else int(f"; {name}; " in one)
        if f"; {name}; " in untested:
            status["untested"].append(name)
        elif locus["goal"] == "introduce":
            status["wanted"].append(f"{name} ×{2 - copies}")
        elif copies:
            status["others" if locus["effect"] == "neutral" else "lethals"].append(
                name + " ×2" * (copies == 2)
            )
    return status


def _team(plan: pl.DataFrame, most: int, loci: list[Row]) -> Row:
    share, rated = pl.col("share"), pl.col("merit").is_not_null()
    bulls = (
        plan.group_by("bull_id")
        .agg(
            pl.col("name", "merit", *STATUS).first(),
            pl.col("first_year").min(),
            pl.col("last_year").max(),
            use=(share * (pl.col("last_year") - pl.col("first_year") + 1)).sum(),
        )
        .sort("use", "bull_id", descending=[True, False])
    )
    shown = bulls.head(most).sort("first_year", "last_year", maintain_order=True)
    is_shown = pl.col("bull_id").is_in(shown["bull_id"].implode())
    periods = (
        plan.group_by("first_year", "last_year")
        .agg(
            merit=pl.when(rated.any()).then((share * pl.col("merit")).sum() / share.filter(rated).sum()),
            others=share.filter(~is_shown).sum(),
        )
        .sort("first_year")
    )
    shares = {
        (bull, year): value
        for bull, year, value in plan.filter(is_shown)["bull_id", "first_year", "share"].rows()
    }
    return {
        "periods": periods.to_dicts(),
        "bulls": [
            bull
            | _status(bull, loci)
            | {"shares": [shares.get((bull["bull_id"], year)) for year in periods["first_year"]]}
            for bull in shown.to_dicts()
        ],
        "has_wanted": any(locus["goal"] == "introduce" for locus in loci),
        "others": bulls.height - shown.height,
        "has_merit": plan["merit"].is_not_null().any(),
    }
