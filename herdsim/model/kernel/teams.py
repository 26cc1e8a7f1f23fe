"""The bulls as the kernels see them: drawn once for each replicate, and shared by every farm."""

from typing import Any, NamedTuple

import numpy as np

from herdsim.model.arrays import Floats, Ints, Plan, Words
from herdsim.model.compiler.jit import inlined, kernel
from herdsim.model.kernel.founders import Genotypes, fill_gaps, with_gaps
from herdsim.model.kernel.genes import HALF, LOW, dose_at
from herdsim.model.kernel.streams import Key, U, draw

# A team is Walker's alias table. Each column is one word: the chance of its own bull (high 32 bits),
# that bull (16 bits) and the bull taken otherwise (16 bits).
BULL = U(0xFFFF)


class Teams(NamedTuple):
    bulls: Words  # [replicate, word, bull]; one replicate stands for all if no genotype is unknown
    freq: Floats  # [replicate, team, locus]
    of_year: Ints  # [year]: its team
    first: Ints  # [team + 1]: its first column
    columns: Words
    own_size: int  # bulls that each farm draws from the team; 0 if it uses the whole team


def draw_teams(plan: Plan, death: Floats, replicates: int, key: int) -> Teams:
    shares, of_year = np.unique(plan.shares, axis=0, return_inverse=True)
    tables = [_alias_table(team) for team in shares]
    listed = with_gaps(plan.doses, plan.prior)
    drawn = replicates if len(listed.gap_animal) else 1
    teams = Teams(
        bulls=np.empty((drawn, *listed.known.shape), U),
        freq=np.zeros((drawn, len(shares), len(death))),
        of_year=np.append(of_year[0], of_year).astype(np.int64),
        first=np.cumsum([0, *map(len, tables)]),
        columns=np.concatenate(tables),
        own_size=plan.team_size,
    )
    _draw_bulls(teams, listed, shares, death, U(key))
    return teams


def _alias_table(shares: Floats) -> Words:
    bulls = np.flatnonzero(shares)
    height = (shares[bulls] * len(bulls) / shares.sum()).tolist()
    other = list(range(len(bulls)))
    short = [column for column, h in enumerate(height) if h < 1]
    tall = [column for column, h in enumerate(height) if h >= 1]
    while short and tall:
        column, other[column] = short[-1], tall[-1]
        height[tall[-1]] -= 1 - height[short.pop()]
        if height[tall[-1]] < 1:
            short.append(tall.pop())
    chance = np.clip(np.array(height) * 2**32, 0, 2**32 - 1).astype(U)
    return chance << HALF | bulls.astype(U) << U(16) | bulls[other].astype(U)


@kernel
def _draw_bulls(teams: Teams, listed: Genotypes, shares: Floats, death: Floats, key: Key) -> None:
    for replicate in range(len(teams.bulls)):
        bulls = teams.bulls[replicate]
        fill_gaps(listed, death, bulls, draw(key, replicate))
        for team in range(len(shares)):
            for bull in range(shares.shape[1]):
                if shares[team, bull] > 0:
                    for locus in range(len(death)):
                        teams.freq[replicate, team, locus] += (
                            shares[team, bull] * dose_at(bulls, bull, locus) / 2
                        )


@inlined
def pick_bull(team: Words, bits: Key) -> Any:
    """A bull by share, from the low half of `bits`."""
    return bull_at(team, point_in(team, bits))


@inlined
def point_in(team: Words, bits: Key) -> Any:
    """A column in the high half, and a height in it in the low half."""
    return (bits & LOW) * (U(len(team)) & LOW)


@inlined
def bull_at(team: Words, point: Any) -> Any:
    column = team[point >> HALF]
    return (column >> U(16) if (point & LOW) < (column >> HALF) else column) & BULL


@inlined
def team_of_year(
    teams: Teams, replicate: int, year: int, own: Words, freq: Floats, key: Key
) -> tuple[Words, Words]:
    """The bulls, and the team that a farm uses: in `own` if it draws its own. Sets `freq` to the team's."""
    drawn, number = min(replicate, len(teams.bulls) - 1), teams.of_year[year]
    team = teams.columns[teams.first[number] : teams.first[number + 1]]
    if teams.own_size == 0:
        for locus in range(len(freq)):
            freq[locus] = teams.freq[drawn, number, locus]
        return teams.bulls[drawn], team
    for locus in range(len(freq)):
        freq[locus] = 0
    for place in range(teams.own_size):
        bull = pick_bull(team, draw(key, place))
        own[place] = bull << U(16) | bull
        for locus in range(len(freq)):
            freq[locus] += dose_at(teams.bulls[drawn], bull, locus) / (2 * teams.own_size)
    return teams.bulls[drawn], own
