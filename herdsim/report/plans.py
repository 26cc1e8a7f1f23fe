"""Each scenario's bulls by mating season, as a table and as advice in a sentence."""

import math

import polars as pl

from herdsim.findings import counted, some
from herdsim.report.wording import Calendar, docked, number
from herdsim.results.stored_run import Row, StoredRun

STATUS = ("carrier_of", "homozygous_for", "untested_for")
# A chosen team is the result itself; a whole catalogue is background.
CHOSEN = ("optimised", "penalty", "sequence")
MOST_CHOSEN, MOST_OTHERS = 60, 10


def spans(run: StoredRun) -> pl.DataFrame:
    """sire_plan.csv with `first_year` and `last_year` in place of `year`, joining years with one team."""
    plan = run.sire_plan.sort("scenario", "year", "bull_id")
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


def first_team(run: StoredRun, scenario: str) -> tuple[int, pl.DataFrame] | None:
    """The first year of a scenario that chooses its bulls, and that year's, the most used first."""
    sires = run.settings["scenarios"][scenario]["sires"]
    team = run.sire_plan.filter(scenario=scenario, year=sires["from_year"])
    if sires["policy"] not in ("optimised", "penalty") or team.is_empty():
        return None
    return sires["from_year"], team.sort("share", "bull_id", descending=[True, False])


def advice(run: StoredRun, scenario: str) -> str | None:
    """What to do about a plan: the bulls to use now, and how to buy the next ones."""
    if not (first := first_team(run, scenario)):
        return None
    year, team = first
    named = team.filter(~pl.col("new").fill_null(False))["bull_id"].unique(maintain_order=True)
    season = f"for the matings of {Calendar.of(run).season(year)}"
    bulls = f"use {counted(len(named), 'bull')} {season} ({some(named, 3)})" if len(named) else ""
    steps = ["keep today's bulls at first"] if year > 1 else []
    steps += filter(None, [bulls, *_buying(run, scenario)])
    text = ", and ".join(steps) if len(steps) <= 2 else "; ".join(steps)
    return f"{text[0].upper()}{text[1:]}." if text else None


def _buying(run: StoredRun, scenario: str) -> list[str]:
    if run.settings["scenarios"][scenario].get("future_bulls", {}).get("model") != "bred":
        return []
    wanted = {row["locus"] for row in run.loci if row["goal"] == "introduce"}
    rows = run.table("penalties").filter(pl.col("penalty") > 0, scenario=scenario)
    by_breed = {
        breed: dict(own.sort("penalty", "locus", descending=[True, False])["locus", "penalty"].rows())
        for (breed,), own in rows.sort("breed").group_by("breed", maintain_order=True)
    }
    if not by_breed:
        return ["buy young bulls on merit alone"]
    in_use = run.sire_plan.filter(scenario=scenario)["breed"].n_unique()
    if len(by_breed) >= in_use and all(own == next(iter(by_breed.values())) for own in by_breed.values()):
        by_breed = {"": next(iter(by_breed.values()))}
    steps = []
    for breed, penalties in by_breed.items():
        young = f"young {breed}".strip()
        names = {locus: f"the other {locus} allele" if locus in wanted else locus for locus in penalties}
        if banned := [names[locus] for locus, points in penalties.items() if math.isinf(points)]:
            steps.append(f"buy no {young} carriers of {some(banned, 6)}")
        if finite := {names[locus]: points for locus, points in penalties.items() if math.isfinite(points)}:
            steps.append(f"dock {young} carriers {docked(finite)}")
    return steps


def penalties(run: StoredRun, scenario: str, loci: list[str]) -> Row | None:
    """A row for each variant that is docked, and a column for each breed."""
    rows = run.table("penalties").filter(scenario=scenario)
    points = {(locus, breed): value for locus, breed, value in rows["locus", "breed", "penalty"].rows()}
    breeds = sorted({breed for _, breed in points})
    cells = {
        locus: ["ban" if math.isinf(value) else number(value) for value in values]
        for locus in loci
        if any(values := [points.get((locus, breed), 0) for breed in breeds])
    }
    has_breeds = run.sire_plan["breed"].is_not_null().any()
    return {"breeds": breeds if has_breeds else ["Points"], "loci": cells} if cells else None


def teams(run: StoredRun) -> list[list[Row]]:
    """For each scenario, a team for each breed of bulls, with shares within the breed."""
    plan = spans(run).with_columns(
        share=pl.coalesce("share_in_breed", "share"), new=pl.col("new").fill_null(False)
    )
    return [
        [
            {"breed": breed}
            | _team(own, MOST_CHOSEN if scenario["sires"]["policy"] in CHOSEN else MOST_OTHERS, run.loci)
            for (breed,), own in plan.filter(scenario=name)
            .sort("breed")
            .group_by("breed", maintain_order=True)
        ]
        for name, scenario in run.settings["scenarios"].items()
    ]


def status(bull: Row, loci: list[Row]) -> Row:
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
            pl.col("name", "merit", "new", *STATUS).first(),
            pl.col("first_year").min(),
            pl.col("last_year").max(),
            use=(share * (pl.col("last_year") - pl.col("first_year") + 1)).sum(),
        )
        .sort("new", "use", "bull_id", descending=[True, True, False])
    )
    shown = bulls.head(most).sort("new", "first_year", "last_year", maintain_order=True)
    is_shown = pl.col("bull_id").is_in(shown["bull_id"].implode())
    periods = (
        plan.group_by("first_year", "last_year")
        .agg(
            merit=pl.when(rated.any() & (rated | ~pl.col("new")).all()).then(
                (share * pl.col("merit")).sum() / share.filter(rated).sum()
            ),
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
            | status(bull, loci)
            | {"shares": [shares.get((bull["bull_id"], year)) for year in periods["first_year"]]}
            for bull in shown.to_dicts()
        ],
        "has_wanted": any(locus["goal"] == "introduce" for locus in loci),
        "others": bulls.height - shown.height,
        "has_merit": plan["merit"].is_not_null().any(),
    }
