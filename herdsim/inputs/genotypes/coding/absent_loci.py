"""Loci that one file, or every file, lacks."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches

import polars as pl

from herdsim.findings import Finding, HerdsimError, some
from herdsim.inputs.genotypes.chromosomes import normalise
from herdsim.inputs.genotypes.coding.codes import Coded
from herdsim.inputs.genotypes.coding.sites import ASSEMBLIES
from herdsim.inputs.genotypes.sources import file_error
from herdsim.inputs.genotypes.variants import Listing, Marker, can_be_found, place_of
from herdsim.loci import Locus

_NEAREST = 3
_SHORTLIST = 30


def gaps(files: Sequence[Coded], loci: Sequence[Locus]) -> Iterator[Finding]:
    """Loci that some files have and others lack."""
    # Per-chromosome files of the same animals lack nothing between them.
    groups: dict[tuple[int, int], list[Coded]] = {}
    for file in files if len(files) > 1 else ():
        ids = file.calls.samples["sample_id"]
        groups.setdefault((len(ids), hash(ids.hash().to_numpy().tobytes())), []).append(file)
    somewhere = set().union(*(file.loci for file in files))
    lacking: dict[frozenset[str], list[Coded]] = {}
    for group in groups.values():
        if names := somewhere.difference(*(file.loci for file in group)):
            lacking.setdefault(frozenset(names), []).extend(group)
    for absent, group in lacking.items():
        message = (
            f"{some((file.calls.path for file in group), 2)}: no variant for {some(sorted(absent))}. "
            "These animals' genotypes there are unknown, unless another file has them."
        )
        by_position = any(not locus.variant_id for locus in loci if locus.name in absent)
        if by_position and not all(file.has_positions for file in group):
            message += " The file has no positions, so only a variant_id can find a locus in it."
        yield Finding("warning", "locus_not_in_file", message)


def not_found(files: Sequence[Coded], loci: Sequence[Locus], findings: list[Finding]) -> dict[str, str]:
    """What to say of each locus that no file has. A fault that the search meets is added to `findings`."""
    somewhere = set().union(*(file.loci for file in files))
    nowhere = [locus for locus in loci if locus.name not in somewhere]
    messages = {
        locus.name: f"Locus {locus.name} cannot be looked up in the genotype files: "
        "give its variant_id, or both chrom and pos, in the loci table."
        for locus in nowhere
    }
    if sought := [locus for locus in nowhere if can_be_found(locus)]:
        messages |= _with_nearest(files, sought, findings)
    return messages


def _with_nearest(
    files: Sequence[Coded], loci: list[Locus], faults: list[Finding]
) -> Iterator[tuple[str, str]]:
    all_read = not any(fault.topic == "genotype_file" for fault in faults)
    near: dict[str, set[tuple[int, str]]] = {locus.name: set() for locus in loci}
    alike: dict[str, set[str]] = {locus.name: set() for locus in loci}
    chromosomes: set[str] = set()
    for batch in _listings(files, faults):
        names = {name: normalise(name) for name in batch["chrom"].drop_nulls().unique()}
        chromosomes.update(names.values())
        for locus in loci:
            if place := place_of(locus):
                near[locus.name].update(_near(batch, [n for n in names if names[n] == place[0]], place[1]))
            if locus.variant_id:
                alike[locus.name].update(_alike(batch, locus.variant_id))

    searched = some(file.calls.path for file in files) + (
        "" if all_read else " (the files that could be read)"
    )
    for locus in loci:
        sought = Marker.of(locus.variant_id, locus.chrom, locus.pos)
        message = f"Locus {locus.name}: {sought} is not found in {searched}."
        if locus.variant_id:
            by_lower = {name.lower(): name for name in sorted(alike[locus.name])}
            closest = [
                by_lower[name] for name in get_close_matches(locus.variant_id.lower(), by_lower, _NEAREST)
            ]
            message += f" The nearest IDs are {some(closest)}." if closest else " No ID there is like it."
        if nearest := sorted(near[locus.name])[:_NEAREST]:
            listed = some(f"{marker} ({distance:,} bases away)" for distance, marker in nearest)
            message += f" The nearest variants are {listed}. {ASSEMBLIES}."
        elif (place := place_of(locus)) and chromosomes:
            listed = some(sorted(chromosomes, key=lambda name: (len(name), name)))
            message += f" No variant is on chromosome {place[0]}, only on {listed}."
        if place_of(locus) and not locus.variant_id and not all(file.has_positions for file in files):
            message += " A FinalReport without positions needs the locus's variant_id."
        if not place_of(locus) and any(file.is_gvcf for file in files):
            message += " A gVCF's reference blocks have no IDs, so it needs the locus's chrom and pos."
        message += " Correct the loci table, or add a file that has the variant."
        yield locus.name, message


def _listings(files: Sequence[Coded], faults: list[Finding]) -> Listing:
    for file in files:
        try:
            yield from file.listing()
        except (HerdsimError, OSError) as error:  # in a part that the first reading had no need of
            faults.append(file_error(error, file.calls.path))


def _near(batch: pl.DataFrame, chromosome_names: list[str], pos: int) -> Iterator[tuple[int, str]]:
    rows = (
        batch.filter(pl.col("chrom").is_in(chromosome_names), pl.col("pos") > 0)
        .select("chrom", "pos", "id")
        .unique()
    )
    rows = rows.with_columns(distance=(pl.col("pos") - pos).abs()).bottom_k(
        _NEAREST, by=["distance", "pos", "id"]
    )
    for chrom, position, ids, distance in rows.iter_rows():
        yield distance, str(Marker.of(ids, chrom, position))


def _alike(batch: pl.DataFrame, variant_id: str) -> list[str]:
    """A shortlist by shared runs of three letters: difflib is too slow for a whole chip."""
    name = variant_id.lower()[:60]
    runs = sorted({name[start : start + 3] for start in range(max(1, len(name) - 2))})
    lower = pl.col("id").str.to_lowercase()
    shared = pl.sum_horizontal(lower.str.contains(run, literal=True) for run in runs)
    ranked = batch.select("id").unique().with_columns(shared=shared, length=pl.col("id").str.len_bytes())
    return ranked.top_k(_SHORTLIST, by=["shared", "length", "id"], reverse=[False, True, True])[
        "id"
    ].to_list()
