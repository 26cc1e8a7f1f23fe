"""A FinalReport with a row for each sample and SNP."""

from collections.abc import Iterator

import polars as pl

from herdsim.config.genotypes import GenotypeSource
from herdsim.findings import HerdsimError
from herdsim.inputs.genotypes.formats import columns
from herdsim.inputs.genotypes.formats.lab import cells, headings
from herdsim.inputs.genotypes.formats.lab.layout import ReportLayout, read_layout
from herdsim.inputs.genotypes.formats.samples import repeated_samples, sample_table
from herdsim.inputs.genotypes.sources import FileSet
from herdsim.inputs.genotypes.variants import Extract, Listing, Marker, Wanted

# The titles that each column may have, without case or punctuation, the preferred one first.
_TITLES = {
    "id": ("snpname", "snpid", "snp", "markername", "marker"),
    "score": ("gcscore",),
    "chrom": ("chr", "chromosome", "chrom"),
    "pos": ("position", "pos"),
}
_UNNAMED = "unnamed"


def read(files: FileSet, wanted: Wanted) -> Extract:
    layout = read_layout(files.path, wanted)
    source = files.source
    titles = [headings.plain(name) for name in layout.names]
    codings = [title.removeprefix("allele1") or _UNNAMED for title in titles if title.startswith("allele1")]
    coding = _chosen_coding(layout, source, codings)
    ids = headings.id_columns(layout.path, layout.names, source, is_report=True)
    keep = _columns(layout, titles, coding, ids)

    names: dict[str, str] = {}  # each ID, and what the other column of IDs calls the sample
    kept = []
    ab = False
    for batch in _batches(layout, keep):
        if "" in batch["name"]:
            line = batch.filter(name="")["line"][0]
            other = f", or set `sample_column: {layout.names[ids[1]]}`" if "other" in keep else ""
            raise HerdsimError(
                f"{layout.path}, line {line}: no sample ID. Fill it in, or delete the row{other}."
            )
        firsts = batch[batch["name"].arg_unique()]
        names |= zip(firsts["name"], firsts["other" if "other" in keep else "name"], strict=True)
        # Adding "" copies the text. Without it, each kept row would hold its whole block in memory.
        kept.append(wanted.rows(batch).with_columns(pl.col(pl.String) + ""))
        ab = ab or (batch["second"] == "B").any()
    if not kept:
        raise HerdsimError(f"{layout.path} has no rows below its header. Export the FinalReport again.")
    samples = sample_table(layout.path, list(names))
    if "other" in keep:
        samples = samples.with_columns(other_id=pl.Series(list(names.values())))
    rows = pl.concat(kept).with_columns(
        sample=pl.col("name").cast(pl.Enum(samples["sample_id"])).to_physical(),
        call=pl.concat_str("first", "second", separator="/"),
    )

    variants = []
    for (snp, chrom, pos), calls in rows.group_by("id", "chrom", "pos", maintain_order=True):
        if (marker := Marker.of(snp, chrom, pos)) not in wanted:
            continue
        if (repeats := ~calls["name"].is_first_distinct()).any():
            again = calls.filter(repeats)
            error = repeated_samples(layout.path, again["name"])
            hint = ""
            if "other" in keep:
                hint = f" If {layout.names[ids[-1]]} names the animals, set `sample_column`."
            raise HerdsimError(f"{error} The first repeat is on line {again['line'][0]}, for {snp}.{hint}")
        variants.append(cells.variant(marker, calls, samples.height, source))
    return Extract(
        "finalreport",
        samples,
        variants,
        lambda: _listing(layout, keep),
        has_positions="pos" in keep,
        has_scores="score" in keep,
        id_columns=tuple(layout.names[place] for place in ids),
        coding=coding if coding != _UNNAMED else "ab" if ab else None,
        other_codings=tuple(other for other in codings if other != coding),
        findings=layout.miscounts(samples.height),
    )


def _chosen_coding(layout: ReportLayout, source: GenotypeSource, codings: list[str]) -> str:
    if source.coding in codings:
        return source.coding
    if len(codings) <= 1:
        return codings[0] if codings else _UNNAMED
    # An allele map is written for one coding, and at A/T or C/G it would fit the wrong one too.
    if "forward" in codings and not source.coding and not source.allele_map:
        return "forward"
    letters = "allele map starts from" if source.allele_map else "loci table is written in"
    raise HerdsimError(
        f"{layout.path} has the codings {', '.join(codings)}. "
        f"Set `coding` in its entry of `genotypes` to the one of these that the {letters}."
    )


def _columns(layout: ReportLayout, titles: list[str], coding: str, ids: list[int]) -> dict[str, int]:
    suffix = "" if coding == _UNNAMED else coding
    keep = dict(zip(("name", "other"), ids, strict=False))
    for column, choices in (
        _TITLES | {"first": (f"allele1{suffix}",), "second": (f"allele2{suffix}",)}
    ).items():
        if title := next((choice for choice in choices if choice in titles), None):
            keep[column] = titles.index(title)
    required = {"id": "SNP Name", "name": "Sample ID", "first": "Allele1", "second": "Allele2"}
    if absent := [title for column, title in required.items() if column not in keep]:
        raise HerdsimError(
            f"{layout.path}, line {layout.header_line}: no column for {' or '.join(absent)}. "
            "Export the FinalReport with SNP Name, Sample ID and both alleles."
        )
    if not {"chrom", "pos"} <= keep.keys():
        keep.pop("pos", None)
    return keep


def _batches(layout: ReportLayout, keep: dict[str, int]) -> Iterator[pl.DataFrame]:
    for batch in columns.batches(layout.path, len(layout.names), keep, layout.delimiter, layout.header_line):
        if "chrom" not in keep:
            batch = batch.with_columns(chrom=pl.lit(None, pl.String))
        if "pos" in keep:
            yield columns.with_positions(
                batch.with_columns(pl.col("pos").replace(["", "NA"], "0")), layout.path
            )
        else:
            yield batch.with_columns(pos=pl.lit(None, pl.Int64))


def _listing(layout: ReportLayout, keep: dict[str, int]) -> Listing:
    distinct = pl.DataFrame()
    for batch in _batches(layout, keep):
        distinct = pl.concat([distinct, batch.select("chrom", "pos", "id")], how="diagonal").unique()
    yield distinct
