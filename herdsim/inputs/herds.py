"""The herds table → each farm's region and true size."""

import polars as pl

from herdsim.config import Config
from herdsim.findings import Finding
from herdsim.inputs.animals import BREED_FALLBACKS, BREED_HEADINGS, HERD_HEADINGS, REGION_HEADINGS
from herdsim.inputs.tables.numbers import whole_numbers
from herdsim.inputs.tables.reading import read_table
from herdsim.limits import MAX_HERD_SIZE

COLUMNS = {
    "herd_id": [*HERD_HEADINGS, "id"],
    "region": REGION_HEADINGS,
    "breed": BREED_HEADINGS,
    "main_size": ["cows", "main", "main herd", "main herd size", "herd size", "milking cows"],
    "replacement_size": ["heifers", "replacement", "replacements", "replacement herd size", "young stock"],
}


def read_herds(config: Config, findings: list[Finding], frame: pl.DataFrame | None) -> pl.DataFrame | None:
    """herd_id, row, region, breed, main_size and replacement_size, for the rows without errors."""
    table = read_table(config, "herds", COLUMNS, ("herd_id",), findings, frame, BREED_FALLBACKS)
    if table is None:
        return None
    table.check_key("herd_id")
    herds = pl.DataFrame(
        {"herd_id": table.text("herd_id"), "row": table.rows}
        | {name: table.categories(name).cast(pl.String) for name in ("region", "breed")}
        | {
            size: whole_numbers(table, size, config.decimal_mark, 0, MAX_HERD_SIZE)
            for size in ("main_size", "replacement_size")
        }
    )
    return herds.filter(~table.refused)
