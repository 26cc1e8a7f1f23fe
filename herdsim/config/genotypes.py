"""One entry of `genotypes`."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, model_validator

from herdsim.config.base import InputPath, Section, Share


def _plain(value: Any) -> Any:
    return value.strip().lower().replace("/", "") if isinstance(value, str) else value


class GenotypeSource(Section):
    path: InputPath  # a file, a PLINK prefix or a glob
    # Says what the letters are, and picks the columns of a long FinalReport. It converts nothing.
    coding: Annotated[Literal["forward", "top", "ab", "plus", "design"] | None, BeforeValidator(_plain)] = (
        None
    )
    allele_map: InputPath | None = None  # from this file's letters to those of the loci table
    min_gc_score: Share | None = None

    @model_validator(mode="before")
    @classmethod
    def _bare_path(cls, value: Any) -> Any:
        return value if isinstance(value, dict | GenotypeSource) else {"path": value}
