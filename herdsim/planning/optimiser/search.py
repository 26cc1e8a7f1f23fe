"""`policy: optimised` with today's bulls for ever: the shares with the most merit within the caps.

The projection is linear in the teams' frequencies for neutral loci, and nearly so otherwise. So linearise it,
solve, project the solution, and repeat until the projection agrees with what the programme assumed.
"""

from itertools import product

import numpy as np

from herdsim.model.arrays import Flags, Floats
from herdsim.model.projection.course import project
from herdsim.planning.optimiser.planner import FINEST, SLACK, Forecast, Outcome
from herdsim.planning.optimiser.problem import Problem
from herdsim.planning.optimiser.programme import Bulls, Limits, Programme
from herdsim.planning.policies import best_team, on_offer

# The last team is judged as if it served this much longer, so that nothing is gained from the horizon.
TAIL = 20
ROUNDS = 40
FRUITLESS = 2  # rounds that find the caps out of reach and come no nearer
NEARBY = 1e-4  # a mean change in the teams' frequencies that leaves the slopes as they are
STEP = 1e-3  # for the finite differences
FIRM = 1e3  # what a miss of a cap counts for, against a miss of a wish
CRUMB = 1e-4  # a share that comes from rounding


class Optimiser:
    def __init__(self, problem: Problem, watched: Flags) -> None:
        """Only `watched` loci may get caps."""
        self.problem, self.cost = problem, problem.cost
        self.first = problem.sires.from_year - 1  # today's shares hold in the years before
        self.last = max(problem.years - 1, self.first)
        self.rules, catalogue = problem.over(self.last + 1 + TAIL), problem.catalogue
        self.loci, self.breeds = np.flatnonzero(watched | (self.cost > 0)), np.array(catalogue.teams)

        self.offered = offered = np.array([on_offer(catalogue, breed) for breed in self.breeds])
        self.max_share = max_share = np.maximum(problem.sires.max_share or 1, 1 / offered.sum(axis=1))
        team, self.bull = np.nonzero(offered)
        self.breed = self.breeds[team]
        # Only in a breed with no merits at all is a bull without one on offer.
        merit = np.nan_to_num(catalogue.merit, nan=float(np.nanmean(catalogue.merit)))
        freq = catalogue.freq[self.bull][:, self.loci]
        self.bulls = Bulls(merit[self.bull], freq, team, max_share[team], catalogue.use[self.breeds])
        self.lasts = np.append(np.ones(self.last - self.first), 1 + TAIL)

        self.top = self._steady(merit)
        # The cost of affected calves is not convex in the plan, so it is approached from both sides.
        self.starts = [self.top, self._steady(-catalogue.freq @ self.cost)] if self.cost.any() else [self.top]
        self.programme = Programme(self.bulls, self.lasts, self._chosen(self.top.shares))
        self._linearised_at = np.full((len(self.top.shares), len(catalogue.use), len(self.cost)), np.inf)

    def best(self, caps: Floats, start: Outcome | None = None) -> Outcome:
        return self._from_each([start, *self.starts[:-1]] if start else self.starts, caps, thorough=True)

    def near(self, caps: Floats, start: Outcome) -> Outcome:
        return self._from_each([start], caps, thorough=False)

    def nearest(self, wish: Floats, caps: Floats, start: Outcome) -> Outcome:
        for each in (self._cleanest(wish), start):
            if (outcome := self._iterate(caps, each, thorough=False, wish=wish)).meets(caps):
                return outcome
        return start

    def between(self, one: Outcome, other: Outcome) -> Outcome:
        return self._outcome((one.shares + other.shares) / 2)

    def _from_each(self, starts: list[Outcome], caps: Floats, thorough: bool) -> Outcome:
        outcomes = [self._iterate(caps, start, thorough) for start in starts]
        if not thorough or not any(each.meets(caps) for each in outcomes):
            outcomes += [start for start in starts if start.meets(caps)]
        # Slopes taken far from the answer can make caps look out of reach when they are not.
        if not any(each.meets(caps) for each in outcomes) and (clean := self._cleanest(caps)).meets(caps):
            outcomes += [self._iterate(caps, clean, thorough), clean]
        return max(outcomes, key=lambda outcome: (outcome.meets(caps), outcome.value))

    def _cleanest(self, caps: Floats) -> Outcome:
        lowest = caps.min(axis=(0, 1))
        return self._steady(-self.problem.catalogue.freq @ (1 / np.maximum(lowest, FINEST)))

    def _steady(self, score: Floats) -> Outcome:
        """The bulls that score highest, in every year."""
        teams = np.array([best_team(score, *each) for each in zip(self.offered, self.max_share, strict=True)])
        return self._with(np.tile(teams[self.offered], (len(self.lasts), 1)))

    def _outcome(self, shares: Floats) -> Outcome:
        """`shares` runs to the end of the tail."""
        problem = self.problem
        course = problem.course(project(problem.start, self.rules, *problem.catalogue.team_freq(shares)))
        merit = self.lasts @ self._chosen(shares) @ (self.bulls.merit * self.bulls.use[self.bulls.breed])
        value = (merit - (course.affected_share @ self.cost).sum()) / self.lasts.sum()
        return Outcome(
            shares, course, problem.catalogue.mean_merit(shares[: problem.years]) or 0, float(value)
        )

    def _sketch(self, bulls: Floats, safest: Floats) -> Forecast:
        return self.problem.course(project(self.problem.rough, self.rules, bulls, safest))

    def _chosen(self, shares: Floats) -> Floats:
        return shares[self.first : self.last + 1, self.breed, self.bull]

    def _with(self, chosen: Floats) -> Outcome:
        shares = np.tile(self.problem.catalogue.today, (self.last + 1 + TAIL, 1, 1))
        shares[self.first :, self.breeds] = 0
        shares[self.first :, self.breed, self.bull] = chosen.repeat(self.lasts.astype(int), axis=0)
        return self._outcome(shares)

    def _iterate(self, caps: Floats, now: Outcome, thorough: bool, wish: Floats | None = None) -> Outcome:
        tiers = caps[None] if wish is None else np.stack([caps, np.where(wish < caps, wish, np.inf)])
        limited = tiers < 1
        tier, year, unit, locus = np.nonzero(limited)
        cap = tiers[limited]
        size = np.maximum(np.where(caps < 1, caps, tiers[-1])[year, unit, locus], FINEST)
        weight = np.where(tier == 0, FIRM if len(tiers) > 1 else 1.0, 1.0)
        free = np.ix_(np.arange(self.first, self.last + 1), self.breeds, self.loci)

        bulls, safest = self.problem.catalogue.team_freq(now.shares)
        reach, move, caution = np.ones_like(bulls[free]), 0 * bulls[free], np.zeros(len(cap))
        best, previous, closest, least, fruitless = None, np.inf, now, np.inf, 0
        for round_ in range(ROUNDS):
            self._linearise(bulls, safest, NEARBY if thorough else 50 * NEARBY)
            slopes, before = self.slopes[year, unit, locus], bulls[free]
            column = np.searchsorted(self.loci, locus)
            fixed = now.course.freq[year, unit, locus] - np.einsum("rtb,tbr->r", slopes, before[:, :, column])
            bounds = np.stack([np.maximum(before - reach, 0), before + reach], axis=-1).reshape(-1, 2)
            limits = Limits(
                column, slopes / size[:, None, None], (cap - fixed) / size - caution, weight, bounds
            )
            solution = self.programme.solve(limits, self.price, thorough)
            now = self._with(self._swept(solution.shares))
            bulls, safest = self.problem.catalogue.team_freq(now.shares)

            over = np.maximum(now.course.freq[year, unit, locus] - cap, 0) / size
            met = over.max(initial=0) <= (SLACK / 20 if thorough and solution.possible else SLACK)
            if met and (best is None or now.value > best.value):
                best = now
            miss = float(weight @ over)
            fruitless += not solution.possible and miss >= 0.999 * least
            if miss <= least:
                closest, least = now, miss
            progress = now.value / self.programme.scale
            if (met and abs(progress - previous) < (1e-5 if thorough else 1e-3)) or fruitless == FRUITLESS:
                break
            previous = progress
            if not solution.possible:
                reach, move = np.ones_like(reach), 0 * move  # so that only the caps can be to blame
                continue
            reach, move = _next_reach(reach, move, bulls[free] - before), bulls[free] - before
            if round_ >= ROUNDS // 2:  # not settling: aim lower by what was missed
                caution += 1.5 * over
        return best or closest

    def _swept(self, shares: Floats) -> Floats:
        """Give each crumb of a share to a bull of the team who has room for it and is no less clean."""
        bulls = self.bulls
        shares = np.where(shares > 1e-9, shares, 0)
        for year, bull in np.argwhere((shares > 0) & (shares < CRUMB)):
            team = np.flatnonzero((shares[year] >= CRUMB) & (bulls.breed == bulls.breed[bull]))
            room = bulls.max_share[team] - shares[year, team] > shares[year, bull] - 1e-9
            for heir in team[room & (bulls.freq[team] <= bulls.freq[bull]).all(axis=1)][:1]:
                shares[year, heir] = min(shares[year, heir] + shares[year, bull], bulls.max_share[heir])
                shares[year, bull] = 0
        return shares

    def _linearise(self, bulls: Floats, safest: Floats, nearby: float) -> None:
        if np.abs(bulls - self._linearised_at)[..., self.loci].mean() < nearby:
            return
        base, self._linearised_at = self._sketch(bulls, safest), bulls
        teams = (len(self.lasts), len(self.breeds))
        self.slopes = np.zeros((*base.freq.shape, *teams))  # [year, unit, locus, team's year, team's breed]
        price = np.zeros((*teams, len(self.cost)))

        def nudged(years: slice, breed: int, loci: np.ndarray) -> tuple[Forecast, Floats, Floats]:
            step, other = np.where(bulls[years.start, breed, loci] < 0.5, STEP, -STEP), bulls.copy()
            other[years, breed, loci] += step
            course = self._sketch(other, safest)
            more = (course.affected_share - base.affected_share) * self.cost
            # The calves after the tail count too: their number falls by the same factor each year.
            fading = np.clip(np.divide(more[-1], more[-2], out=0 * more[-1], where=more[-2] != 0), 0, 0.95)
            dearer = more.sum(axis=0) + more[-1] * fading / (1 - fading)
            return course, step, (dearer[loci] if len(loci) > 1 else dearer.sum()) / step

        # Unless the farms choose among animals, loci hardly affect one another and one nudge serves them all.
        groups = self.loci[:, None] if self.problem.selects else [self.loci]
        for team, (number, breed), loci in product(range(teams[0]), enumerate(self.breeds), groups):
            year = self.first + team
            course, step, dearer = nudged(slice(year, year + 1), breed, loci)
            # From one year's use: the end of the tail would hide the later calves of the years after it.
            price[team, number, loci] = dearer * self.lasts[team]
            if year == self.last:
                course, step, _ = nudged(slice(year, None), breed, loci)
            slopes = self.slopes[year + 1 :, :, :, team, number]
            slopes[:, :, loci] = (course.freq - base.freq)[year + 1 :, :, loci] / step
        self.price = price[..., self.loci]


def _next_reach(reach: Floats, last_move: Floats, move: Floats) -> Floats:
    """How far each team's frequency may move next.

    A linear programme jumps between corners, and a curved problem's best plan may lie between them.
    So rein in a frequency that turns back, and let one that keeps going go further.
    """
    reined = np.minimum(reach, np.abs(move).max(axis=0)) / 2
    return np.where(move * last_move < -1e-8, reined, np.minimum(1.3 * reach, 1))
