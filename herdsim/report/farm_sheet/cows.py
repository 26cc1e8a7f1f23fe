"""A farm's carriers, the bulls to keep them from, and the cows worth testing.

A tested carrier and a probable one are always kept apart.
"""

from dataclasses import dataclass

import polars as pl

from herdsim.report.farm_sheet.records import FarmRecords
from herdsim.report.terms import PROBABLE
from herdsim.results.stored_run import Row


@dataclass(frozen=True)
class VariantOnFarm:
    """Who has a variant, among the farm's animals and the bulls on its order."""

    locus: Row  # its row of loci.csv
    called: int
    one_copy: list[str]  # tested
    two_copies: list[str]  # tested
    probable: list[tuple[str, float]]  # untested, each with her chance
    carrier_bulls: list[str]
    untested_bulls: list[str]

    @property
    def tested_carriers(self) -> list[str]:
        return [*self.two_copies, *self.one_copy]

    @property
    def cows_at_risk(self) -> list[str]:
        """The tested and the probable carriers."""
        return [*self.tested_carriers, *(animal for animal, _ in self.probable)]

    @property
    def has_risky_bulls(self) -> bool:
        return bool(self.carrier_bulls or self.untested_bulls)


def variant_on_farm(locus: Row, farm: FarmRecords, bulls: pl.DataFrame) -> VariantOnFarm:
    """Sort the animals and the bulls by what is known of them at one locus.

    Args:
        locus: A row of loci.csv.
        farm: The farm's records.
        bulls: The rows of genotypes.parquet for the bulls on its order.
    """
    ids = farm.animals["animal_id"]
    codes = farm.genotypes.get_column(locus["locus"])
    bull_codes = bulls.get_column(locus["locus"])
    probable = []
    if farm.chances is not None:
        chances = farm.chances.get_column(locus["locus"])
        is_probable = codes.is_null() & (chances >= PROBABLE)
        probable = list(zip(ids.filter(is_probable), chances.filter(is_probable), strict=True))
    return VariantOnFarm(
        locus=locus,
        called=codes.count(),
        one_copy=ids.filter(codes == 0).to_list(),
        two_copies=ids.filter(codes == -1).to_list(),
        probable=probable,
        carrier_bulls=bulls["animal_id"].filter(bull_codes < 1).to_list(),
        untested_bulls=bulls["animal_id"].filter(bull_codes.is_null()).to_list(),
    )


def at_risk(variants: list[VariantOnFarm]) -> Row:
    """The number of `tested` carriers of any of them, of further `probable` ones, and the risky `bulls`."""
    tested = {animal for variant in variants for animal in variant.tested_carriers}
    probable = {animal for variant in variants for animal, _ in variant.probable} - tested
    bulls = {bull for variant in variants for bull in [*variant.carrier_bulls, *variant.untested_bulls]}
    return {"tested": len(tested), "probable": len(probable), "bulls": sorted(bulls)}


def cows_to_test(farm: FarmRecords, lethals: list[VariantOnFarm]) -> list[Row]:
    """The cows whose test is worth most, best first: `animal_id`, `locus` and her `p_carrier` there.

    With a priced mating list they are those whose test pays for itself. Otherwise they are the probable
    carriers of a lethal that a bull on the order may carry, since only then can the result change a mating.
    """
    if farm.mating_list and farm.mating_list.totals["cows_to_test"] is not None:
        return farm.mating_list.to_test.to_dicts()
    rows = [
        {"animal_id": animal, "locus": variant.locus["locus"], "p_carrier": chance}
        for variant in lethals
        if variant.has_risky_bulls
        for animal, chance in variant.probable
    ]
    best_first: dict[str, Row] = {}
    for row in sorted(rows, key=lambda row: -row["p_carrier"]):
        best_first.setdefault(row["animal_id"], row)
    return list(best_first.values())


def related_bulls(farm: FarmRecords) -> list[tuple[str, int]]:
    """The bulls on the order that are too closely related to some of the cows, each with how many."""
    if not farm.mating_list:
        return []
    return farm.mating_list.to_avoid.filter(pl.col("locus").is_null()).select("bull_id", "cows").rows()
