"""`model: herd` in plain Python, one animal at a time: the version to read.

It is an individual-based simulation with overlapping generations and unlinked loci, after Obolonkin et al.
(arXiv:1712.05177), whose equations the comments cite. docs/model.md describes the five steps of a year.

It shares no code with the compiled kernel, and the tests hold the two to the same results.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from math import inf, isnan, sqrt
from random import Random

from herdsim.model.arrays import CULL_FIRST, DRAW_FIRST, MAIN, MALE_BIRTH, REPLACEMENT, TOP_UP, Plan, Rules

Genotype = Sequence[int]  # the number of unwanted alleles at each locus
Team = list[tuple[Genotype, float]]  # bulls and their shares of the matings. Every such bull is tested.


@dataclass(eq=False)
class Animal:
    """A cow or a heifer, and what her farm knows of her."""

    age: int
    genotype: Genotype
    untested: Collection[int] = ()  # the loci at which the farm does not know her genotype
    suspected: Collection[int] = ()  # those of them at which it suspects her of being a carrier

    def known_dosage(self, locus: int) -> int:
        """The number of unwanted alleles that a test has shown at a `locus`."""
        return 0 if locus in self.untested else self.genotype[locus]

    def apparent_dosage(self, locus: int) -> int:
        """The same, with a suspected carrier counted as having one."""
        return 1 if locus in self.suspected else self.known_dosage(locus)


class Stud:
    """One breed's bulls in one replicate. Every farm of the replicate uses the same studs."""

    def __init__(self, plan: Plan, rules: Rules, breed: int) -> None:
        self.plan = plan
        self.breed = breed
        self.bought: dict[int, list[Genotype]] = {}  # the new bulls, by the year in which they enter service
        self.freq = rules.population_freq[:, breed].tolist()  # in the breed's cows and heifers, by year

    def team(self, year: int) -> Team:
        """The bulls who serve in a `year`. Year 0 has today's alone, in the proportions of year 1."""
        shares = self.plan.shares[max(year, 1) - 1, self.breed].tolist()
        todays = list(zip(self.plan.dosages.tolist(), shares, strict=True))
        breeding = self.plan.breeding
        if not breeding or year < breeding.first_entry:
            return todays

        entries = range(breeding.first_entry, year + 1)
        if breeding.working_years:
            todays_part = max(0, 1 - len(entries) / breeding.working_years)
            serving = entries[-breeding.working_years :]
            parts = {entry: (1 - todays_part) / len(serving) for entry in serving}
        else:
            kept = 1 - breeding.turnover
            todays_part = kept ** len(entries)
            parts = {entry: breeding.turnover * kept ** (year - entry) for entry in entries}
        team = [(bull, share * todays_part) for bull, share in todays]
        for entry, part in parts.items():
            team += [(bull, part / len(self.bought[entry])) for bull in self.bought[entry]]
        return team

    def breed_from(self, nucleus: "Farm") -> None:
        """Run the `nucleus`, a farm that uses this stud, and buy each year's bulls from its cows."""
        assert self.plan.breeding
        years = nucleus.rules.years
        dams = nucleus.cows
        for census in nucleus.censuses():
            dams = census.cows or dams  # if it dies out, its last cows stand in
            animals = census.cows + census.heifers
            if census.year < years and animals:
                alleles = [sum(animal.genotype[locus] for animal in animals) for locus in census.loci]
                self.freq[census.year + 1] = [count / (2 * len(animals)) for count in alleles]
            for entry in range(self.plan.breeding.first_entry, years + 1):
                birth_year = max(entry - self.plan.breeding.first_calves_at, 0)
                if birth_year == census.year:
                    self.bought[entry] = self.buy(entry, dams, census)

    def buy(self, entry: int, dams: list[Animal], nucleus: "Farm") -> list[Genotype]:
        """The bulls who enter service in year `entry`: the best sons of the `dams`, and the best imports."""
        assert self.plan.breeding
        breeding = self.plan.breeding
        rng = nucleus.rng
        wanted = int(breeding.per_year[self.breed])
        imported = int(breeding.import_share[self.breed] * wanted + rng.random())  # right on average
        home_bred = wanted - imported

        sires = [nucleus.by_share(self.team(nucleus.year)) for _ in range(breeding.sires_of_sons)]
        sons: list[Genotype] = []
        while len(sons) < home_bred * breeding.candidates:
            calf = nucleus.calf_of(rng.choice(dams).genotype, rng.choice(sires))
            if nucleus.survives(calf):
                sons.append(calf)

        abroad = list(self.freq[nucleus.year + 1])
        for locus, stated in enumerate(breeding.import_freq[self.breed].tolist()):
            if not isnan(stated):
                abroad[locus] = stated
        foreign = [nucleus.living_genotype(abroad) for _ in range(imported * breeding.candidates)]
        return self.ranked(sons, entry, nucleus)[:home_bred] + self.ranked(foreign, entry, nucleus)[:imported]

    def ranked(self, candidates: list[Genotype], entry: int, nucleus: "Farm") -> list[Genotype]:
        """The `candidates` for the year `entry`, best first."""
        assert self.plan.breeding
        breeding = self.plan.breeding
        penalty = breeding.penalty[self.breed].tolist()

        def selection_index(calf: Genotype) -> tuple[float, float]:
            """The fewest banned alleles come first, and then the highest merit less the penalty."""
            merit = nucleus.rng.gauss(0, breeding.merit_sd[self.breed]) + sum(breeding.merit_effect * calf)
            if entry < breeding.from_year:
                return 0, merit
            banned = sum(nucleus.priority[i] * calf[i] for i in nucleus.loci if penalty[i] == inf)
            return -banned, merit - sum(penalty[i] * calf[i] for i in nucleus.loci if penalty[i] < inf)

        return sorted(candidates, key=selection_index, reverse=True)


