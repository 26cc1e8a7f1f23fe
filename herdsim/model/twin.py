"""`model: herd` in plain Python, one animal at a time: the version to read.

It shares no code with the compiled kernel, and the tests hold the two to the same results.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from random import Random

from herdsim.model.arrays import CULL_FIRST, DRAW_FIRST, MAIN, MALE_BIRTH, REPLACEMENT, TOP_UP, Plan, Rules

Genotype = Sequence[int]  # the number of unwanted alleles at each locus


@dataclass(eq=False)
class Animal:
    age: int
    genotype: Genotype


class Farm:
    def __init__(
        self, cows: list[Animal], heifers: list[Animal], rules: Rules, plan: Plan, rng: Random
    ) -> None:
        self.cows, self.heifers = cows, heifers
        self.main_cap, self.replacement_cap = len(cows), len(heifers)
        self.rules, self.plan, self.rng = rules, plan, rng
        self.loci = range(len(rules.eliminate))
        self.to_eliminate = [locus for locus in self.loci if rules.eliminate[locus]]
        self.year = 0
        self.affected = [0 for _ in self.loci]

    def censuses(self) -> Iterator["Farm"]:
        """The farm in year 0, then after each year's calving."""
        yield self
        while self.year < self.rules.years:
            self.year += 1
            self.leave_and_promote()
            if self.rules.market == TOP_UP:
                self.cows += [self.buy() for _ in range(self.main_cap - len(self.cows))]
            self.rear(self.calve())
            yield self

    def leave_and_promote(self) -> None:
        """Steps 1 and 2."""
        rules, chance = self.rules, self.rng.random
        self.cows = [cow for cow in self.cows if chance() >= rules.leaving[MAIN, cow.age]]
        if rate := rules.cull_rate[self.year]:
            self.cows = [cow for cow in self.cows if not (self.is_carrier(cow) and chance() < rate)]
        leaving = {heifer for heifer in self.heifers if chance() < rules.leaving[REPLACEMENT, heifer.age]}
        for animal in self.cows + self.heifers:
            animal.age += 1

        candidates = [heifer for heifer in self.heifers if heifer.age >= rules.min_age]
        if rules.promotion == DRAW_FIRST:
            candidates = [heifer for heifer in candidates if heifer in leaving]
        elif rules.promotion == CULL_FIRST:
            candidates = [heifer for heifer in candidates if heifer not in leaving]
        promoted = self.rng.sample(candidates, min(len(candidates), self.main_cap - len(self.cows)))
        self.cows += promoted
        leaving.update(promoted)
        self.heifers = [heifer for heifer in self.heifers if heifer not in leaving]

    def calve(self) -> list[Animal]:
        """Step 4: the heifer calves that survive."""
        rules, year, chance = self.rules, self.year, self.rng.random
        bulls, shares = self.plan.doses.tolist(), self.plan.shares[year - 1].tolist()
        team = [(bull, share) for bull, share in zip(bulls, shares, strict=True) if share > 0]
        if self.plan.team_size:
            team = [(self.by_share(team), 1.0) for _ in range(self.plan.team_size)]
        natural = [
            self.living_genotype(rules.population_freq[year].tolist()) for _ in range(rules.natural_bulls)
        ]

        self.affected = [0 for _ in self.loci]
        calves = []
        for cow in self.cows:
            if chance() >= rules.calving_rate:
                continue
            if chance() < rules.natural_share[year]:
                sire = self.rng.choice(natural)
            else:
                sire = self.by_share(self.least_risk(cow, team) if rules.avoid_matings[year] else team)
            calf = [
                (chance() < cow.genotype[i] / 2) + (chance() < sire[i] / 2) for i in self.loci
            ]  # equation 1
            for locus in self.loci:
                self.affected[locus] += calf[locus] == 2
            if self.survives(calf) and chance() < rules.female_share[year]:
                calves.append(Animal(0, calf))
        return calves

    def rear(self, calves: list[Animal]) -> None:
        """Step 5."""
        self.rng.shuffle(calves)
        if self.rules.keep_cleanest[self.year]:
            calves.sort(key=lambda calf: sum(calf.genotype))
        places = self.replacement_cap - len(self.heifers)
        if self.rules.market == MALE_BIRTH:  # equation 4
            places = sum(self.rng.random() < self.rules.female_share[self.year] for _ in range(places))
        self.heifers += calves[:places]
        if self.rules.market == MALE_BIRTH:
            self.heifers += [self.buy() for _ in range(self.replacement_cap - len(self.heifers))]

    def is_carrier(self, cow: Animal) -> bool:
        return any(cow.genotype[locus] for locus in self.to_eliminate)

    def by_share(self, team: list[tuple[Genotype, float]]) -> Genotype:
        return self.rng.choices(team, [share for _, share in team])[0][0]

    def least_risk(self, cow: Animal, team: list[tuple[Genotype, float]]) -> list[tuple[Genotype, float]]:
        risks = [sum(cow.genotype[locus] * bull[locus] for locus in self.to_eliminate) for bull, _ in team]
        return [member for member, risk in zip(team, risks, strict=True) if risk == min(risks)]

    def survives(self, genotype: Genotype) -> bool:
        death = self.rules.death[self.year]
        return not any(genotype[locus] == 2 and self.rng.random() < death[locus] for locus in self.loci)

    def living_genotype(self, freq: Sequence[float]) -> Genotype:
        genotype = []
        for q, death in zip(freq, self.rules.death[self.year], strict=True):
            weights = [(1 - q) ** 2, 2 * q * (1 - q), q * q * (1 - death)]
            genotype.append(self.rng.choices(range(3), weights)[0] if any(weights) else 1)
        return genotype

    def buy(self) -> Animal:
        ages = self.rules.market_ages.tolist()
        age = self.rng.choices(range(len(ages)), ages)[0]
        return Animal(age, self.living_genotype(self.rules.market_path()[self.year].tolist()))
