"""The carrier probabilities, what they rest on and where the alleles came from, as users' tables."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from herdsim.findings import Finding, some
from herdsim.model.arrays import UNKNOWN, Farms, Floats
from herdsim.planning.carriers import CarrierProbabilities, probabilities_of
from herdsim.planning.inference import InferredLocus, NamedBulls
from herdsim.population.counting import genotype_counts
from herdsim.population.population import Population
from herdsim.results.as_read import in_order_of_ids

ROWS_AT_ONCE = 8192  # to stay in the processor's cache
FEW_COWS_TESTED = 0.01  # below this share, what is known of a breed's frequency comes from its bulls
MUCH_FROM_BREED = 1 / 3
NOT_CONVERGED = 0.05  # the last round changed the probabilities by more than this share of their mean


def carrier_tables(
    population: Population, farms: Farms, inferred: Sequence[InferredLocus], parentage_error: float | None
) -> tuple[dict[str, pl.DataFrame], list[Finding]]:
    """The tables by their stems, and what the user should know of them.

    Args:
        population: With its animals and the pedigree's IDs.
        farms: As `farms_of` made them from the population and `inferred`.
        inferred: One for each locus, or none if there is no pedigree.
        parentage_error: As in the config.
    """
    probabilities = probabilities_of(population, farms)
    sources = _bulls_table(population, [each.sources for each in inferred])
    to_test = _bulls_table(population, [each.worth_testing for each in inferred])
    in_catalogue = pl.col("bull_id").is_in(population.bulls["bull_id"].implode())
    tables = {
        "carriers": carriers_table(population, probabilities),
        "evidence": _evidence_table(population, farms, inferred, probabilities),
        "source_bulls": sources.rename({"share": "share_of_copies"}),
        "bulls_to_test": to_test.select(
            "locus", "bull_id", in_catalogue=in_catalogue, p_carrier="p_carrier", contribution="share"
        ),
    }
    if not inferred:
        return tables, []
    return tables, [
        *_on_parentage(population, inferred, parentage_error),
        *_on_evidence(tables["evidence"]),
        *_on_convergence(population, inferred),
    ]


def carriers_table(population: Population, probabilities: CarrierProbabilities) -> pl.DataFrame:
    """Every present animal's and catalogue bull's chance of at least one unwanted allele, in order of ID."""
    ids, order = in_order_of_ids(population)
    no_farm = pl.repeat(None, population.bulls.height, dtype=pl.Int32, eager=True)
    farm = pl.concat([population.animals["herd"].cast(pl.Int32), no_farm]).gather(order)
    farm_names = population.herds["herd_id"]
    columns = [ids, farm_names.cast(pl.Enum(farm_names)).gather(farm)]
    chances = np.empty((len(population.loci), len(order)), np.float32)
    for start in range(0, len(order), ROWS_AT_ONCE):
        part = slice(start, start + ROWS_AT_ONCE)
        chances[:, part] = probabilities.of(order[part].astype(np.int64))[:, 0]
    columns += [pl.Series(locus.name, own) for locus, own in zip(population.loci, chances, strict=True)]
    return pl.DataFrame(columns)


def _evidence_table(
    population: Population,
    farms: Farms,
    inferred: Sequence[InferredLocus],
    probabilities: CarrierProbabilities,
) -> pl.DataFrame:
    """Each locus's estimated frequency, and the shares of the animals' genes by what speaks for them."""
    head = int(population.head.sum())
    listed = len(population.codes)
    tested = genotype_counts(population.codes).sum(axis=1)
    stated = np.bincount(population.chances["locus"].to_numpy(), minlength=len(population.loci))
    from_relatives = np.zeros(len(population.loci))
    if inferred:
        from_relatives = np.maximum(listed - tested - stated - [each.from_breed for each in inferred], 0)
    alleles = probabilities.alleles_in_animals() + _unlisted_alleles(farms)
    return pl.DataFrame(
        {
            "locus": [locus.name for locus in population.loci],
            "tested": tested / head,
            "stated": stated / head,
            "from_relatives": from_relatives / head,
            "from_breed": np.maximum(head - tested - stated - from_relatives, 0) / head,
            "estimated_freq": alleles / (2 * head),
        }
    )


def _unlisted_alleles(farms: Farms) -> Floats:
    """[locus]: the unwanted alleles to expect in the animals that the herds table adds."""
    unlisted = farms.head.sum(axis=(1, 2)) - np.diff(farms.first)
    strata = farms.posterior.strata[np.arange(len(farms)), farms.breed]
    return 2 * (unlisted[:, None] * farms.posterior.expected[strata]).sum(axis=0)


def _bulls_table(population: Population, by_locus: Sequence[NamedBulls]) -> pl.DataFrame:
    schema = pl.Schema(
        {
            "locus": pl.String,
            "bull_id": pl.String,
            "tested": pl.Boolean,
            "p_carrier": pl.Float64,
            "share": pl.Float64,
        }
    )
    parts = [pl.DataFrame(schema=schema)]
    for locus, bulls in zip(population.loci, by_locus, strict=False):
        assert population.pedigree is not None
        ids = population.pedigree.ids.gather(bulls.rows)
        columns = [[locus.name] * len(ids), ids, bulls.tested, bulls.p_carrier, bulls.share]
        parts.append(pl.DataFrame(dict(zip(schema, columns, strict=True)), schema))
    return pl.concat(parts)


def _on_parentage(
    population: Population, inferred: Sequence[InferredLocus], stated: float | None
) -> list[Finding]:
    pedigree = population.pedigree
    assert pedigree is not None
    if stated is not None or (pedigree.sire[pedigree.animal_rows] == UNKNOWN).all():
        return []
    share = np.mean([each.sire_error for each in inferred])
    if inferred[0].error_from_calls:
        basis = "That is estimated from the tested cows whose genotype their recorded sire cannot have given."
    else:
        basis = (
            "That is mostly an assumption, since too few tested cows could contradict their recorded sire."
        )
    message = (
        f"{share:.1%} of the cows' recorded sires are taken to be wrong. {basis} If you know the share, set "
        "parentage_error."
    )
    return [Finding("warning" if share > 0.15 else "note", "parentage_error", message)]


def _on_evidence(evidence: pl.DataFrame) -> list[Finding]:
    doubtful = evidence.filter(
        pl.col("from_breed") > MUCH_FROM_BREED, pl.col("tested") + pl.col("stated") < FEW_COWS_TESTED
    )
    if doubtful.is_empty():
        return []
    most = doubtful["from_breed"].to_numpy().max()
    message = (
        f"At {some(doubtful['locus'])}, up to {most:.0%} of the cows' genes "
        "come from ancestors who are unknown or untested, and hardly a cow is tested. The frequency in those "
        "ancestors is taken from the tested bulls, so it is too low if carrier bulls were kept out of AI or "
        "out of your tables. Add dam_id or mgs_id, the older sires' tests, or a random sample of tested cows."
    )
    return [Finding("major", "frequency_from_bulls", message)]


def _on_convergence(population: Population, inferred: Sequence[InferredLocus]) -> list[Finding]:
    pairs = zip(population.loci, inferred, strict=True)
    loci = [locus.name for locus, each in pairs if each.last_change > NOT_CONVERGED]
    if not loci:
        return []
    message = (
        f"At {some(loci)}, the carrier probabilities were still changing when the calculation ended, so they "
        "are rough. Close inbreeding can cause this, and so can tests that contradict the pedigree: see "
        "checks/conflicts.csv. Testing the bulls in tables/bulls_to_test.csv would settle them."
    )
    return [Finding("warning", "peeling_not_converged", message)]
