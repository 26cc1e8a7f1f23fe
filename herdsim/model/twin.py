"""`model: herd` in plain Python, one animal at a time: the version to read.

It shares no code with the compiled kernel, and the tests hold the two to the same results.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf, isnan, sqrt
from random import Random

from herdsim.model.arrays import CULL_FIRST, DRAW_FIRST, MAIN, MALE_BIRTH, REPLACEMENT, TOP_UP, Plan, Rules

Genotype = Sequence[int]  # the number of unwanted alleles at each locus
Team = list[tuple[Genotype, float]]  # bulls and their shares


@dataclass(eq=False)
class Animal:
    age: int
    genotype: Genotype


class Stud:
    """One breed's bulls in one replicate. Every farm of the replicate uses the same studs."""

    def __init__(self, plan: Plan, rules: Rules, breed: int) -> None:
        self.plan, self.breed = plan, breed
        self.bought: dict[int, list[Genotype]] = {}  # by the year in which they enter
        self.freq = rules.population_freq[:, breed].tolist()  # of the breed's cows and heifers, by year

    def team(self, year: int) -> Team:
        shares = self.plan.shares[year - 1, self.breed].tolist()
        today = list(zip(self.plan.dosages.tolist(), shares, strict=True))
        if not self.plan.breeding:
            return today
        working = self.plan.breeding.working_years
        left = max(0, 1 - (year - 1) / working)
        new = [bull for entry, bulls in self.bought.items() if 0 <= year - entry < working for bull in bulls]
        return [(bull, share * left) for bull, share in today] + [
            (bull, (1 - left) / len(new)) for bull in new
        ]

    def breed_from(self, nucleus: "Farm") -> None:
        """Run the nucleus, a farm that uses this stud, and buy each year's bulls from its cows."""
        assert self.plan.breeding
        years, age, dams = nucleus.rules.years, self.plan.breeding.first_calves_at, nucleus.cows
        for census in nucleus.censuses():
            dams = census.cows or dams  # if it dies out, its last cows stand in
            if census.year < years and (animals := census.cows + census.heifers):
                alleles = [sum(animal.genotype[locus] for animal in animals) for locus in census.loci]
                self.freq[census.year + 1] = [count / (2 * len(animals)) for count in alleles]
            for entry in range(2, years + 1):
                if max(entry - age, 0) == census.year:
                    self.bought[entry] = self.buy(entry, dams, census)

    def buy(self, entry: int, dams: list[Animal], nucleus: "Farm") -> list[Genotype]:
        assert self.plan.breeding
        breeding, rng = self.plan.breeding, nucleus.rng
        sires = [nucleus.by_share(self.team(max(nucleus.year, 1))) for _ in range(breeding.sires_of_sons)]
        wanted = int(breeding.per_year[self.breed])
        candidates: list[Genotype] = []
        while len(candidates) < wanted * breeding.candidates:
            calf = nucleus.calf_of(rng.choice(dams).genotype, rng.choice(sires))
            candidates += [calf] if nucleus.survives(calf) else []

        def index(calf: Genotype) -> tuple[float, float]:
            merit = rng.gauss(0, breeding.merit_sd[self.breed])
            if entry < breeding.from_year:
                return 0, merit
            penalty, priority = breeding.penalty[self.breed].tolist(), nucleus.priority
            banned = sum(priority[i] * calf[i] for i in nucleus.loci if penalty[i] == inf)
            return -banned, merit - sum(penalty[i] * calf[i] for i in nucleus.loci if penalty[i] < inf)

        return sorted(candidates, key=index, reverse=True)[:wanted]


