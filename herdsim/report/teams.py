"""Each scenario's bulls, by mating season, and the penalties by which they were ranked."""

import math

import polars as pl

from herdsim.config import Config
from herdsim.population.breeds import breed_key
from herdsim.report.wording import number
from herdsim.results.stored_run import Row, StoredRun

STATUS = ("carrier_of", "homozygous_for", "untested_for")
# Under these policies the team is the result itself. Under the others it is a whole catalogue.
CHOSEN = ("optimised", "penalty", "sequence")
MOST_BULLS = 60
# Today's bulls fade out under turnover, so later seasons only repeat that they are nearly gone.
MOST_SEASONS = 8


def is_lethal(locus: Row) -> bool:
    """Whether a row of loci.csv is a variant to eliminate that kills."""
    return bool(locus["goal"] == "eliminate" and locus["effect"] != "neutral")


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


def this_season(run: StoredRun, scenario: str) -> pl.DataFrame:
    """The rows of sire_plan.csv for the living bulls of the coming season, the most used first."""
    team = run.sire_plan.filter(~pl.col("new").fill_null(False), scenario=scenario, year=1)
    return team.sort(
        pl.col("share").round(9), "merit", "bull_id", descending=[True, True, False], nulls_last=True
    )


def bull_breeds_for(run: StoredRun, config: Config, breed: str | None) -> dict[str, float]:
    """The breeds of bulls that cows of `breed` get, with their shares. Empty if they get all breeds."""
    in_use = {breed_key(name): name for name in run.sire_plan["breed"].drop_nulls().unique()}
    mating = {breed_key(cows): bulls for cows, bulls in config.mating.items()}
    wished = mating.get(breed_key(breed), {breed: 1.0}) if breed else {}
    weights = {
        in_use[breed_key(name)]: weight
        for name, weight in wished.items()
        if weight and breed_key(name) in in_use
    }
    return {name: weight / sum(weights.values()) for name, weight in weights.items()}


def status(bull: Row, loci: list[Row]) -> Row:
    """What a bull's tests say.

    Args:
        bull: His row of sire_plan.csv.
        loci: Rows of loci.csv.

    Returns:
        Lists of words for the `lethals` and `others` that he carries, for the loci at which he is `untested`,
        and for his copies of `wanted` alleles. To lack a wanted allele is not to be a carrier.
    """
    found: Row = {"lethals": [], "others": [], "untested": [], "wanted": []}
    for locus in loci:
        name = locus["locus"]
        copies = unwanted_copies(bull, name)
        if copies is None:
            found["untested"].append(name)
        elif locus["goal"] == "introduce":
            found["wanted"].append(f"{name} ×{2 - copies}")
        elif copies:
            found["lethals" if is_lethal(locus) else "others"].append(f"{name} ×2" if copies == 2 else name)
    return found


def unwanted_copies(bull: Row, locus: str) -> int | None:
    """From a bull's row of sire_plan.csv, his unwanted alleles at a locus; None if he is untested."""

    def listed(column: str) -> bool:
        return f"; {locus}; " in f"; {bull[column] or ''}; "

    if listed("untested_for"):
        return None
    return 2 if listed("homozygous_for") else int(listed("carrier_of"))


def penalties(run: StoredRun, scenario: str, loci: list[str]) -> Row | None:
    """A scenario's penalties as a table: the `breeds` of its columns, and a row for each of its `loci`."""
    rows = run.table("penalties").filter(pl.col("penalty") > 0, scenario=scenario)
    points = {(locus, breed): value for locus, breed, value in rows["locus", "breed", "penalty"].rows()}
    breeds = run.table("penalties").filter(scenario=scenario)["breed"].unique().sort().to_list()
    cells = {}
    for locus in loci:
        values = [points.get((locus, breed), 0) for breed in breeds]
        if any(values):
            cells[locus] = ["no carriers" if math.isinf(value) else number(value, 2) for value in values]
    if not cells or rows["penalty"].is_infinite().all():  # a ban needs no table
        return None
    has_breeds = run.sire_plan["breed"].is_not_null().any()
    return {"breeds": breeds if has_breeds else ["Points"], "loci": cells}


def teams(run: StoredRun) -> dict[str, list[Row]]:
    """For each scenario, a table for each breed of bulls, with their shares within the breed."""
    plan = spans(run).with_columns(
        share=pl.coalesce("share_in_breed", "share"), new=pl.col("new").fill_null(False)
    )
    tables = {}
    for scenario in run.scenarios:
        by_breed = plan.filter(scenario=scenario).sort("breed").group_by("breed", maintain_order=True)
        tables[scenario] = [{"breed": breed} | _team(rows, run.loci) for (breed,), rows in by_breed]
    return tables


def _team(plan: pl.DataFrame, loci: list[Row]) -> Row:
    starts = plan["first_year"].unique().sort()
    plan = plan.filter(pl.col("first_year").is_in(starts.head(MOST_SEASONS).implode()))
    share = pl.col("share")
    bulls = (
        plan.group_by("bull_id")
        .agg(
            pl.col("name", "merit", "new", *STATUS).first(),
            pl.col("first_year").min(),
            use=(share * (pl.col("last_year") - pl.col("first_year") + 1)).sum().round(9),
        )
        .sort("new", "use", "merit", "bull_id", descending=[True, True, True, False], nulls_last=True)
    )
    shown = bulls.head(MOST_BULLS).sort("new", "first_year", descending=[True, False], maintain_order=True)
    is_shown = pl.col("bull_id").is_in(shown["bull_id"].implode())
    has_merit = pl.col("merit").is_not_null()
    mean_merit = (share * pl.col("merit")).sum() / share.filter(has_merit).sum()
    periods = (
        plan.group_by("first_year", "last_year")
        .agg(
            merit=pl.when(has_merit.any() & (has_merit | ~pl.col("new")).all()).then(mean_merit),
            others=share.filter(~is_shown).sum(),
        )
        .sort("first_year")
    )
    shares = {(bull, year): value for bull, year, value in plan["bull_id", "first_year", "share"].rows()}
    rows = [
        bull
        | status(bull, loci)
        | {"shares": [shares.get((bull["bull_id"], year)) for year in periods["first_year"]]}
        for bull in shown.to_dicts()
    ]
    return {
        "periods": periods.to_dicts(),
        "has_later_seasons": len(starts) > MOST_SEASONS,
        "bulls": rows,
        "others": bulls.height - shown.height,
        "has_wanted": any(locus["goal"] == "introduce" for locus in loci),
        "has_merit": plan["merit"].is_not_null().any(),
    }
