"""The bull teams as the kernels see them, and drawing a sire by his share of the matings.

Every breed has a team for each year. A farm mixes the breeds' teams in the proportions that its cows call
for, and draws each sire from that mixture by Walker's alias method, which takes the same time however many
bulls there are.

An alias table has one column for each bull, and every column is equally likely. The lower part of a column
belongs to its own bull, and the rest to one other bull, its alias. A column is stored as one word:

    bits 32 to 63   the height of the lower part, in units of 2⁻³²
    bits 16 to 31   the column's own bull
    bits 0 to 15    its alias
"""

from typing import Any, NamedTuple

import numpy as np

from herdsim.model.arrays import Flags, Floats, Ints, Plan, Words
from herdsim.model.compiler.jit import helper, inlined, kernel, view
from herdsim.model.kernel.genes import HALF, LOCI_PER_WORD, LOW, dosage_at, lowest_bit
from herdsim.model.kernel.streams import Key, U, draw

BULL_BITS = U(16)
BULL = U(0xFFFF)  # the mask for one bull's number
FULL_HEIGHT = 1 - 1e-12  # a column this high needs no alias


class Teams(NamedTuple):
    """Who serves when, which is the same in every replicate. Only the bulls' genotypes differ.

    A team lists the bulls of all breeds. Years with the same bulls and shares have one team between them.
    """

    of_year: Ints  # [year]: its team. Year 0's has today's bulls alone, and sires the first new ones
    first: Ints  # [team + 1]: its first member
    bull: Ints  # [member]
    breed: Ints  # [member]
    share: Floats  # [member]: within that breed
    first_new: Ints  # [breed + 1]: its new bulls are numbered from here, by year of entry
    own_size: int  # bulls that each farm draws from the team; 0 if it uses the whole team


class TeamTables(NamedTuple):
    """One farm's alias tables, one for each team."""

    mix: Floats  # [breed]: the shares of the bulls' breeds that the tables were made for
    first: Ints  # [team + 1]: its first column
    columns: Words
    in_a_row: Flags  # [team]: its bulls have consecutive numbers and equal shares, so need no table
    height: Floats  # [column]: working space
    waiting: Ints  # [column]: working space
    own: Words  # under `team_size`, the table of the bulls that the farm drew this year


def teams_of(plan: Plan) -> Teams:
    """List each year's bulls, today's and new, with their shares of the matings.

    Args:
        plan: Today's bulls with their use, and how new ones replace them.

    Returns:
        The teams. Today's bulls keep their numbers, and each breed's new bulls follow them.
    """
    years, breeds, todays_bulls = plan.shares.shape
    if plan.breeding:
        per_year = plan.breeding.per_year
        service = plan.breeding.service(years)
        new_service = service[:, plan.breeding.first_entry :]
    else:
        per_year = np.zeros(breeds, np.int64)
        service = np.ones((years, 1))
        new_service = np.zeros((years, 0))
    first_new = todays_bulls + np.append(0, np.cumsum(per_year * new_service.shape[1]))

    distinct: list[Floats] = []
    numbers: dict[bytes, int] = {}

    def number_of(todays_shares: Floats, new_shares: Floats) -> int:
        members = _members(todays_shares, new_shares, per_year, first_new)
        if members.tobytes() not in numbers:
            numbers[members.tobytes()] = len(distinct)
            distinct.append(members)
        return numbers[members.tobytes()]

    of_year = [number_of(plan.shares[year] * service[year, 0], new_service[year]) for year in range(years)]
    of_year.insert(0, number_of(plan.shares[0], np.zeros_like(new_service[0])))

    bull, breed, share = np.concatenate(distinct, axis=1)
    return Teams(
        of_year=np.array(of_year),
        first=np.cumsum([0, *(members.shape[1] for members in distinct)]),
        bull=bull.astype(np.int64),
        breed=breed.astype(np.int64),
        share=share.copy(),
        first_new=first_new,
        own_size=plan.team_size,
    )


def _members(todays_shares: Floats, new_service: Floats, per_year: Ints, first_new: Ints) -> Floats:
    """One year's team, as the rows bull, breed and share.

    Args:
        todays_shares: [breed, bull] the shares that today's bulls still have.
        new_service: [intake] the share of each year's intake of new bulls, who divide it equally.
        per_year: [breed] the bulls in an intake.
        first_new: [breed] the number of its first new bull.
    """
    breeds, bulls = np.nonzero(todays_shares)
    parts = [np.array([bulls, breeds, todays_shares[breeds, bulls]])]
    for breed, intake in enumerate(per_year):
        shares = np.repeat(new_service / max(intake, 1), intake)
        serving = np.flatnonzero(shares)
        parts.append(np.array([first_new[breed] + serving, np.full(len(serving), breed), shares[serving]]))
    return np.concatenate(parts, axis=1)


def new_team_tables(teams: Teams) -> TeamTables:
    """Allocate the alias tables of one farm, which `mix_teams` fills."""
    largest = int(np.diff(teams.first).max())
    return TeamTables(
        mix=np.zeros(len(teams.first_new) - 1),
        first=np.zeros_like(teams.first),
        columns=np.empty(len(teams.bull), U),
        in_a_row=np.zeros(len(teams.first), np.bool_),
        height=np.empty(largest),
        waiting=np.empty(largest, np.int64),
        own=np.empty(teams.own_size, U),
    )