class Farm:
    def __init__(
        self,
        cows: list[Animal],
        heifers: list[Animal],
        rules: Rules,
        plan: Plan,
        rng: Random,
        studs: Sequence[Stud] = (),
        blend: Sequence[float] = (1,),
        mix: Sequence[float] | None = None,
    ) -> None:
        """`blend` has the shares of the breeds among its cows, and `mix` among its bulls."""
        self.studs = studs or [Stud(plan, rules, breed) for breed in range(len(blend))]
        self.blend, self.mix = blend, (blend @ rules.mating).tolist() if mix is None else mix
        self.cows, self.heifers = cows, heifers
        self.main_cap, self.replacement_cap = len(cows), len(heifers)
        self.rules, self.plan, self.rng = rules, plan, rng
        self.loci = range(len(rules.eliminate))
        self.to_eliminate = [locus for locus in self.loci if rules.eliminate[locus]]
        self.priority, self.death = rules.priority.tolist(), rules.death.tolist()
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
        if rate := rules.cull_carriers[self.year]:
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
        team = [
            (bull, weight * share)
            for stud, weight in zip(self.studs, self.mix, strict=True)
            for bull, share in (stud.team(year) if weight else [])
            if share > 0
        ]
        if self.plan.team_size:
            team = [(self.by_share(team), 1.0) for _ in range(self.plan.team_size)]
        naturals = rules.natural_service_bulls if rules.natural_service[year] else 0
        natural = [self.living_genotype(self.population_freq()) for _ in range(naturals)]

        self.affected = [0 for _ in self.loci]
        calves = []
        for cow in self.cows:
            if chance() >= rules.calving_rate:
                continue
            if chance() < rules.natural_service[year]:
                sire = self.rng.choice(natural)
            else:
                sire = self.by_share(
                    self.least_risk(cow, team) if rules.avoid_carrier_matings[year] else team
                )
            calf = self.calf_of(cow.genotype, sire)
            for locus in self.loci:
                self.affected[locus] += calf[locus] == 2
            if self.survives(calf) and chance() < rules.female_share[year]:
                calves.append(Animal(0, calf))
        return calves

    def rear(self, calves: list[Animal]) -> None:
        """Step 5."""
        self.rng.shuffle(calves)
        if self.rules.keep_non_carriers_first[self.year]:
            calves.sort(key=lambda calf: sum(self.priority[i] * calf.genotype[i] for i in self.loci))
        places = self.replacement_cap - len(self.heifers)
        if self.rules.market == MALE_BIRTH:  # equation 4
            places = sum(self.rng.random() < self.rules.female_share[self.year] for _ in range(places))
        self.heifers += calves[:places]
        if self.rules.market == MALE_BIRTH:
            self.heifers += [self.buy() for _ in range(self.replacement_cap - len(self.heifers))]

    def calf_of(self, dam: Genotype, sire: Genotype) -> Genotype:
        """Equation 1."""
        return [(self.rng.random() < dam[i] / 2) + (self.rng.random() < sire[i] / 2) for i in self.loci]

    def is_carrier(self, cow: Animal) -> bool:
        return any(cow.genotype[locus] and self.rules.culled[locus] for locus in self.loci)

    def by_share(self, team: Team) -> Genotype:
        return self.rng.choices(team, [share for _, share in team])[0][0]

    def least_risk(self, cow: Animal, team: Team) -> Team:
        hers = [(i, self.priority[i] * cow.genotype[i]) for i in self.to_eliminate if cow.genotype[i]]
        risks = [sum(weight * bull[locus] for locus, weight in hers) for bull, _ in team]
        least = min(risks)
        return [member for member, risk in zip(team, risks, strict=True) if risk == least]

    def survives(self, genotype: Genotype) -> bool:
        death = self.death[self.year]
        return not any(genotype[locus] == 2 and self.rng.random() < death[locus] for locus in self.loci)

    def population_freq(self) -> list[float]:
        breeds = list(zip(self.studs, self.blend, strict=True))
        return [sum(share * stud.freq[self.year][locus] for stud, share in breeds) for locus in self.loci]

    def living_genotype(self, freq: Sequence[float]) -> Genotype:
        """`freq` is that of living animals, which is lower than the one they were conceived at."""
        genotype = []
        for living, death in zip(freq, self.death[self.year], strict=True):
            q = min(1, 2 * living / (1 + sqrt(max(0, 1 - 4 * death * living * (1 - living)))))
            weights = [(1 - q) ** 2, 2 * q * (1 - q), q * q * (1 - death)]
            genotype.append(self.rng.choices(range(3), weights)[0] if any(weights) else 1)
        return genotype

    def buy(self) -> Animal:
        ages = self.rules.market_ages.tolist()
        age = self.rng.choices(range(len(ages)), ages)[0]
        given = zip(self.rules.market_freq[self.year].tolist(), self.population_freq(), strict=True)
        return Animal(age, self.living_genotype([own if isnan(market) else market for market, own in given]))
