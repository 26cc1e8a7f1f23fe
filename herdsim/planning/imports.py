"""`future_bulls.imports` → each breed's share of imported bulls, their frequencies, and their effect."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from herdsim.config.future_bulls import Imports
from herdsim.findings import Finding, HerdsimError, Severity, some
from herdsim.loci import Locus
from herdsim.model.arrays import Breeding, Floats
from herdsim.model.projection.course import Projection
from herdsim.planning.catalogue import Catalogue
from herdsim.planning.mating import breed_number
from herdsim.planning.rules import check_loci
from herdsim.population.breeds import breed_key

PLACE = "future_bulls.imports"
NEXT_TO_NONE = 1e-4  # an expected frequency that stands for "gone", which a projection never quite reaches


def import_shares(imports: Imports | None, catalogue: Catalogue) -> Floats:
    """[breed]: the share of its new bulls that is imported. A breed that `imports` leaves out has none."""
    shares = np.zeros(len(catalogue.use))
    if imports is None:
        return shares
    if isinstance(imports.share, dict):
        for breed, share in _by_breed(imports.share, catalogue, f"{PLACE}.share").items():
            shares[breed] = share
    else:
        shares[catalogue.teams] = imports.share
    return shares


def import_frequencies(imports: Imports | None, catalogue: Catalogue, loci: Sequence[Locus]) -> Floats:
    """The frequencies of the unwanted alleles among the candidates abroad.

    Args:
        imports: The config's keys. An entry for a breed wins over one for a locus in all breeds.
        catalogue: For the breeds.
        loci: The run's loci.

    Returns:
        [breed, locus]; NaN where none is stated.
    """
    freq = np.full((len(catalogue.use), len(loci)), np.nan)
    if imports is None:
        return freq
    place = f"{PLACE}.frequency"
    names = [locus.name for locus in loci]
    given = imports.frequency
    if not isinstance(given, dict):
        given = dict.fromkeys(names, given)

    breeds = {breed_key(name) for name in catalogue.breed_names}
    by_breed = {}
    for name, value in given.items():
        if isinstance(value, dict) and name in names:
            raise HerdsimError(
                f"{place}.{name}: give one frequency for a locus. For a breed's own, put the breed first, as "
                f"{{{next(iter(value), 'Jersey')}: {{{name}: 0.02}}}}."
            )
        if isinstance(value, dict):
            by_breed[name] = value
        elif name not in names and breed_key(name) in breeds:
            by_breed[name] = dict.fromkeys(names, value)
        else:
            check_loci([name], loci, place)
            freq[:, names.index(name)] = value
    for breed, own in _by_breed(by_breed, catalogue, place).items():
        check_loci(own, loci, f"{place}.{catalogue.breed_names[breed]}")
        for name, value in own.items():
            freq[breed, names.index(name)] = value

    for position, locus in enumerate(loci):
        if locus.lethal and locus.penetrance == 1 and (freq[:, position] > 0.5).any():
            raise HerdsimError(
                f"{place}: {locus.name} is lethal, so its frequency in living bulls cannot be above 0.5. "
                "Give the frequency of the allele, which is half the share of carriers."
            )
    return freq


def _by_breed(given: Mapping[str, Any], catalogue: Catalogue, place: str) -> dict[int, Any]:
    """The same entries under the breeds' numbers."""
    found = {}
    for name, value in given.items():
        if not catalogue.breed_names:
            raise HerdsimError(
                f"{place}: '{name}' is read as a breed, and no cow has one. Add a `breed` column to the "
                "animals or the herds table, or leave the breed out here."
            )
        breed = breed_number(name, catalogue.breed_names, place)
        if breed in found:
            raise HerdsimError(f"{place}: {name} is there twice, in different letter case. Keep one.")
        found[breed] = value
    return found


