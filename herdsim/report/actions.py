"""What a scenario asks for in the coming mating season, as sentences."""

import math

import polars as pl

from herdsim.config import Config
from herdsim.findings import counted
from herdsim.report import teams
from herdsim.report.wording import Calendar, listing, number, percent
from herdsim.results.stored_run import StoredRun

NAMED_BULLS = 3
NAMED_CARRIERS = 2


def actions(run: StoredRun, config: Config, scenario: str) -> list[str]:
    """The bulls to use, how to buy the next ones, and what the farms are to do."""
    return [*bull_actions(run, config, scenario), *farm_actions(config, scenario)]


def advice(run: StoredRun, config: Config, scenario: str) -> str | None:
    """The actions on bulls as one text, for a scenario that chooses its own; None for any other."""
    if config.sires_of(scenario).policy not in ("optimised", "penalty"):
        return None
    return " ".join(bull_actions(run, config, scenario)) or None


def bull_actions(run: StoredRun, config: Config, scenario: str) -> list[str]:
    """The bulls to use this season, and how to choose young ones."""
    sires = config.sires_of(scenario)
    team = teams.this_season(run, scenario)
    if sires.first_teams:
        bulls = listing(team["bull_id"], NAMED_BULLS)
        return [f"Use the bulls already ordered: {bulls}.{_carriers_among(run, team)}"]
    if sires.from_year > 1:
        start = Calendar.of(run).season(sires.from_year)
        return [f"Keep to today's bulls. The change starts with the matings of {start}."]
    if sires.genotypes:
        return [bulls_by_genotype(sires.genotypes[0])]

    sentences = []
    if sires.policy == "exclude_carriers":
        sentences.append(_bulls_to_drop(run, team))
    elif team.height and sires.policy == "catalogue":
        sentences.append(f"Keep using today's {counted(team.height, 'bull')}.{_carriers_among(run, team)}")
    elif team.height:
        bulls = listing(team["bull_id"].head(NAMED_BULLS))
        which = f", led by {bulls}" if team.height > NAMED_BULLS else f": {bulls}"
        sentences.append(f"Use {counted(team.height, 'bull')}{which}.{_carriers_among(run, team)}")
    if config.breeds_bulls(scenario):
        sentences += _buying(run, scenario)
    return sentences


def bulls_by_genotype(code: int) -> str:
    """The action of a sequence that names a genotype code in place of bulls."""
    copies = {1: "no unwanted copy of any", 0: "one unwanted copy of each", -1: "two unwanted copies of each"}
    return f"Use only bulls with {copies[code]} variant."


def farm_actions(config: Config, scenario: str) -> list[str]:
    """What the scenario asks of the farms in its first year, apart from their choice of bulls."""
    farm = config.management_of(scenario)
    sentences = []
    for steps, words in (
        (farm.tested_share or [], "Test {share} of the heifer calves born."),
        (farm.avoid_carrier_matings, "Keep carrier cows away from carrier bulls."),
        (farm.keep_non_carriers_first, "Keep the heifer calves with the fewest variants first."),
        (farm.cull_carriers, "Cull a further {share} of carrier cows."),
    ):
        for step in steps:
            if step.from_year == 1 and step.value:
                sentences.append(words.format(share=percent(step.value, 4)))
    return sentences


def _bulls_to_drop(run: StoredRun, team: pl.DataFrame) -> str:
    in_use = run.table("bulls").filter(pl.col("share") > 0)
    dropped = in_use.join(team, on="bull_id", how="anti").sort("share", "bull_id", descending=[True, False])
    if dropped.is_empty():
        return "Keep using today's bulls: the rule bars none of them."
    share = percent(float(dropped["share"].sum()))
    return (
        f"Stop using the {counted(dropped.height, 'bull')} not tested free "
        f"({listing(dropped['bull_id'], NAMED_BULLS)}), now on {share} of matings."
    )


def _carriers_among(run: StoredRun, team: pl.DataFrame) -> str:
    """A sentence to add to one on the team. An untested bull is never passed over as free."""
    lethals = [locus for locus in run.loci if teams.is_lethal(locus)]
    statuses = {bull["bull_id"]: teams.status(bull, lethals) for bull in team.to_dicts()}
    carriers = {bull: status["lethals"] for bull, status in statuses.items() if status["lethals"]}
    untested = [bull for bull, status in statuses.items() if status["untested"] and bull not in carriers]
    if len(carriers) > NAMED_CARRIERS:
        clauses = [f"{len(carriers):,} carry a lethal variant"]
    else:
        clauses = [f"{bull} carries {listing(loci, 2)}" for bull, loci in carriers.items()]
    if len(untested) == 1:
        clauses.append(f"{untested[0]} is not fully tested")
    elif untested:
        clauses.append(f"{len(untested):,} are not fully tested")
    if clauses:
        opening = f"Of the {team.height:,}, " if team.height > 1 else ""
        return f" {opening}{listing(clauses)}."
    return " None carries a lethal variant." if lethals else ""


def _buying(run: StoredRun, scenario: str) -> list[str]:
    wanted = pl.col("locus").is_in([row["locus"] for row in run.loci if row["goal"] == "introduce"])
    penalties = run.table("penalties").filter(pl.col("penalty") > 0, scenario=scenario)
    if penalties.is_empty():
        return ["Buy young bulls on merit alone."]
    finite = penalties.filter(pl.col("penalty") < math.inf)
    banned = penalties.filter(pl.col("penalty") == math.inf)
    sentences = []
    if loci := banned.filter(~wanted)["locus"].unique().sort().to_list():
        sentences.append(f"Buy no young bull that carries {listing(loci, 5).replace(' and ', ' or ')}.")
    if loci := banned.filter(wanted)["locus"].unique().sort().to_list():
        sentences.append(f"Buy only young bulls with two wanted copies of {listing(loci, 5)}.")
    if (rows := finite.filter(~wanted)).height:
        loci = rows["locus"].unique().to_list()
        carrier = f"a young carrier of {loci[0]}" if len(loci) == 1 else "a young carrier bull"
        sentences.append(f"Buy {carrier} only if he beats the non-carriers by {_points(rows)}.")
    if (rows := finite.filter(wanted)).height:
        loci = rows["locus"].unique().sort().to_list()
        sentences.append(f"Count each wanted copy of {listing(loci, 3)} as worth {_points(rows)}.")
    return sentences


def _points(penalties: pl.DataFrame) -> str:
    """Such as "40 merit points", or "19 to 84 merit points, depending on the variant and breed"."""
    values = penalties["penalty"].to_list()
    low = number(min(values), 2)
    high = number(max(values), 2)
    if low == high:
        return f"{low} merit points"
    differing = [
        name
        for name, column in (("variant", "locus"), ("breed", "breed"))
        if penalties[column].n_unique() > 1
    ]
    return f"{low} to {high} merit points, depending on the {listing(differing)}"
