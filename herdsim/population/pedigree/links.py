"""Cutting the links that cannot be true, and fitting in the maternal grandsires."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.population.ledger import Ledger
from herdsim.population.pedigree.cuts import CONTRADICTED, NOT_OLDER, OWN_ANCESTOR, WRONG_SEX, Cuts
from herdsim.population.pedigree.generations import Numbers, offspring_counts
from herdsim.population.pedigree.merging import FEMALE, MALE, MergedRecords
from herdsim.population.pedigree.pedigree import UNKNOWN

_CLEAR_MAJORITY = 3  # times as many calves in one role as in the other, to settle an unrecorded sex
# So many grandsires that are not the dams' sires suggest that the dams are recipients.
_FEWEST_MISFITS = 10
_MISFIT_SHARE = 0.3


def infer_sexes(records: MergedRecords) -> None:
    """Give a parent of unrecorded sex that of its role. It stays unknown if it is often both sire and dam."""
    count = len(records.sex)
    as_male = offspring_counts(records.parents["sire"], count) + offspring_counts(
        records.parents["mgs"], count
    )
    as_female = offspring_counts(records.parents["dam"], count)
    unrecorded = records.sex == UNKNOWN
    records.sex[unrecorded & (as_male > 0) & (as_male >= _CLEAR_MAJORITY * as_female)] = MALE
    records.sex[unrecorded & (as_female > 0) & (as_female >= _CLEAR_MAJORITY * as_male)] = FEMALE


def cut_impossible_links(records: MergedRecords, born: NDArray[np.int16], cuts: Cuts) -> None:
    """Cut each link to the animal itself, to a parent of the wrong sex, or to one no older than the calf.

    Args:
        records: Their parents are changed in place.
        born: Each animal's year of birth, or UNKNOWN.
        cuts: Gains the links.
    """
    for role, parents in records.parents.items():
        calves = np.flatnonzero(parents == np.arange(len(parents), dtype=np.int32))
        cuts.add(calves, role, calves, OWN_ANCESTOR, f"who would be its own {role}")
        parents[calves] = UNKNOWN

        calves = np.flatnonzero(
            (parents != UNKNOWN) & (records.sex[parents] != (FEMALE if role == "dam" else MALE))
        )
        words = {FEMALE: "who is female", MALE: "who is male", UNKNOWN: "who is named as both sire and dam"}
        detail = pl.Series(records.sex[parents[calves]]).replace_strict(words, return_dtype=pl.String)
        cuts.add(calves, role, parents[calves], WRONG_SEX, detail)
        parents[calves] = UNKNOWN

        calves = np.flatnonzero((parents != UNKNOWN) & (born != UNKNOWN) & (born[parents] >= born))
        cuts.add(calves, role, parents[calves], NOT_OLDER, _born_after(born[parents[calves]] - born[calves]))
        parents[calves] = UNKNOWN


def _born_after(years: NDArray[np.int16]) -> pl.Series:
    words = {0: "born in the same year as the calf", 1: "born a year after the calf"}
    gaps = pl.Series(years)
    return gaps.replace_strict(
        words, default="born " + gaps.cast(pl.String) + " years after the calf", return_dtype=pl.String
    )


def add_grandsires(records: MergedRecords, born: NDArray[np.int16], cuts: Cuts, ledger: Ledger) -> Numbers:
    """Make each maternal grandsire the dam's sire, unless her own row or her other calves say otherwise.

    Args:
        records: Their sires are changed in place.
        born: Each animal's year of birth, or UNKNOWN.
        cuts: Gains the grandsires who do not fit.
        ledger: Is told if so many do not fit that the dams are in doubt.

    Returns:
        The animals that have a maternal grandsire but no dam, and so need a stand-in for her.
    """
    sire = records.parents["sire"]
    dam = records.parents["dam"]
    mgs = records.parents["mgs"]
    calves = np.flatnonzero((mgs != UNKNOWN) & (dam != UNKNOWN))
    too_young = (born[dam[calves]] != UNKNOWN) & (born[mgs[calves]] >= born[dam[calves]])
    cuts.add(calves[too_young], "mgs", mgs[calves[too_young]], NOT_OLDER, "who is no older than the dam")
    calves = calves[~too_young]

    recorded = sire[dam[calves]]
    misfits = calves[(recorded != UNKNOWN) & (recorded != mgs[calves])]
    detail = "but the dam's own sire is " + cuts.ids.gather(sire[dam[misfits]])
    cuts.add(misfits, "mgs", mgs[misfits], CONTRADICTED, detail)
    compared = np.count_nonzero(recorded != UNKNOWN)
    if len(misfits) >= max(_FEWEST_MISFITS, _MISFIT_SHARE * compared):
        message = (
            f"For {len(misfits):,} of the {compared:,} animals whose dam has a recorded sire, he is not the "
            "maternal grandsire that their own rows give. The column of dams may hold recipients or rearing "
            "dams, and the results would then be wrong. Name the column of genetic dams as dam_id under "
            "`columns`, or write null for it. See checks/pedigree.csv."
        )
        ledger.tell("major", "recipient_dams", message)

    calves = calves[recorded == UNKNOWN]
    sire[dam[calves]] = mgs[calves]
    disputed = np.isin(dam[calves], dam[calves][sire[dam[calves]] != mgs[calves]])
    calves = calves[disputed]
    sire[dam[calves]] = UNKNOWN
    cuts.add(calves, "mgs", mgs[calves], CONTRADICTED, "but the dam's other calves have another")
    return np.flatnonzero((mgs != UNKNOWN) & (dam == UNKNOWN)).astype(np.int32)


def cut_loops(parents: dict[str, Numbers], suspects: Numbers, born: NDArray[np.int16], cuts: Cuts) -> None:
    """Cut the loops in which an animal is its own ancestor.

    Links between animals with years of birth all lead back in time, so each loop has an animal without one.
    It is that animal's link that is cut. The loops are the pedigree's strongly connected components.

    Args:
        parents: The sires, dams and those maternal grandsires who stand for a dam; changed in place.
        suspects: The animals in loops and their ancestors, in order.
        born: Each animal's year of birth, or UNKNOWN.
        cuts: Gains the links.
    """
    from scipy.sparse import coo_array, csgraph  # slow to import, and seldom needed

    links = {role: np.flatnonzero(column[suspects] != UNKNOWN) for role, column in parents.items()}
    targets = {role: np.searchsorted(suspects, parents[role][suspects[own]]) for role, own in links.items()}
    ends = (np.concatenate(list(links.values())), np.concatenate(list(targets.values())))
    graph = coo_array((np.ones(len(ends[0]), bool), ends), shape=(len(suspects), len(suspects)))
    component = csgraph.connected_components(graph, connection="strong")[1]
    for role, own in links.items():
        calves = suspects[own[component[own] == component[targets[role]]]]
        calves = calves[born[calves] == UNKNOWN]
        cuts.add(calves, role, parents[role][calves], OWN_ANCESTOR, "who also descends from it")
        parents[role][calves] = UNKNOWN
