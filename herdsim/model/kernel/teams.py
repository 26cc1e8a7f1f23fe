"""The bulls as the kernels see them: each year's team for every breed, and a farm's mix of those."""

from typing import Any, NamedTuple

import numpy as np

from herdsim.model.arrays import Flags, Floats, Ints, Plan, Words
from herdsim.model.compiler.jit import helper, inlined, kernel, view
from herdsim.model.kernel.genes import HALF, LOW, dosage_at, lowest_bit
from herdsim.model.kernel.streams import Key, U, draw

# A farm's team is Walker's alias table. Each column is one word: the chance of its own bull (high 32 bits),
# that bull (16 bits) and the bull taken otherwise (16 bits).
BULL = U(0xFFFF)


class Teams(NamedTuple):
    """Who serves when, which is the same in every replicate. Only the bulls' genotypes differ."""

    of_year: Ints  # [year]: its team
    first: Ints  # [team + 1]: its first member
    bull: Ints  # [member]
    breed: Ints  # [member]
    share: Floats  # [member]: within that breed
    first_new: Ints  # [breed + 1]: its new bulls are numbered from here, by year of entry
    own_size: int  # bulls that each farm draws from the team; 0 if it uses the whole team


class TeamTables(NamedTuple):
    """One farm's teams."""

    mix: Floats  # [breed]: what the tables were made for
    first: Ints  # [team + 1]: its first column
    columns: Words
    in_a_row: Flags  # [team]: its columns are a run of bulls, used equally
    height: Floats  # working space
    waiting: Ints  # working space
    own: Words  # the bulls that the farm drew this year


def teams_of(plan: Plan) -> Teams:
    years, breeds, listed = plan.shares.shape
    per_year = plan.breeding.per_year if plan.breeding else np.zeros(breeds, np.int64)
    service = plan.breeding.service(years) if plan.breeding else np.ones((years, 1))
    first_new = listed + np.append(0, np.cumsum(per_year * (years - 1)))
    members, of_year, numbers = list[Floats](), [], dict[bytes, int]()
    for shares, entries in zip(plan.shares, service, strict=True):
        new = [np.repeat(entries[1:] / max(n, 1), n) for n in per_year]
        breed, bull = np.nonzero(shares * entries[0])
        team = np.concatenate(
            [[bull, breed, shares[breed, bull] * entries[0]]]
            + [[first_new[b] + (i := np.flatnonzero(own)), 0 * i + b, own[i]] for b, own in enumerate(new)],
            axis=1,
        )
        of_year.append(numbers.setdefault(team.tobytes(), len(numbers)))
        members += [team] * (len(numbers) - len(members))
    bull, breed, share = np.concatenate(members, axis=1)
    first = np.cumsum([0, *(team.shape[1] for team in members)])
    bull, breed = bull.astype(np.int64), breed.astype(np.int64)
    return Teams(np.array([0, *of_year]), first, bull, breed, share.copy(), first_new, plan.team_size)


def new_stable(teams: Teams) -> TeamTables:
    most = int(np.diff(teams.first).max())
    return TeamTables(
        mix=np.zeros(len(teams.first_new) - 1),
        first=np.zeros_like(teams.first),
        columns=np.empty(len(teams.bull), U),
        in_a_row=np.zeros(len(teams.first), np.bool_),
        height=np.empty(most),
        waiting=np.empty(most, np.int64),
        own=np.empty(teams.own_size, U),
    )


@kernel
def add_team_freq(teams: Teams, bulls: Words, freq: Floats) -> None:
    """`bulls` is [replicate, word, bull], and `freq` [replicate, team, breed, locus]."""
    for replicate in range(len(bulls)):
        for team in range(len(teams.first) - 1):
            for member in range(teams.first[team], teams.first[team + 1]):
                for word in range(bulls.shape[1]):
                    alleles = bulls[replicate, word, teams.bull[member]]
                    while alleles:
                        locus = 32 * word + (lowest_bit(alleles) & 31)
                        freq[replicate, team, teams.breed[member], locus] += teams.share[member] / 2
                        alleles &= alleles - U(1)


@helper
def mix_teams(stable: TeamTables, teams: Teams, mix: Floats) -> None:
    """Make the alias tables for a farm, unless the last farm's will do."""
    same = True
    for breed in range(len(mix)):
        same &= stable.mix[breed] == mix[breed]
        stable.mix[breed] = mix[breed]
    for team in range(0 if same else len(teams.first) - 1):
        columns, n = stable.columns[stable.first[team] :], 0
        for member in range(teams.first[team], teams.first[team + 1]):
            if mix[teams.breed[member]] > 0:
                stable.height[n] = mix[teams.breed[member]] * teams.share[member]
                columns[n] = LOW << HALF | U(teams.bull[member]) << U(16) | U(teams.bull[member])
                n += 1
        stable.first[team + 1] = stable.first[team] + n
        _level(columns, stable.height, stable.waiting, n)
        stable.in_a_row[team] = len(stable.own) == 0
        for column in range(n):
            bull = (columns[0] & BULL) + U(column)
            stable.in_a_row[team] &= columns[column] == LOW << HALF | bull << U(16) | bull


@inlined
def _level(columns: Words, height: Floats, waiting: Ints, n: int) -> None:
    """Top up each short column from a tall one. Short ones wait at the front, tall ones at the back."""
    short, tall = 0, n
    for column in range(n):
        height[column] *= n
        if height[column] < 1 - 1e-12:
            waiting[short], short = column, short + 1
        else:
            waiting[tall - 1], tall = column, tall - 1
    while short > 0 and tall < n:
        column, other = waiting[short - 1], waiting[tall]
        own = U(max(height[column], 0.0) * 2.0**32) << HALF | (columns[column] & BULL << U(16))
        columns[column] = own | (columns[other] >> U(16) & BULL)
        height[other] -= 1 - height[column]
        if height[other] < 1 - 1e-12:
            waiting[short - 1], tall = other, tall + 1
        else:
            short -= 1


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


@view
def whole_team(stable: TeamTables, number: int) -> Words:
    return stable.columns[stable.first[number] : stable.first[number + 1]]


@view
def team_of_year(stable: TeamTables, number: int, key: Key) -> Words:
    """The team that a farm uses: the whole, or bulls of its own drawn from that."""
    team = whole_team(stable, number)
    for place in range(len(stable.own)):
        bull = pick_bull(team, draw(key, place))
        stable.own[place] = bull << U(16) | bull
    return stable.own if len(stable.own) else team


@inlined
def own_freq(own: Words, bulls: Words, freq: Floats) -> None:
    for locus in range(len(freq)):
        dosages = 0
        for column in own:
            dosages += dosage_at(bulls, column & BULL, locus)
        freq[locus] = dosages / (2 * len(own))


@inlined
def blend_into(freq: Floats, shares: Floats, by_breed: Floats) -> None:
    for cell in range(len(freq)):
        freq[cell] = 0
    for breed in range(len(shares)):
        for cell in range(len(freq) if shares[breed] > 0 else 0):
            freq[cell] += shares[breed] * by_breed[breed, cell]
