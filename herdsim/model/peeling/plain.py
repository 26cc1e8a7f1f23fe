"""Segregation analysis by iterative peeling (Janss 1995), in plain Python: the version to read.

An animal's genotype probabilities are the product of three terms:

- the anterior: what her parents, and through them her other relatives, say of her;
- the penetrance: what her own test says, and the fact that she lived;
- the posterior: what her offspring, and through them her mates, say of her.

Peeling down the pedigree gives the anteriors, and peeling up gives the posteriors. A parent's terms are
always taken without the part that came from the offspring in question, so that no evidence is counted twice.
Repeating the two passes gives the exact probabilities if the pedigree has no loops, and close ones if it has.

This module shares no code with `compiled.py`, and the tests hold the two to the same results.
"""

from collections.abc import Sequence
from dataclasses import dataclass

Probabilities = Sequence[float]  # of 0, 1 and 2 unwanted alleles
DOSAGES = (0, 1, 2)
NO_EVIDENCE = (1.0, 1.0, 1.0)


@dataclass(frozen=True)
class Parent:
    """One of an animal's two parents, as recorded."""

    row: int | None  # None if the parent is unknown
    error: float  # the chance that the record is wrong; above 0, so that no test result is impossible
    frequency: float  # of the unwanted allele among those who may be the true parent instead

    def transmission(self, dosage: float) -> float:
        """The chance that the animal got an unwanted allele, if the recorded parent has this dosage."""
        if self.row is None:
            return self.frequency
        return (1 - self.error) * dosage / 2 + self.error * self.frequency


@dataclass(frozen=True)
class Individual:
    parents: tuple[Parent, Parent]  # sire and dam
    # From a test, which makes one of the three 1, or as stated by a herd book. None if there is neither.
    observed: Probabilities | None = None


def peel(
    pedigree: Sequence[Individual], death: float, rounds: int, correct_ascertainment: bool = True
) -> list[Probabilities]:
    """Every animal's genotype probabilities.

    Args:
        pedigree: The animals, with parents before their offspring.
        death: The chance that two unwanted alleles kill.
        rounds: How often to peel down and up.
        correct_ascertainment: A herd book lists only the calves that lived, so a calf's survival is no
            evidence about her parents. Without this, a sire of many daughters would seem free of a lethal.

    Returns:
        The probabilities of 0, 1 and 2 unwanted alleles, for each animal.
    """
    # For each animal, what each of her offspring says of her. Their product is her posterior.
    from_offspring: list[dict[int, Probabilities]] = [{} for _ in pedigree]
    anteriors, gametes = _peel_down(pedigree, from_offspring, death)
    penetrances = [_penetrance(*each, death) for each in zip(pedigree, gametes, strict=True)]
    for _ in range(rounds):
        _peel_up(pedigree, from_offspring, gametes, penetrances, death if correct_ascertainment else 0.0)
        anteriors, gametes = _peel_down(pedigree, from_offspring, death)
    return [_product([anteriors[row], *from_offspring[row].values()]) for row in range(len(pedigree))]


def _peel_down(
    pedigree: Sequence[Individual], from_offspring: list[dict[int, Probabilities]], death: float
) -> tuple[list[Probabilities], list[list[float]]]:
    """Each animal's anterior times her penetrance, and the chance that each of her gametes had the allele."""
    anteriors: list[Probabilities] = []
    gametes = []
    for row, animal in enumerate(pedigree):
        chances = []
        for parent in animal.parents:
            dosage = 0.0
            if parent.row is not None:
                others = [said for child, said in from_offspring[parent.row].items() if child != row]
                genotype = _product([anteriors[parent.row], *others])
                dosage = genotype[1] + 2 * genotype[2]
            chances.append(parent.transmission(dosage))
        gametes.append(chances)
        # A stated probability has the parents in it already, so it takes the anterior's place.
        anteriors.append(animal.observed or _product([_mendelian(*chances), (1, 1, 1 - death)]))
    return anteriors, gametes


def _penetrance(animal: Individual, from_ancestors: list[float], death: float) -> Probabilities:
    """The likelihood of what is known of the animal herself, under each genotype.

    A herd book's probability is taken to have her ancestors in it, but not her offspring. So only its ratio
    to what the ancestors alone would give is news.
    """
    if not animal.observed:
        return (1, 1, 1 - death)
    expected = _mendelian(*from_ancestors)
    return [animal.observed[dosage] / expected[dosage] for dosage in DOSAGES]


def _peel_up(
    pedigree: Sequence[Individual],
    from_offspring: list[dict[int, Probabilities]],
    gametes: list[list[float]],
    penetrances: list[Probabilities],
    unlisted_death: float,
) -> None:
    """Put into `from_offspring` the likelihood of each animal's evidence under each genotype of a parent."""
    for row in reversed(range(len(pedigree))):
        animal = pedigree[row]
        evidence = _product([penetrances[row], *from_offspring[row].values()])
        for parent, from_mate in zip(animal.parents, reversed(gametes[row]), strict=True):
            if parent.row is None:
                continue
            likelihoods = []
            for dosage in DOSAGES:
                calf = _mendelian(parent.transmission(dosage), from_mate)
                lives = 1 - calf[2] * unlisted_death
                likelihoods.append(sum(calf[each] * evidence[each] for each in DOSAGES) / lives)
            from_offspring[parent.row][row] = likelihoods


def _mendelian(paternal: float, maternal: float) -> Probabilities:
    """A conception's genotype, given the chance that each gamete has the unwanted allele."""
    return (
        (1 - paternal) * (1 - maternal),
        paternal * (1 - maternal) + maternal * (1 - paternal),
        paternal * maternal,
    )


def _product(terms: Sequence[Probabilities]) -> Probabilities:
    """The terms multiplied genotype by genotype, and scaled to sum to 1."""
    result: Probabilities = NO_EVIDENCE
    for term in terms:
        result = [result[dosage] * term[dosage] for dosage in DOSAGES]
        total = sum(result)
        result = [each / total for each in result]
    return result
