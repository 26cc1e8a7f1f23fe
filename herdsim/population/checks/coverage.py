"""How much of the population is observed, and how much the model will have to draw."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.findings import counted, some
from herdsim.inputs.animals import Listed
from herdsim.population.ledger import Ledger, few
from herdsim.population.population import Population

LOW_CALL_RATE = 0.9  # among genotyped animals


def check_coverage(population: Population, counts: NDArray[np.int64], complete: bool, ledger: Ledger) -> None:
    """`counts` is [breed, locus, genotype]. `complete` is false if an error explains a lack of calls."""
    tested = population.tested()
    _check_animals(population, tested, ledger)
    known, chances = counts.sum(axis=2), population.chances
    rows = chances["row"].to_numpy()
    breed = population.animals["breed"].to_numpy()[rows] if population.breeds else np.zeros_like(rows)
    np.add.at(known, (breed, chances["locus"].to_numpy()), 1)
    _check_loci(population, known.sum(axis=0), int(tested.sum()), complete, ledger)
    _check_breeds(population, known, ledger)
    if chances.height:
        ids = population.animals["animal_id"].gather(np.unique(rows))
        message = (
            f"The status of {counted(len(ids), 'animal')} is a probability ({few(ids)}). It is drawn in each "
            "replicate, and left out of the frequencies of called genotypes."
        )
        ledger.tell("note", "probable_status", message)
    if ageless := population.animals["age"].null_count():
        ledger.tell(
            "warning",
            "ages_drawn",
            f"There is no age for {ageless:,} of the {len(tested):,} animals listed. Ages are drawn from "
            "the steady state of the chosen management, and an animal with no group counts as a cow.",
        )


def _check_animals(population: Population, tested: NDArray[np.bool_], ledger: Ledger) -> None:
    herds, listed, head, genotyped = (
        population.herds,
        len(tested),
        int(population.head.sum()),
        int(tested.sum()),
    )
    if not 0 < genotyped < head:
        return
    mostly = genotyped < head / 2
    among = "listed" if head == listed else "on the farms, by the herds table's sizes"
    doubt = " The answer rests on the tested ones being typical, and they are often a chosen few." * mostly
    ledger.tell(
        "major" if mostly else "note",
        "ungenotyped",
        f"There is no call for {head - genotyped:,} of the {head:,} animals {among}, so "
        f"{_percent(genotyped / head)} are observed. The other genotypes are drawn in each replicate.{doubt}",
    )
    bare = population.by_farm(tested) == 0
    if len(
        ids := herds.filter(pl.Series(bare) & (herds["cows_listed"] + herds["heifers_listed"] > 0))["herd_id"]
    ):
        message = (
            f"No animal is genotyped on {counted(len(ids), 'farm')} ({few(ids)}), whose results rest on "
            "the frequency on other farms."
        )
        ledger.tell("warning", "farms_ungenotyped", message)


def check_only_carriers(
    population: Population, counts: NDArray[np.int64], listed: Listed, ledger: Ledger
) -> None:
    """A herd book often marks the carriers and leaves every other cell empty, tested or not."""
    for locus, (free, carriers, homozygous) in zip(population.loci, counts.sum(axis=0).tolist(), strict=True):
        lacking = free if locus.goal == "eliminate" else homozygous
        marked = free + carriers + homozygous
        if (
            locus.name in listed.stated.loci
            and carriers
            and not lacking
            and marked <= population.animals.height / 2
        ):
            message = (
                f"{listed.source}: all {marked:,} animals with a result at {locus.name} have its allele, and "
                "most have no result. The list seems to mark only carriers, so its frequency would be far "
                "too high. Write free for those that tested free."
            )
            # A few could be so by chance, and many at a common allele.
            ledger.tell(
                "error" if marked >= 10 and locus.lethal else "major",
                "only_carriers_stated",
                message,
                locus.name,
            )


def _percent(share: float) -> str:
    """Never rounded to none or to all."""
    return f"{100 * share:.2g}%" if share < 0.01 else f"{min(share, 0.999):.1%}"


def _check_loci(
    population: Population, known: NDArray[np.int64], genotyped: int, complete: bool, ledger: Ledger
) -> None:
    names, half = np.array([locus.name for locus in population.loci]), int(population.head.sum()) / 2
    if complete and len(uncalled := names[known == 0]):
        message = (
            f"No animal on a farm has a call at {some(uncalled)}, so there is no frequency to start from. "
            "Add cows' genotypes or a status column to the animals table, or take it out of the loci table."
        )
        ledger.tell("error", "no_calls", message)
    if (patchy := (known > 0) & (known < LOW_CALL_RATE * genotyped)).any():
        worst = np.flatnonzero(patchy)[np.argsort(known[patchy], kind="stable")]
        rates = some(f"{names[index]} ({known[index] / genotyped:.0%} called)" for index in worst)
        message = (
            f"Calls are missing for many genotyped animals at {rates}. They are drawn in each replicate."
        )
        ledger.tell("major" if known[worst[0]] < half <= genotyped else "warning", "low_call_rate", message)


def _check_breeds(population: Population, known: NDArray[np.int64], ledger: Ledger) -> None:
    if not population.breeds:
        return
    names = np.array([locus.name for locus in population.loci])
    on_farms = {
        *population.herds["breed"],
        *(population.breeds[n] for n in population.animals["breed"].unique()),
    }
    lacking = (known == 0) & known.any(axis=0)
    cases = [
        f"{breed} at {some(names[gaps], 3)}"
        for breed, gaps in zip(population.breeds, lacking, strict=True)
        if breed in on_farms and gaps.any()
    ]
    if cases:
        more = f"; and {len(cases) - 3} more breeds" if len(cases) > 3 else ""
        message = (
            f"No animal of a breed has a call: {'; '.join(cases[:3])}{more}. Its frequency there is not "
            "known, so its results, and its part of the population's, are guesses. Test some of its animals."
        )
        ledger.tell("major", "breed_untested", message)
