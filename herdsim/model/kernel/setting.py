"""A scenario made ready for the kernels: everything that is the same for every farm."""

from typing import NamedTuple

import numpy as np

from herdsim.model.arrays import Floats, Ints, Plan, Rules, Words
from herdsim.model.kernel.genes import mask
from herdsim.model.kernel.keys import key_of
from herdsim.model.kernel.streams import Binomials, binomial_tables
from herdsim.model.kernel.teams import Teams, draw_teams


class Setting(NamedTuple):
    rules: Rules
    teams: Teams
    market_freq: Floats  # [year, locus]
    eliminate: Words  # [word]: mask of loci
    lethal: Words  # [year, word]: mask of loci that can kill
    fatal: Words  # [word]: mask of loci that always kill, in year 0
    binomials: Binomials
    # Which of the binomial tables holds each chance:
    leaves: Ints  # [herd, age]
    conceives_heifer: Ints  # [year]
    is_female: Ints  # [year]


def prepare(rules: Rules, plan: Plan, replicates: int, seed: int) -> Setting:
    wanted = [rules.leaving.ravel(), rules.calving_rate * rules.female_share, rules.female_share]
    chances, table = np.unique(np.concatenate(wanted), return_inverse=True)
    leaves, conceives_heifer, is_female = np.split(table, np.cumsum([len(part) for part in wanted[:-1]]))
    return Setting(
        rules=rules,
        teams=draw_teams(plan, rules.death[0], replicates, key_of(seed, "bulls")),
        market_freq=rules.market_path(),
        eliminate=mask(rules.eliminate),
        lethal=mask(rules.death > 0),
        fatal=mask(rules.death[0] == 1),
        binomials=binomial_tables(chances),
        leaves=leaves.reshape(rules.leaving.shape),
        conceives_heifer=conceives_heifer,
        is_female=is_female,
    )
