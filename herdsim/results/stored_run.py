"""A finished run's folder, whether it was just written or archived years ago."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from herdsim.files import read_json
from herdsim.findings import HerdsimError

Row = dict[str, Any]

# Types go by column name and are never guessed: every other column is text, so farm 007 is not farm 7.
_WHOLE = """
    year years_p05 years_p50 years_p95 cows_listed heifers_listed main_size replacement_size genotyped pos
    called heterozygous homozygous bulls_called bull_carriers observed_free observed_heterozygous
    observed_homozygous samples matched unmatched count first_p05 first_p50 first_p95 mating_year age cows
    head farms bulls working_years per_year merit_outliers
"""
_DECIMAL = """
    threshold start_freq p_reached value se p05 p95 difference difference_se share merit merit_given_up cost
    penetrance call_rate freq carrier_rate bull_freq expected_free expected_heterozygous expected_homozygous
    p_value p_returns share_in_breed penalty target bull_freq_mean main_two_wanted_mean observed_share
    bull_share chance turnover recorded_turnover recorded_turnover_se import_share merit_sd merit_effect
    difference_p05 difference_p95 affected_cost merit_cost test_cost cull_cost total discounted conceptions
    animals_tested animals_culled saving affected_saving net_cost
    stated from_relatives from_breed estimated_freq p_carrier share_of_copies contribution
