"""A sheet with a row for each animal and a column for each SNP."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import polars as pl

from herdsim.config.genotypes import GenotypeSource
from herdsim.findings import Finding, HerdsimError
from herdsim.inputs.genotypes.formats import columns
from herdsim.inputs.genotypes.formats.lab import cells, headings
from herdsim.inputs.genotypes.formats.lab.layout import read_layout
from herdsim.inputs.genotypes.formats.samples import sample_table
from herdsim.inputs.genotypes.formats.text import shown
from herdsim.inputs.genotypes.sources import FileSet
from herdsim.inputs.genotypes.variants import LISTING_SCHEMA, Extract, Marker, Variant, Wanted

# Gives the rows below the header: their `line`, and the columns at these places under these names.
Columns = Callable[[dict[str, int]], pl.DataFrame]


def read(files: FileSet, wanted: Wanted) -> Extract:
    layout = read_layout(files.path, wanted)
    source = files.source

    def take(keep: dict[str, int]) -> pl.DataFrame:
        batches = columns.batches(layout.path, len(layout.names), keep, layout.delimiter, layout.header_line)
        return pl.concat(list(batches) or [pl.DataFrame(schema=dict.fromkeys(["line", *keep], pl.String))])

    return extract(layout.path, layout.names, take, source, wanted)


def extract(path: Path, names: list[str], take: Columns, source: GenotypeSource, wanted: Wanted) -> Extract:
    snps = headings.call_columns(names, wanted)
    ids = headings.id_columns(path, names, source, is_report=False)
    findings = []
    if not ids:
        if any(0 in places for places in snps.values()):
            raise HerdsimError(f"{path} has no column of animal IDs. Add one, headed animal_id.")
        ids = [0]
        message = f"{path}: the first column, {shown(names[0])}, is taken for the animals' IDs."
        findings.append(Finding("note", "sample_column", f"{message} `sample_column` names another."))
    keep = dict(zip(("name", "other"), ids, strict=False))
    keep |= {f"at {place}": place for places in snps.values() for place in places}
    rows = take(keep).filter(pl.any_horizontal(pl.col(*keep) != ""))
    if "" in rows["name"]:
        line = rows.filter(name="")["line"][0]
        raise HerdsimError(
            f"{path}, line {line}: no ID under {shown(names[ids[0]])}. Fill it in, or delete the row."
        )
    samples = sample_table(path, rows["name"])
    if "other" in keep:
        samples = samples.with_columns(other_id=rows["other"])

    variants = []
    for name, places in snps.items():
        parts = [rows[f"at {place}"] for place in places]
        if len(parts) == 2 and all((part.str.len_chars() == 1).any() for part in parts):
            parts = [parts[0] + "/" + parts[1]]
        if len(parts) > 1:
            variant = Variant.unreadable(
                Marker.of(name), (), f"{len(parts)} columns hold its calls. Keep one"
            )
        else:
            variant = _variant(name, rows.select("line", call=parts[0]).with_row_index("sample"), source)
        variants.append(variant if name in wanted.ids else replace(variant, locus=name))
    listing = pl.DataFrame([(None, None, name) for name in names], LISTING_SCHEMA, orient="row")
    return Extract(
        "sheet",
        samples,
        variants,
        lambda: [listing],
        has_positions=False,
        id_columns=tuple(names[place] for place in ids),
        findings=findings,
    )


def _variant(name: str, rows: pl.DataFrame, source: GenotypeSource) -> Variant:
    rows = rows.with_columns(pl.col("call").str.replace("|", "/", literal=True))
    # Elsewhere 0 is a no-call, but among counts of an allele it is a genotype.
    spellings = rows["call"].unique()
    counts = spellings.str.contains(r"^(-1|[012]([.,][0-9]+)?)$")
    if counts.any() and not any(any(cells.pair_of(call) or ()) for call in spellings):
        fault = (
            "the calls are numbers, which do not say which allele they count. Write them as letters, such as "
            "CT, or make the column a status column of the animals table"
        )
        return Variant.unreadable(Marker.of(name), (), fault)
    variant = cells.variant(Marker.of(name), rows, rows.height, source)
    if variant.fault and not variant.alleles:
        fault = f"{variant.fault}. Statuses such as 'carrier' belong in a column of the animals table"
        return replace(variant, fault=fault)
    return variant
