"""The terms that the reports use, each defined once. The page shows a definition beside its term."""

PROBABLE = 0.25  # the chance from which an untested animal is called a probable carrier

TERMS = {
    "variant": "One form (allele) of a gene. Every animal has two copies of the gene, one from each parent.",
    "carrier": "An animal with at least one copy of the harmful variant. With one copy it is healthy.",
    "tested carrier": "An animal whose own test, or stated status, shows the variant.",
    "probable carrier": f"An untested animal with a chance of {PROBABLE:.0%} or more of being a carrier, "
    "as estimated from its relatives, farm and breed.",
    "frequency": "The variant's share of all copies of the gene in cows and heifers, untested ones included. "
    "A rare variant with a frequency of 1% is carried by about 2% of animals.",
    "affected calf": "A calf conceived with two copies of a harmful variant. With a lethal variant the "
    "pregnancy is lost or the calf dies. A calf affected by two variants counts twice.",
    "target": "The frequency to get to and stay at or below. The year given is the one by which half of "
    "the simulations are there for good.",
    "90% range": "Nine in ten simulations fall within it. It covers chance in breeding and the untested "
    "animals, but not wrong assumptions or prices.",
    "keeps coming back": "The variant falls to its target but rises above it again so often that no year "
    "can be given from which it stays there.",
    "not confirmed": "The variant may be at its target already, but too few animals are tested to know.",
    "scenario": "One way of choosing bulls and managing the farms, as named in the config.",
    "baseline": "The config's first scenario. Every saving, cost and difference is measured against it.",
    "merit": "The breeding index of the bulls table, in its own points. Higher is better.",
    "penalty": "The points taken off a bull's merit for each copy of a variant when bulls are ranked. "
    "A carrier is chosen only if he is that much better than a non-carrier.",
    "merit given up": "How much lower the bulls' merit is than if the scenario had ignored the variants.",
    "net cost": "Affected calves, merit given up, tests and culls, priced and added up over all the years, "
    "with later years discounted.",
    "mating year": "The season in which the semen is used. Its calves are counted a year later.",
    "simulation error": "How far a figure would typically move with another seed: the Monte Carlo "
    "standard error. More replicates make it smaller.",
}
