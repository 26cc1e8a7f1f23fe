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
    observed_homozygous samples matched unmatched count
"""
_DECIMAL = """
    threshold start_freq p_reached value se p05 p95 difference difference_se share merit merit_given_up cost
    penetrance call_rate freq carrier_rate bull_freq expected_free expected_heterozygous expected_homozygous
    p_value
"""
WHOLE, DECIMAL = frozenset(_WHOLE.split()), frozenset(_DECIMAL.split())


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

    def scan(self, name: str, part: str = "tables") -> pl.LazyFrame:
        parquet, csv = (self.folder / part / f"{name}.{suffix}" for suffix in ("parquet", "csv"))
        if parquet.is_file():
            return pl.scan_parquet(parquet, glob=False)
        if not csv.is_file():
            raise HerdsimError(f"{self.folder / part} lacks the table {name}. Run `herdsim run` again")
        with csv.open(encoding="utf-8") as lines:
            columns = lines.readline().rstrip("\r\n").split(",")
        schema = {column: pl.Float64 if column in WHOLE | DECIMAL else pl.String for column in columns}
        return pl.scan_csv(csv, schema=schema, glob=False).with_columns(
            pl.col(column).cast(pl.Int64) for column in columns if column in WHOLE
        )

    def table(self, name: str, part: str = "tables") -> pl.DataFrame:
        return self.scan(name, part).collect()

    def at_level(self, name: str, *levels: str) -> pl.DataFrame:
        return self.scan(name).filter(pl.col("level").is_in(levels)).collect()

    @cached_property
    def loci(self) -> list[Row]:
        return self.table("loci").to_dicts()

    @cached_property
    def measures(self) -> dict[tuple[str, str, str | None, float | None], Row]:
        """The rows of scenarios.csv by scenario, measure, locus and threshold."""
        rows = self.table("scenarios").to_dicts()
        return {(row["scenario"], row["measure"], row["locus"], row["threshold"]): row for row in rows}

    def bull_genotypes(self) -> pl.DataFrame:
        ids = self.table("bulls").lazy().select(animal_id="bull_id")
        return self.scan("genotypes").join(ids, on="animal_id", how="semi").sort("animal_id").collect()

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
