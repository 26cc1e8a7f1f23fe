"""What a reader of the mating lists must know in order not to be misled by them."""

import numpy as np
import polars as pl

from herdsim.config import Config
from herdsim.findings import Finding, counted, some
from herdsim.loci import MISSING
from herdsim.planning.mating_list.terms import ListBulls, LocusCosts
from herdsim.population.population import Population

SHALLOW_PEDIGREE = 3  # equivalent complete generations; first cousins' calves show their inbreeding from here


def plan_findings(
    config: Config, population: Population, loci: LocusCosts, bulls: ListBulls
) -> list[Finding]:
    """Say what the lists cannot take into account for want of data.

    Args:
        config: The run's settings.
        population: The farms, animals and bulls.
        loci: How each locus counts.
        bulls: Those on offer.

    Returns:
        The findings.
    """
    findings = []
    ids = population.bulls["bull_id"].gather(bulls.rows)
    pedigree = population.pedigree
    if pedigree is None:
        message = (
            "Inbreeding was not checked in the mating lists, since there is no pedigree. Add sire_id and "
            "dam_id to the animals and the bulls tables."
        )
        findings.append(Finding("warning", "mating_no_pedigree", message))
    else:
        rows = pedigree.bull_rows[bulls.rows]
        if len(founders := ids.filter((pedigree.sire[rows] < 0) & (pedigree.dam[rows] < 0))):
            message = (
                f"No parent is known for {counted(len(founders), 'bull')} ({some(founders)}), so the mating "
                "lists see their kinship only with their own descendants, and favour them. Add their sire_id "
                "and mgs_id to the bulls table."
            )
            findings.append(Finding("warning", "mating_bulls_without_parents", message))
    if loci.unpriced.any():
        message = (
            f"There is no cost for {some(np.compress(loci.unpriced, loci.names))}, so the mating lists avoid "
            "affected calves there before any money counts. The money gained and the value of a test leave "
            "them out. Add a `cost` to the loci table."
        )
        findings.append(Finding("warning", "mating_unpriced", message))
    if (ignored := loci.eliminate & ~loci.harmful).any():
        message = (
            f"The mating lists do not avoid {some(np.compress(ignored, loci.names))}, for want of a lethal "
            "`effect` or a `cost` in the loci table."
        )
        findings.append(Finding("note" if loci.harmful.any() else "major", "mating_harmless", message))
    if len(
        untested := ids.filter((population.bull_codes[bulls.rows][:, loci.harmful] == MISSING).any(axis=1))
    ):
        message = (
            f"Some harmful variant is untested in {counted(len(untested), 'bull')} ({some(untested)}). The "
            "mating lists count their chance of carrying it, and do not take them as free."
        )
        findings.append(Finding("note", "mating_untested_bulls", message))
    return findings


def list_findings(config: Config, farms: pl.DataFrame) -> list[Finding]:
    """Say where the lists fell short of their limits, and how far their inbreeding can be trusted.

    Args:
        config: The run's settings, with `mating_list`.
        farms: The table mating_farms.

    Returns:
        The findings.
    """
    assert config.mating_list is not None
    if farms.is_empty():
        message = "No female is listed who can calve next season, so there is no mating list."
        return [Finding("warning", "mating_nobody", message)]
    share = "max_share" if config.mating_list.scenario is None else "their share in the scenario"
    farms = farms.with_columns(least_bad=pl.col("over_limit") - pl.col("no_bull"))
    findings = []
    for column, noun, what in (
        ("no_bull", "cow", "could be given no bull"),
        ("least_bad", "cow", "could be given only a bull who breaks the limit on carriers or inbreeding"),
        ("beyond_share", "mating", f"had to go to bulls beyond {share}, so that the other limits hold"),
    ):
        if total := int(farms[column].sum()):
            where = farms.filter(pl.col(column) > 0)["herd_id"]
            message = (
                f"{counted(total, noun)} on {counted(len(where), 'farm')} ({some(where)}) {what}. The remark "
                "beside each says which limit failed."
            )
            findings.append(Finding("warning", f"mating_{column}", message))
    if checked := farms["inbreeding_checked"].sum():
        depth = farms.select((pl.col("pedigree_depth") * pl.col("inbreeding_checked")).sum()).item() / checked
        if depth < SHALLOW_PEDIGREE:
            message = (
                f"The planned calves' pedigree is only {depth:.1f} generations deep, so their inbreeding is "
                "higher than the mating lists show. Add older ancestors, as `pedigree: FILE`."
            )
            findings.append(Finding("warning", "mating_shallow_pedigree", message))
    return findings