@kernel
def add_team_freq(teams: Teams, bulls: Words, freq: Floats) -> None:
    """Add up each team's frequency of the unwanted alleles, Σ share × dosage / 2.

    Args:
        teams: Who serves when.
        bulls: [replicate, word, bull] the genotypes.
        freq: [replicate, team, breed, locus] zeros, which the frequencies are added to.
    """
    for replicate in range(len(bulls)):
        for team in range(len(teams.first) - 1):
            for member in range(teams.first[team], teams.first[team + 1]):
                for word in range(bulls.shape[1]):
                    alleles = bulls[replicate, word, teams.bull[member]]
                    while alleles:
                        locus = LOCI_PER_WORD * word + (lowest_bit(alleles) & 31)
                        freq[replicate, team, teams.breed[member], locus] += teams.share[member] / 2
                        alleles &= alleles - U(1)  # clears that bit


@helper
def mix_teams(tables: TeamTables, teams: Teams, mix: Floats) -> None:
    """Make a farm's alias tables, unless those of the farm before will do.

    Args:
        tables: Filled in here.
        teams: Who serves when.
        mix: [breed] the shares of the farm's matings that go to each breed's bulls.
    """
    same_mix = True
    for breed in range(len(mix)):
        same_mix &= tables.mix[breed] == mix[breed]
        tables.mix[breed] = mix[breed]
    if same_mix:
        return

    for team in range(len(teams.first) - 1):
        columns = tables.columns[tables.first[team] :]
        count = 0
        for member in range(teams.first[team], teams.first[team + 1]):
            if mix[teams.breed[member]] > 0:
                tables.height[count] = mix[teams.breed[member]] * teams.share[member]
                columns[count] = _whole_column(U(teams.bull[member]))
                count += 1
        tables.first[team + 1] = tables.first[team] + count
        _assign_aliases(columns, tables.height, tables.waiting, count)

        tables.in_a_row[team] = len(tables.own) == 0
        for column in range(count):
            next_bull = (columns[0] & BULL) + U(column)
            tables.in_a_row[team] &= columns[column] == _whole_column(next_bull)


@inlined
def _whole_column(bull: Any) -> Any:
    """A column that belongs to one bull from bottom to top."""
    return (LOW << HALF) | (bull << BULL_BITS) | bull


@inlined
def _assign_aliases(columns: Words, height: Floats, waiting: Ints, count: int) -> None:
    """Top up each short column from a tall one, whose bull becomes its alias.

    Args:
        columns: A whole column for each bull, changed here into the alias table.
        height: [column] the bulls' shares, which sum to 1. Overwritten.
        waiting: Working space, with the short columns at its front and the tall ones at its back.
        count: The number of columns.
    """
    short_end = 0
    tall_start = count
    for column in range(count):
        height[column] *= count
        if height[column] < FULL_HEIGHT:
            waiting[short_end] = column
            short_end += 1
        else:
            tall_start -= 1
            waiting[tall_start] = column

    while short_end > 0 and tall_start < count:
        short = waiting[short_end - 1]
        tall = waiting[tall_start]
        lower_part = U(max(height[short], 0.0) * 2.0**32)
        own_bull = (columns[short] >> BULL_BITS) & BULL
        alias = (columns[tall] >> BULL_BITS) & BULL
        columns[short] = (lower_part << HALF) | (own_bull << BULL_BITS) | alias
        height[tall] -= 1 - height[short]
        if height[tall] < FULL_HEIGHT:  # it has given so much that it needs topping up itself
            waiting[short_end - 1] = tall
            tall_start += 1
        else:
            short_end -= 1


@inlined
def pick_bull(team: Words, bits: Key) -> Any:
    """The number of a bull drawn by share from the alias table `team`, with the random `bits`."""
    return bull_at(team, point_in(team, bits))


@inlined
def point_in(team: Words, bits: Key) -> Any:
    """A uniform point in an alias table, from the low half of the random `bits`.

    Its high half is a column, and its low half a height in that column.
    """
    return (bits & LOW) * (U(len(team)) & LOW)


@inlined
def bull_at(team: Words, point: Any) -> Any:
    """The number of the bull to whom a `point` in the alias table `team` belongs."""
    column = team[point >> HALF]
    in_lower_part = (point & LOW) < (column >> HALF)
    return (column >> BULL_BITS if in_lower_part else column) & BULL


@view
def whole_team(tables: TeamTables, number: int) -> Words:
    """The farm's alias table for the team with this `number`."""
    return tables.columns[tables.first[number] : tables.first[number + 1]]


@view
def team_of_year(tables: TeamTables, number: int, key: Key) -> Words:
    """The alias table of the bulls that a farm uses in a year.

    Args:
        tables: The farm's.
        number: The year's team.
        key: The random stream.

    Returns:
        The whole team or, under `team_size`, so many bulls drawn from it by share and used equally.
    """
    team = whole_team(tables, number)
    for place in range(len(tables.own)):
        bull = pick_bull(team, draw(key, place))
        tables.own[place] = (bull << BULL_BITS) | bull
    return tables.own if len(tables.own) else team


@inlined
def own_freq(own: Words, bulls: Words, freq: Floats) -> None:
    """Set `freq` [locus] to the frequency in a farm's `own` bulls, whose genotypes are in `bulls`."""
    for locus in range(len(freq)):
        alleles = 0
        for column in own:
            alleles += dosage_at(bulls, column & BULL, locus)
        freq[locus] = alleles / (2 * len(own))


@inlined
def blend_into(freq: Floats, shares: Floats, by_breed: Floats) -> None:
    """Set `freq` [cell] to the mean of `by_breed` [breed, cell], weighted by `shares` [breed]."""
    for cell in range(len(freq)):
        freq[cell] = 0
    for breed in range(len(shares)):
        if shares[breed] > 0:
            for cell in range(len(freq)):
                freq[cell] += shares[breed] * by_breed[breed, cell]
