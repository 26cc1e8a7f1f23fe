"""How much of the population is observed, and how much the model will have to draw."""

import numpy as np
from numpy.typing import NDArray

from herdsim.findings import counted, some
from herdsim.inputs.animals import Listed
from herdsim.population.counting import any_call, counts_by
from herdsim.population.ledger import Ledger, few
from herdsim.population.pedigree import UNKNOWN, Pedigree
from herdsim.population.pedigree.generations import marked
from herdsim.population.population import Population

LOW_CALL_RATE = 0.9  # among genotyped animals


def check_coverage(population: Population, counts: NDArray[np.int64], complete: bool, ledger: Ledger) -> None:
    """Report how many animals are tested, and refuse a locus of which nothing is known.

    Args:
        population: The population.
        counts: Its called animals, as [breed, locus, genotype].
        complete: False if an error explains a lack of calls.
        ledger: Gains the findings.
    """
    tested = population.tested()
    pedigree = _pedigree_of_cows(population)
    chances = population.chances
    rows = chances["row"].to_numpy()
    breed = population.animals["breed"].to_numpy()[rows] if population.breeds else np.zeros_like(rows)
    on_farms = counts.sum(axis=2)
    np.add.at(on_farms, (breed, chances["locus"].to_numpy()), 1)
    informed = np.append(on_farms, np.zeros_like(on_farms[:1]), axis=0)  # the last row is for no breed
    if pedigree is not None:
        informed += _known_off_farms(population, pedigree, len(informed))
    if informed.any():
        _check_animals(population, pedigree, tested, ledger)
    if complete:
        _refuse_unknown_loci(population, informed.sum(axis=0), pedigree is not None, ledger)
    _check_call_rates(population, on_farms.sum(axis=0), int(tested.sum()), ledger)
    _check_breeds(population, informed, ledger)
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


def _pedigree_of_cows(population: Population) -> Pedigree | None:
    """None if no present animal has a parent in it, since the others' tests then tell nothing about them."""
    pedigree = population.pedigree
    if pedigree is None:
        return None
    rows = pedigree.animal_rows
    has_parents = (pedigree.sire[rows] != UNKNOWN).any() or (pedigree.dam[rows] != UNKNOWN).any()
    return pedigree if has_parents else None


def _known_off_farms(population: Population, pedigree: Pedigree, breeds: int) -> NDArray[np.int64]:
    """[breed, locus]: the calls and stated probabilities of bulls and other relatives.

    The last of the `breeds` is for those of unknown breed.
    """
    known = np.zeros((breeds, len(population.loci)), np.int64)
    for rows, codes in (
        (pedigree.bull_rows, population.bull_codes),
        (pedigree.relative_rows, pedigree.relative_codes),
    ):
        known += counts_by(codes, pedigree.breed[rows] % breeds, breeds).sum(axis=2)
    for rows, chances in (
        (pedigree.bull_rows[population.bull_chances["row"].to_numpy()], population.bull_chances),
        (pedigree.relative_chances["row"].to_numpy(), pedigree.relative_chances),
    ):
        np.add.at(known, (pedigree.breed[rows], chances["locus"].to_numpy()), 1)
    return known


def _with_tested_ancestor(
    population: Population, pedigree: Pedigree, tested: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """For each present animal, whether a parent or a grandparent has a call."""
    bulls = pedigree.bull_rows[any_call(population.bull_codes)]
    has_call = marked(
        np.concatenate([pedigree.animal_rows[tested], bulls, pedigree.relative_rows]), len(pedigree)
    )
    has_call[:-1] |= has_call[pedigree.sire] | has_call[pedigree.dam]
    return has_call[pedigree.sire[pedigree.animal_rows]] | has_call[pedigree.dam[pedigree.animal_rows]]


def _check_animals(
    population: Population, pedigree: Pedigree | None, tested: NDArray[np.bool_], ledger: Ledger
) -> None:
    herds = population.herds
    head = int(population.head.sum())
    genotyped = int(tested.sum())
    if genotyped == head:
        return
    among = "listed" if head == len(tested) else "on the farms, by the herds table's sizes"
    message = (
        f"There is no call for {head - genotyped:,} of the {head:,} animals {among}, so "
        f"{_percent(genotyped / head) if genotyped else 'none'} are observed."
    )
    informed = tested | population.probable()
    if probable := int(informed.sum()) - genotyped:
        message += f" Of the others, {probable:,} have a stated probability."
    if pedigree is not None:
        related = _with_tested_ancestor(population, pedigree, tested) & ~tested
        message += (
            f" The untested animals' chances of carrying are worked out from the pedigree, in which "
            f"{int(related.sum()):,} of them have a tested parent or grandparent."
        )
        informed |= related
    else:
        message += " The other genotypes are drawn in each replicate."
    if informed.sum() < head / 2:
        who = "ones" if genotyped else "bulls and ancestors"
        message += f" The answer rests on the tested {who} being typical, and they are often a chosen few."
        ledger.tell("major", "ungenotyped", message)
    else:
        ledger.tell("note", "ungenotyped", message)
    is_bare = (population.by_farm(informed) == 0) & (
        herds["cows_listed"] + herds["heifers_listed"] > 0
    ).to_numpy()
    if len(ids := herds["herd_id"].filter(is_bare)):
        nor = ", nor any of their parents and grandparents" if pedigree is not None else ""
        message = (
            f"No animal is genotyped on {counted(len(ids), 'farm')} ({few(ids)}){nor}, so the results there "
            "rest on the frequency on other farms."
        )
        ledger.tell("warning", "farms_ungenotyped", message)


def check_only_carriers(
    population: Population, counts: NDArray[np.int64], listed: Listed, ledger: Ledger
) -> None:
    """A herd book often marks the carriers and leaves every other cell empty, tested or not.

    Args:
        population: The population.
        counts: Its called animals, as [breed, locus, genotype].
        listed: The animals table.
        ledger: Gains the findings.
    """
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


def _refuse_unknown_loci(
    population: Population, known: NDArray[np.int64], has_pedigree: bool, ledger: Ledger
) -> None:
    uncalled = [locus.name for locus, count in zip(population.loci, known, strict=True) if not count]
    if not uncalled:
        return
    if has_pedigree:
        message = (
            f"No animal, bull or ancestor has a call at {some(uncalled)}, so there is no frequency to start "
            "from. Add genotypes or a status column to one of the tables, or take it out of the loci table."
        )
    else:
        message = (
            f"No animal on a farm has a call at {some(uncalled)}, so there is no frequency to start from. "
            "Add cows' genotypes or a status column to the animals table, or their sire_id if their sires "
            "are tested; or take it out of the loci table."
        )
    ledger.tell("error", "no_calls", message)


def _check_call_rates(
    population: Population, known: NDArray[np.int64], genotyped: int, ledger: Ledger
) -> None:
    names = np.array([locus.name for locus in population.loci])
    half = int(population.head.sum()) / 2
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
    lacking = (known[:-1] == 0) & known.any(axis=0)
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
