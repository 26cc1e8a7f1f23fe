"""The tables of the mating lists, and keeping them on disk. docs/outputs.md describes their columns."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path

import polars as pl

MATINGS = "matings"
SCHEMAS: dict[str, dict[str, type[pl.DataType]]] = {
    MATINGS: {
        **dict.fromkeys(("herd_id", "animal_id", "bull_id", "second_bull_id", "third_bull_id"), pl.String),
        **dict.fromkeys(("inbreeding", "p_affected", "value", "test_value"), pl.Float64),
        **dict.fromkeys(("remark", "semen"), pl.String),
        **dict.fromkeys(("pedigree_depth", "cow_inbreeding", "matings_left"), pl.Float64),
    },
    "mating_farms": {
        "herd_id": pl.String,
        **dict.fromkeys(("cows", "mated", "no_bull", "over_limit", "beyond_share"), pl.Int64),
        **dict.fromkeys(("affected", "affected_random", "inbreeding", "inbreeding_random"), pl.Float64),
        "inbreeding_checked": pl.Int64,
        **dict.fromkeys(("pedigree_depth", "value", "value_random", "straw_cost"), pl.Float64),
        "cows_to_test": pl.Int64,
        "test_gain": pl.Float64,
    },
    "mating_straws": {
        **dict.fromkeys(("herd_id", "bull_id", "name", "semen"), pl.String),
        "straws": pl.Int64,
        "price": pl.Float64,
    },
    "mating_avoid": {"herd_id": pl.String, "bull_id": pl.String, "locus": pl.String, "cows": pl.Int64},
    "cows_to_test": {
        "herd_id": pl.String,
        "animal_id": pl.String,
        "test_value": pl.Float64,
        "locus": pl.String,
        "p_carrier": pl.Float64,
    },
}
ListTables = dict[str, pl.DataFrame]  # by the names of SCHEMAS
_ROWS_IN_A_GROUP = 100_000


def joined(blocks: Iterable[ListTables]) -> ListTables:
    """Join the tables of several blocks of farms, in memory.

    Args:
        blocks: The tables of each block, in order.

    Returns:
        Every table, even if there is no block.
    """
    parts = {name: [pl.DataFrame(schema=schema)] for name, schema in SCHEMAS.items()}
    for block in blocks:
        for name, table in block.items():
            parts[name].append(table)
    return {name: pl.concat(tables) for name, tables in parts.items()}


def save_blocks(blocks: Iterable[ListTables], folder: Path) -> None:
    """Write the tables of several blocks of farms as they are made, so that only one is ever in memory.

    Args:
        blocks: The tables of each block, in order.
        folder: Where to write them, for `join_saved`.
    """
    folder.mkdir(parents=True, exist_ok=True)
    for number, block in enumerate(blocks):
        for name, table in block.items():
            with (folder / f"{name}-{number:06}.parquet").open("wb") as file:
                table.write_parquet(file, compression="lz4", statistics=False)


def join_saved(parts: Sequence[Path], folder: Path) -> None:
    """Write each table as one file, whose bytes do not depend on how the farms were divided.

    Args:
        parts: Folders from `save_blocks`, in the order of their farms.
        folder: Where to write NAME.parquet for each table.
    """
    import pyarrow.parquet as pq  # slow to import

    folder.mkdir(parents=True, exist_ok=True)
    for name, schema in SCHEMAS.items():
        waiting = pl.DataFrame(schema=schema)
        with ExitStack() as stack:
            file = stack.enter_context((folder / f"{name}.parquet").open("wb"))
            writer = stack.enter_context(
                pq.ParquetWriter(file, waiting.to_arrow().schema, compression="zstd")
            )
            for path in (path for part in parts for path in sorted(part.glob(f"{name}-*.parquet"))):
                waiting = pl.concat([waiting, pl.read_parquet(path.read_bytes())])
                while waiting.height > _ROWS_IN_A_GROUP:
                    writer.write_table(waiting.head(_ROWS_IN_A_GROUP).rechunk().to_arrow())
                    waiting = waiting.slice(_ROWS_IN_A_GROUP)
            writer.write_table(waiting.rechunk().to_arrow())


def load_tables(folder: Path, names: Iterable[str], herd_ids: Sequence[str] | None = None) -> ListTables:
    """Read tables that `join_saved` wrote.

    Args:
        folder: Where they are.
        names: Which of SCHEMAS to read.
        herd_ids: The farms whose rows are wanted, or None for all.

    Returns:
        The tables, by name.
    """
    tables = {}
    for name in names:
        with (folder / f"{name}.parquet").open("rb") as file:
            rows = pl.scan_parquet(file)
            if herd_ids is not None:
                rows = rows.filter(pl.col("herd_id").is_in(list(herd_ids)))
            tables[name] = rows.collect()
    return tables