class Farm:
    """One replicate of one farm. Neither herd can grow beyond its size in year 0."""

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
        """Set up the farm in year 0.

        Args:
            cows: The main herd.
            heifers: The replacement herd.
            rules: The management.
            plan: The bulls.
            rng: The source of all chance.
            studs: The bulls of each breed. By default they are the plan's, with no new ones.
            blend: Each breed's share of the cows.
            mix: Each breed's share of the bulls. By default it is what the cows call for.
        """
        self.cows = cows
        self.heifers = heifers
        self.main_cap = len(cows)
        self.replacement_cap = len(heifers)
        self.rules = rules
        self.plan = plan
        self.rng = rng
        self.studs = studs or [Stud(plan, rules, breed) for breed in range(len(blend))]
        self.blend = blend
        self.mix = (blend @ rules.mating).tolist() if mix is None else mix
        self.loci = range(len(rules.eliminate))
        self.to_eliminate = [locus for locus in self.loci if rules.eliminate[locus]]
        self.priority = rules.priority.tolist()
        self.death = rules.death.tolist()
        self.year = 0
        # What happened in the year before the latest census:
        self.conceptions = 0
        self.affected = [0 for _ in self.loci]
        self.calves_tested = 0
        self.culled = 0

    def censuses(self) -> Iterator["Farm"]:
        """The farm in year 0, then after each year's calving."""
        yield self
        while self.year < self.rules.years:
            self.year += 1
            self.leave_and_promote()
            if self.rules.market == TOP_UP:  # step 3
                self.cows += [self.buy() for _ in range(self.main_cap - len(self.cows))]
            self.rear(self.calve())
            yield self

    def happens(self, chance: float) -> bool:
        """Draw whether an event with this `chance` happens."""
        return bool(self.rng.random() < chance)

    def leave_and_promote(self) -> None:
        """Steps 1 and 2: animals leave by their age or as carriers, and heifers fill the cows' vacancies."""
        rules = self.rules
        self.cows = [cow for cow in self.cows if not self.happens(rules.leaving[MAIN, cow.age])]
        before_culling = len(self.cows)
        if rate := rules.cull_carriers[self.year]:
            self.cows = [cow for cow in self.cows if not (self.may_be_culled(cow) and self.happens(rate))]
        self.culled = before_culling - len(self.cows)
        leaving = {heifer for heifer in self.heifers if self.happens(rules.leaving[REPLACEMENT, heifer.age])}
        for animal in self.cows + self.heifers:
            animal.age += 1

        candidates = [heifer for heifer in self.heifers if heifer.age >= rules.min_age]
        if rules.promotion == DRAW_FIRST:
            candidates = [heifer for heifer in candidates if heifer in leaving]
        elif rules.promotion == CULL_FIRST:
            candidates = [heifer for heifer in candidates if heifer not in leaving]
        vacancies = self.main_cap - len(self.cows)
        promoted = self.rng.sample(candidates, min(len(candidates), vacancies))
        self.cows += promoted
        leaving.update(promoted)
        self.heifers = [heifer for heifer in self.heifers if heifer not in leaving]

    def calve(self) -> list[Animal]:
        """Step 4: mate the cows, and return the heifer calves that survive."""
        rules = self.rules
        year = self.year
        team = self.team()
        own_bulls = []
        if rules.natural_service[year]:
            freq = self.population_freq()
            own_bulls = [self.living_genotype(freq) for _ in range(rules.natural_service_bulls)]

        self.conceptions = 0
        self.affected = [0 for _ in self.loci]
        self.calves_tested = 0
        calves = []
        for cow in self.cows:
            if not self.happens(rules.calving_rate):
                continue
            by_own_bull = self.happens(rules.natural_service[year])
            if by_own_bull:
                sire = self.rng.choice(own_bulls)
            elif rules.avoid_carrier_matings[year]:
                sire = self.by_share(self.least_risk(cow, team))
            else:
                sire = self.by_share(team)
            genotype = self.calf_of(cow.genotype, sire)
            self.conceptions += 1
            for locus in self.loci:
                if genotype[locus] == 2:
                    self.affected[locus] += 1
            if self.survives(genotype) and self.happens(rules.female_share[year]):
                calves.append(self.record_calf(genotype, sire, sire_is_tested=not by_own_bull))
        return calves

    def team(self) -> Team:
        """This year's bulls: the breeds' teams in the farm's mix, or a few drawn from those."""
        team = []
        for stud, weight in zip(self.studs, self.mix, strict=True):
            if weight > 0:
                team += [(bull, weight * share) for bull, share in stud.team(self.year) if share > 0]
        if self.plan.team_size:
            return [(self.by_share(team), 1.0) for _ in range(self.plan.team_size)]
        return team

    def record_calf(self, genotype: Genotype, sire: Genotype, sire_is_tested: bool) -> Animal:
        """A newborn heifer. Unless she is tested, she is suspected where her `sire` is a known carrier."""
        if self.rules.everyone_known or self.happens(self.rules.tested_share[self.year]):
            self.calves_tested += 1
            return Animal(0, genotype)
        suspected = [locus for locus in self.loci if sire_is_tested and sire[locus] > 0]
        return Animal(0, genotype, untested=self.loci, suspected=suspected)

    def rear(self, calves: list[Animal]) -> None:
        """Step 5: some of the heifer `calves`, and any bought ones, fill the replacement herd."""
        self.rng.shuffle(calves)
        if self.rules.keep_non_carriers_first[self.year]:
            calves.sort(key=self.load)
        places = self.replacement_cap - len(self.heifers)
        if self.rules.market == MALE_BIRTH:  # equation 4
            places = sum(self.happens(self.rules.female_share[self.year]) for _ in range(places))
        self.heifers += calves[:places]
        if self.rules.market == MALE_BIRTH:
            self.heifers += [self.buy() for _ in range(self.replacement_cap - len(self.heifers))]

    def load(self, calf: Animal) -> float:
        """A `calf`'s unwanted alleles, weighted by priority. Those with the least load are kept first.

        An untested calf comes between those free of the variants that matter most and their carriers.
        """
        if calf.untested:
            return max(self.priority) / 2
        return sum(self.priority[locus] * calf.genotype[locus] for locus in self.loci)

    def calf_of(self, dam: Genotype, sire: Genotype) -> Genotype:
        """Equation 1: each parent passes on the unwanted allele with a chance of half their dosage."""
        return [self.happens(dam[locus] / 2) + self.happens(sire[locus] / 2) for locus in self.loci]

    def may_be_culled(self, cow: Animal) -> bool:
        """Whether a `cow` is known to carry a variant whose carriers are culled."""
        return any(cow.known_dosage(locus) and self.rules.culled[locus] for locus in self.loci)

    def by_share(self, team: Team) -> Genotype:
        """A bull drawn from a `team` in proportion to his share."""
        bull, _ = self.rng.choices(team, [share for _, share in team])[0]
        return bull

    def least_risk(self, cow: Animal, team: Team) -> Team:
        """The bulls of a `team` with the least sum over loci of priority × the `cow`'s dosage × his own."""
        weights = {locus: self.priority[locus] * cow.apparent_dosage(locus) for locus in self.to_eliminate}
        risks = [sum(weight * bull[locus] for locus, weight in weights.items()) for bull, _ in team]
        least = min(risks)
        return [member for member, risk in zip(team, risks, strict=True) if risk == least]

    def survives(self, genotype: Genotype) -> bool:
        """Draw whether a calf of this `genotype` survives every lethal for which it is homozygous."""
        death = self.death[self.year]
        return not any(genotype[locus] == 2 and self.happens(death[locus]) for locus in self.loci)

    def population_freq(self) -> list[float]:
        """The frequency at each locus in the breeds of the farm's cows, at the last census."""
        breeds = list(zip(self.studs, self.blend, strict=True))
        return [sum(share * stud.freq[self.year][locus] for stud, share in breeds) for locus in self.loci]

    def living_genotype(self, freq: Sequence[float]) -> Genotype:
        """Draw an animal from a population whose living animals have the frequencies `freq`."""
        genotype = []
        for living, death in zip(freq, self.death[self.year], strict=True):
            # The frequency q at conception, from living = q (1 − death × q) / (1 − death × q²)
            q = min(1, 2 * living / (1 + sqrt(max(0, 1 - 4 * death * living * (1 - living)))))
            weights = [(1 - q) ** 2, 2 * q * (1 - q), q * q * (1 - death)]
            if any(weights):
                genotype.append(self.rng.choices(range(3), weights)[0])
            else:  # no calf would live, so she gets the nearest genotype that does
                genotype.append(1)
        return genotype

    def buy(self) -> Animal:
        """An animal from the market. Under `tested_share` she comes untested, and of an unknown sire."""
        ages = self.rules.market_ages.tolist()
        age = self.rng.choices(range(len(ages)), ages)[0]
        given = zip(self.rules.market_freq[self.year].tolist(), self.population_freq(), strict=True)
        freq = [in_population if isnan(in_market) else in_market for in_market, in_population in given]
        untested = () if self.rules.everyone_known else self.loci
        return Animal(age, self.living_genotype(freq), untested)
