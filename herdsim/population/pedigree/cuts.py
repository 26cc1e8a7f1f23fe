"""The links that are cut from the pedigree, for checks/pedigree.csv and the findings."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.findings import counted
from herdsim.population.ledger import PEDIGREE_CUTS, Ledger, few

OWN_ANCESTOR = "own_ancestor"
WRONG_SEX = "wrong_sex"
NOT_OLDER = "parent_not_older"
ID_USED_TWICE = "id_used_twice"
MEANS_UNKNOWN = "id_means_unknown"
RECIPIENT = "recipient_dam"
CONTRADICTED = "contradicted"
# The other two reasons have findings of their own.
_IN_WORDS = {
    OWN_ANCESTOR: "an animal would be its own ancestor",
    WRONG_SEX: "the parent is of the wrong sex",
    NOT_OLDER: "the parent is no older than the calf",
    ID_USED_TWICE: "one ID is used for two animals",
    CONTRADICTED: "another record names a different parent",
}
_MAJOR_SHARE = 0.05  # of all links


@dataclass
class Cuts:
    ids: pl.Series  # by number
    frames: list[pl.DataFrame] = field(default_factory=list)

    def add(
        self,
        animals: NDArray[np.integer],
        role: str,
        parents: NDArray[np.integer],
        reason: str,
        detail: str | pl.Series,
    ) -> None:
        """Record links that the caller cuts.

        Args:
            animals: The offspring's numbers.
            role: "sire", "dam" or "mgs".
            parents: The number of each one's recorded parent.
            reason: One of this module's constants.
            detail: What is wrong, in words that follow the parent's ID.
        """
        if len(animals):
            links = pl.DataFrame(
                {"animal_id": self.ids.gather(animals), "parent_id": self.ids.gather(parents)}
            )
            links = links.with_columns(parent=pl.lit(role), reason=pl.lit(reason), detail=pl.lit(detail))
            self.frames.append(links.select(*PEDIGREE_CUTS))

    def report(self, links_kept: int, ledger: Ledger) -> None:
        """Hand the cuts to the ledger, with a finding for each reason."""
        cuts = pl.concat([PEDIGREE_CUTS.to_frame(), *self.frames]).unique().sort(*PEDIGREE_CUTS)
        ledger.pedigree["pedigree"] = cuts
        for reason, words in _IN_WORDS.items():
            links = cuts.filter(reason=reason)
            if links.is_empty():
                continue
            cases = links.unique("parent_id", keep="first", maintain_order=True).select(
                pl.format("{} of {} is {}, {}", "parent", "animal_id", "parent_id", "detail")
            )
            message = (
                f"The pedigree has {counted(links.height, 'link')} where {words}: "
                f"{few('the ' + cases.to_series(), 3, '; ')}. Those parents count as unknown, and tell "
                "nothing about these animals. See checks/pedigree.csv, and correct the records."
            )
            many = links.height > max(_MAJOR_SHARE * (links.height + links_kept), 50)
            if many and reason == WRONG_SEX:
                message += " Check first that the columns of sires and dams have not changed places."
            ledger.tell("major" if many else "warning", "pedigree_links_cut", message)
