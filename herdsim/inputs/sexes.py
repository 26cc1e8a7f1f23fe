"""A table's column `sex` → who is male, and which females cannot breed."""

import polars as pl

from herdsim.inputs.tables.headings import plain
from herdsim.inputs.tables.table import Table

COLUMNS = {"sex": ["gender"]}
FALLBACKS = {"sex": [["gendr"], ["sex code"]]}
# 1 and 2 are as in PLINK and in pedigree files. FemaleNeuter, MaleNeuter and MaleCryptorchid are ICAR's.
_WORDS = {
    "female": "f 2 cow cows heifer heifers fem females heifer_calf female_calf",
    "male": (
        "m 1 bull bulls males bull_calf male_calf steer steers bullock ox castrate castrated castrated_male "
        "male_castrated male_neuter neutered_male male_cryptorchid cryptorchid teaser"
    ),
    "freemartin": (
        "freemartins freemartin_heifer female_neuter neutered_female spayed spayed_heifer spayed_female "
        "neuter neutered sterile intersex hermaphrodite"
    ),
    "unknown": "u 0",
}


def read_sexes(table: Table) -> pl.DataFrame:
    """The columns male, null where the sex is unknown, and sterile: a freemartin or a spayed female."""
    sex = table.words("sex", _WORDS)
    codes = {plain(value) for value in table.distinct("sex") if value.isdecimal()}
    if "1" in codes and "2" not in codes and not (sex == "female").any():
        problem = "coded with 1 but no 2, so 1 could mean either sex"
        table.report(table.text("sex") == "1", "sex", problem, "Write F and M.", "bad_value")
    elif "1" in codes:
        problem = "numbers are read as in PLINK, 1 male and 2 female"
        table.report(sex == "male", "sex", problem, "If not, write F and M.", "sex_codes", "warning")
    male = (sex == "male").set((sex == "unknown").fill_null(False), None)
    return pl.DataFrame({"male": male, "sterile": (sex == "freemartin").fill_null(False)})
