"""The example's config.yaml."""

import math
import textwrap
from collections.abc import Mapping

from herdsim.commands.example.herds import CENSUS_YEAR
from herdsim.commands.example.variants import ExampleVariant

YEARS = 30
DEADLINE = 15
PENALTY = 40
FEW_HERDS = 10
GRACE = 5
REACHABLE = 0.034  # clean bulls bring this frequency to 0.7% by the deadline
MATING = "mating:  # other cows get bulls of their own breed\n  Crossbred: {Friesian: 1, Jersey: 1}\n"
PEDIGREE = "pedigree: pedigree.csv\n"
PRICES = """
# These prices, and the costs in the loci table, are assumptions. Put in your own.
merit_value: 1  # money for each unit of a sire's merit, per conception
economics: {discount_rate: 0.05, test_cost: 30, cull_cost: 400, currency: NZD}
"""
MATING_LIST = "mating_list: {scenario: optimised}  # a bull for every cow, from that plan's first season\n"


def config_text(
    genotypes: str,
    loci: list[ExampleVariant],
    frequencies: Mapping[str, float],
    herds: int,
    breeds: int,
    herd_book: bool,
) -> str:
    """The text of the example's config.

    Args:
        genotypes: The name of the genotype file.
        loci: The variants to follow.
        frequencies: For each harmful one, the frequency that will be passed on in the worst breed. On few
            farms it is far from the aim.
        herds: The number of farms.
        breeds: The number of pure breeds.
        herd_book: Whether the example has a pedigree table and semen prices, and so can have a mating list.
    """
    harmful = [locus.name for locus in loci if locus.harmful]
    exceptions = [f"{locus.name}: null" for locus in loci if not locus.harmful]
    deadline = DEADLINE + GRACE * (herds < FEW_HERDS)
    for name in harmful:
        if frequencies[name] > REACHABLE:
            exceptions.append(
                f"{name}: {{threshold: {math.ceil(2 * frequencies[name] / REACHABLE) / 200:g}}}"
            )
    penalties = ", ".join(
        f"{locus.name}: {PENALTY if locus.harmful else PENALTY // 2}"
        for locus in loci
        if locus.harmful or locus.target
    )
    # No-break spaces hold each entry together while the line is wrapped.
    entries = ", ".join(entry.replace(" ", "\xa0") for entry in exceptions)
    wrapped = ("\n" + " " * 15).join(textwrap.wrap(entries, 90)).replace("\xa0", " ")
    return f"""\
# Simulated farms, animals and bulls, written by `herdsim example`. Paths are relative to this file.
title: Simulated New Zealand dairy {"herds" if herds > 1 else "herd"}
genotypes: {genotypes}
animals: animals.csv
bulls: bulls.csv
{PEDIGREE if herd_book else ""}loci: loci.csv
census_year: {CENSUS_YEAR}

seed: 1
years: {YEARS}
replicates: {500 if herds <= 200 else 100}
thresholds: [0.01, 0]
management:
  preset: dairy
future_bulls: {{model: bred}}  # today's bulls retire, and sons of the population replace them
{MATING if breeds > 1 else ""}{PRICES}{MATING_LIST if herd_book else ""}
scenarios:
  todays_bulls:
    sires: {{policy: catalogue}}
  no_carriers:
    sires: {{policy: exclude_carriers, loci: [{", ".join(harmful)}]}}
  carrier_penalty:  # the best bulls, once each unwanted allele has cost a bull this much merit
    sires: {{policy: penalty, penalty: {{{penalties}}}}}
  optimised:  # the best bulls that bring each harmful variant to its threshold by {CENSUS_YEAR + deadline}
    sires:
      policy: optimised
      max_share: 0.1
      deadline:
        by: {CENSUS_YEAR + deadline}
        threshold: 0.01
        chance: 0.9  # of meeting it, at every locus and in every breed
        # Exceptions: null is no deadline, and a common variant cannot get to 1% so soon.
        loci: {{{wrapped}}}
"""