"""
TYPES: dict[str, type[pl.DataType]] = (
    dict.fromkeys(_WHOLE.split(), pl.Int64)
    | dict.fromkeys(_DECIMAL.split(), pl.Float64)
    | dict.fromkeys(["chosen", "new", "tested", "in_catalogue"], pl.Boolean)
)
_TYPES_IN_ONE_TABLE = {"evidence": {"tested": pl.Float64}}  # a share of the animals, and not one bull's state
# Columns that an older herdsim did not store. They read as null.
LATER_COLUMNS = {
    "elimination": "first_p05 first_p50 first_p95 p_returns",
    "trajectories": "bull_freq_mean main_two_wanted_mean",
    "scenarios": "difference_p05 difference_p95",
    "sire_plan": "mating_year breed share_in_breed new",
    "loci": "target merit_effect",
    "herds": "breed",
    "bulls": "breed",
}
# Whole tables that it did not store, with their columns. They read as empty.
LATER_TABLES = {
    "penalties": "scenario breed locus penalty",
    "evidence": "locus tested stated from_relatives from_breed estimated_freq",
    "future_bulls": """
        scenario breed turnover working_years shares_from recorded_turnover recorded_turnover_se per_year
        import_share merit_sd merit_sd_source merit_outliers
    """,
    "money": "scenario level unit year affected_cost merit_cost test_cost cull_cost total discounted",
    "quantities": "scenario level unit year conceptions merit_given_up animals_tested animals_culled",
    "savings": "scenario compared_with saving se p05 p95 chance",
    "rule_costs": "scenario rule key merit_cost affected_saving net_cost",
}


@dataclass
class StoredRun:
    folder: Path

    @cached_property
    def record(self) -> Row:
        """The contents of run.json."""
        path = self.folder / "run.json"
        if not path.is_file():
            raise HerdsimError(f"{self.folder} holds no finished run. Run `herdsim run` first")
        return dict(read_json(path))

    @property
    def settings(self) -> Row:
        """The resolved config as it was stored, which today's config model need not accept."""
        return dict(self.record["config"])

    @property
    def scenarios(self) -> list[str]:
        return list(self.settings["scenarios"])

    @property
    def census_year(self) -> int | None:
        return self.settings.get("census_year")

    @property
    def date(self) -> str:
        return str(self.record["created"][:10])

    @property
    def inputs(self) -> list[str]:
        return [entry["path"] for entry in self.record["inputs"]]

    def scan(self, name: str, part: str = "tables") -> pl.LazyFrame:
        """The table `name` in the subfolder `part`, with today's columns whichever version wrote it."""
        parquet = self.folder / part / f"{name}.parquet"
        csv = self.folder / part / f"{name}.csv"
        later = (LATER_COLUMNS | LATER_TABLES).get(name, "").split()
        optional = {column: TYPES.get(column, pl.String) for column in later}
        if parquet.is_file():
            table = pl.scan_parquet(parquet, glob=False)
        elif csv.is_file():
            table = _scan_csv(csv)
        elif name in LATER_TABLES:
            table = pl.LazyFrame(schema=optional)
        else:
            raise HerdsimError(f"{self.folder / part} lacks the table {name}. Run `herdsim run` again")
        stored = table.collect_schema()
        return table.with_columns(
            pl.lit(None, kind).alias(column) for column, kind in optional.items() if column not in stored
        )

    def table(self, name: str, part: str = "tables") -> pl.DataFrame:
        return self.scan(name, part).collect()

    def at_level(self, name: str, *levels: str) -> pl.DataFrame:
        return self.scan(name).filter(pl.col("level").is_in(levels)).collect()

    @cached_property
    def loci(self) -> list[Row]:
        return self.table("loci").to_dicts()

    @cached_property
    def herds(self) -> pl.DataFrame:
        return self.table("herds")

    @cached_property
    def sire_plan(self) -> pl.DataFrame:
        return self.table("sire_plan")

    @cached_property
    def area_curves(self) -> pl.DataFrame:
        """The trajectories without the farms, which are nearly all of that file."""
        return self.at_level("trajectories", "population", "breed", "region")

    @cached_property
    def thresholds(self) -> dict[str, list[float]]:
        """For each locus, the thresholds that were timed, with its headline first."""
        shared = self.settings["thresholds"]
        timed = {key[2:] for key in self.measures if key[1] == "years"}
        own = {row["locus"]: row["target"] for row in self.loci if (row["locus"], row["target"]) in timed}
        return {
            row["locus"]: list(dict.fromkeys([own.get(row["locus"], shared[0]), *shared]))
            for row in self.loci
        }

    @cached_property
    def measures(self) -> dict[tuple[str, str, str | None, float | None], Row]:
        """The rows of scenarios.csv by scenario, measure, locus and threshold."""
        rows = self.table("scenarios").to_dicts()
        return {(row["scenario"], row["measure"], row["locus"], row["threshold"]): row for row in rows}

    def bull_genotypes(self) -> pl.DataFrame:
        ids = self.table("bulls").lazy().select(animal_id="bull_id")
        return self.scan("genotypes").join(ids, on="animal_id", how="semi").sort("animal_id").collect()

    @cached_property
    def farm_frequencies(self) -> pl.DataFrame:
        """`herd_id`, `locus` and the `freq` among that farm's genotyped animals."""
        if (self.folder / "tables" / "farm_frequencies.parquet").is_file():
            return self.table("farm_frequencies")  # an archive keeps these in place of the cows
        names = [locus["locus"] for locus in self.loci]
        # By position: a locus may be named like another column, or like a pattern.
        by_position = {name: str(index) for index, name in enumerate(names)}
        # Both are written in order, and saying so makes a national join several times faster.
        animals, calls = (self.scan(name).set_sorted("animal_id") for name in ("animals", "genotypes"))
        return (
            animals.select("animal_id", "herd_id")
            .join(calls.rename(by_position), on="animal_id")
            .group_by("herd_id")
            .agg(pl.col(list(by_position.values())).mean())
            .unpivot(index="herd_id", variable_name="locus", value_name="code")
            .drop_nulls("code")
            .select(
                "herd_id",
                pl.col("locus").replace_strict(list(by_position.values()), names),
                # Rounded so that one copy in 100 is not above a threshold of 0.01.
                freq=((1 - pl.col("code").cast(pl.Float64)) / 2).round(10),
            )
            .sort("herd_id", "locus")
            .collect()
        )


def deadline_year(deadline: Row, locus: str | None, census_year: int | None) -> int:
    """In years from the data, for a deadline as stored. It is below 1 if the date has passed."""
    own = deadline["loci"].get(locus) or {}
    given = own if own.get("by") or own.get("year") else deadline
    return int(given["by"] - census_year if given.get("by") else given["year"])


def _scan_csv(path: Path) -> pl.LazyFrame:
    types = TYPES | _TYPES_IN_ONE_TABLE.get(path.stem, {})
    with path.open(encoding="utf-8") as lines:
        kinds = {name: types.get(name, pl.String) for name in lines.readline().rstrip("\r\n").split(",")}
    # A whole number may have been written as 3.0.
    schema = {name: pl.Float64 if kind == pl.Int64 else kind for name, kind in kinds.items()}
    return pl.scan_csv(path, schema=schema, glob=False).with_columns(
        pl.col(name).cast(pl.Int64) for name, kind in kinds.items() if kind == pl.Int64
    )
