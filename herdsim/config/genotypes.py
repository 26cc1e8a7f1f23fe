"""One entry of `genotypes`."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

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
    # For VCF and BCF. Unset, only calls with no reads or no confidence are dropped; 0 keeps those too.
    min_depth: Annotated[int, Field(ge=0)] | None = None
    min_gq: Annotated[float, Field(ge=0)] | None = None
    sample_column: Annotated[str, Field(min_length=1)] | None = None  # the heading over the animals' IDs

    @model_validator(mode="before")
    @classmethod
    def _bare_path(cls, value: Any) -> Any:
        return value if isinstance(value, dict | GenotypeSource) else {"path": value}
