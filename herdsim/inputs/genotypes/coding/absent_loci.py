"""Loci that one file, or every file, lacks."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

import polars as pl

from herdsim.findings import Finding, HerdsimError, some
from herdsim.inputs.genotypes.chromosomes import normalise
from herdsim.inputs.genotypes.coding.codes import Coded
from herdsim.inputs.genotypes.coding.sites import ASSEMBLIES
from herdsim.inputs.genotypes.sources import file_error
from herdsim.inputs.genotypes.variants import Listing, Marker, place_of
from herdsim.loci import Locus

_NEAREST = 3
_SHORTLIST = 30


@dataclass(frozen=True)
class Searched:
    coded: Coded
    listing: Callable[[], Listing]
    has_positions: bool

    @property
    def loci(self) -> set[str]:
        return {site.locus for site in self.coded.calls.sites} | self.coded.refused


def absences(files: Sequence[Searched], loci: Sequence[Locus], all_read: bool) -> Iterator[Finding]:
    somewhere = set().union(*(file.loci for file in files))
    if nowhere := [locus for locus in loci if locus.name not in somewhere]:
        yield from _not_found(files, nowhere, all_read)

    # Per-chromosome files of the same animals lack nothing between them.
    groups: list[list[Searched]] = []
    for file in files:
        ids = file.coded.calls.samples["sample_id"]
        same = (group for group in groups if group[0].coded.calls.samples["sample_id"].equals(ids))
        if group := next(same, None):
            group.append(file)
        else:
            groups.append([file])
    for group in groups:
        lacking = somewhere.difference(*(file.loci for file in group))
        if not lacking:
            continue
        message = (
            f"{some((file.coded.calls.path for file in group), 2)}: no variant for {some(sorted(lacking))}. "
            "These animals' genotypes there are unknown, unless another file has them."
        )
        if not group[0].has_positions and any(
            not locus.variant_id for locus in loci if locus.name in lacking
        ):
            message += " The file has no positions, so only a variant_id can find a locus in it."
        yield Finding("warning", "locus_not_in_file", message)


def _not_found(files: Sequence[Searched], loci: list[Locus], all_read: bool) -> Iterator[Finding]:
    near: dict[str, set[tuple[int, str]]] = {locus.name: set() for locus in loci}
    alike: dict[str, set[str]] = {locus.name: set() for locus in loci}
    chromosomes: set[str] = set()
    faults: list[Finding] = []
    for batch in _listings(files, faults):
        names = {name: normalise(name) for name in batch["chrom"].drop_nulls().unique()}
        chromosomes.update(names.values())
        for locus in loci:
            if place := place_of(locus):
                near[locus.name].update(_near(batch, [n for n in names if names[n] == place[0]], place[1]))
            if locus.variant_id:
                alike[locus.name].update(_alike(batch, locus.variant_id))

    yield from faults

    searched = some(file.coded.calls.path for file in files) + (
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
        message += " Correct the loci table, or add a file that has the variant."
        yield Finding("error", "locus_not_found", message, locus.name)


def _listings(files: Sequence[Searched], faults: list[Finding]) -> Listing:
    for file in files:
        try:
            yield from file.listing()
        except (HerdsimError, OSError) as error:  # in a part that the first reading had no need of
            faults.append(file_error(error, file.coded.calls.path))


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