def import_findings(breeding: Breeding, catalogue: Catalogue, loci: Sequence[Locus]) -> list[Finding]:
    """Warn of imports whose frequency is not stated, and of those for a breed whose bulls are not used."""
    findings = []
    for breed in np.flatnonzero(breeding.import_share).tolist():
        name = catalogue.of_breed(breed)
        unstated = [
            locus.name
            for locus, freq in zip(loci, breeding.import_freq[breed], strict=True)
            if np.isnan(freq)
        ]
        if breed not in catalogue.teams:
            message = (
                f"No farm uses {name}bulls, so none are imported. Give the imports under the breed of the "
                f"bulls that {name}cows are mated to."
            )
            findings.append(Finding("warning", "imports_unused", message))
        elif unstated:
            message = (
                f"No frequency of {some(unstated)} is given for imported {name}bulls, so theirs follows the "
                "breed's own, and falls as it falls at home. If the variant stays abroad, it will stay here "
                f"too. Give its frequency under {PLACE}.frequency."
            )
            findings.append(Finding("warning", "import_frequency_missing", message))
    return findings


def unused_imports(imports: Imports | None, catalogue: Catalogue, loci: Sequence[Locus]) -> list[Finding]:
    """For a scenario that breeds no bulls. Wrong names are refused all the same."""
    import_frequencies(imports, catalogue, loci)
    if not import_shares(imports, catalogue).any():
        return []
    message = (
        "Imports are a share of the new bulls, and there are none here, so nothing is imported. Use "
        "future_bulls: {model: bred} with a policy other than sequence."
    )
    return [Finding("warning", "imports_unused", message)]


def variants_kept_by_imports(
    project: Callable[[Breeding], Projection],
    breeding: Breeding,
    loci: Sequence[Locus],
    thresholds: Sequence[float],
    breeds: Mapping[int, str],
) -> list[Finding]:
    """Find the variants that end above a threshold because imported bulls carry them.

    That is so if the variant would end below it with imports that are free of it, or if what the imports add
    is by itself more than the threshold.

    Args:
        project: The scenario's projection under a given breeding.
        breeding: The scenario's own.
        loci: The run's loci.
        thresholds: The config's, of which the first is the headline unless a locus has a target.
        breeds: The names of those that some farm counts under.

    Returns:
        A finding for each such locus, which is major where imports alone keep it from its headline.
    """
    brings_in = (breeding.import_share[:, None] * np.nan_to_num(breeding.import_freq)).any(axis=0)
    if not brings_in.any():
        return []

    def final_freq(changed: Breeding) -> Floats:
        """[the population then each of `breeds`, locus]"""
        projection = project(changed)
        return np.vstack([projection.freq[-1], projection.by_breed.freq[list(breeds), -1]])

    as_planned = final_freq(breeding)
    if_free = final_freq(breeding._replace(import_freq=0 * breeding.import_freq))  # NaN stays NaN
    units = ["", *(f" on {name} farms" for name in breeds.values())]

    findings = []
    for position in np.flatnonzero(brings_in).tolist():
        locus = loci[position]
        headline = thresholds[0] if locus.target is None else locus.target
        planned = as_planned[:, position]
        free = if_free[:, position]
        for threshold in (headline, *thresholds):
            limit = max(threshold, NEXT_TO_NONE)
            only_cause = (planned > limit) & (free <= limit)
            sufficient_cause = planned - free > limit
            if not only_cause.any() and not sufficient_cause.any():
                continue
            severity: Severity = "warning"
            goal = f"reaching {100 * threshold:g}%" if threshold else "going altogether"
            if only_cause.any():
                unit = int(only_cause.argmax())
                outcome = f"which is what keeps it from {goal}"
                if threshold == headline:
                    severity = "major"
            else:
                unit = int(sufficient_cause.argmax())
                outcome = f"which alone would keep it from {goal}"
            message = (
                f"Imported bulls keep bringing in the unwanted allele of {locus.name}, {outcome}"
                f"{units[unit]}. It is expected at {planned[unit]:.2%} in the last year, against "
                f"{free[unit]:.2%} if the imports were free of it. A ban or a higher penalty applies to "
                "imported bulls too."
            )
            findings.append(Finding(severity, "imports_keep_variant", message, locus.name))
            break
    return findings
