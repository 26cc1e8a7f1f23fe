"""The keys that say where the input tables are and how to read them."""

from typing import Annotated

from pydantic import Field

from herdsim.config.base import InputPath, Section


class TableSettings(Section):
    loci: InputPath | None = None
    animals: InputPath | None = None
    bulls: InputPath | None = None
    herds: InputPath | None = None
    census_year: Annotated[int, Field(ge=1900, le=2200)] | None = None
