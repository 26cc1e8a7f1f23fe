"""The `mating_list` keys."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from herdsim.config.base import Section, Share

USUAL_MAX_SHARE = 0.25  # an assumption: at least four bulls on a farm


class MatingListSettings(Section):
    scenario: str | None = None  # whose first-year bulls and shares the lists keep to
    # Of a farm's matings, for one bull. None is USUAL_MAX_SHARE, raised where a farm has too few bulls.
    max_share: Annotated[float, Field(gt=0, le=1)] | None = None
    # For each 1% in the calf. Smith (1998) put it at US$22-24 over a cow's life.
    inbreeding_cost: Annotated[float, Field(ge=0, le=1e9)] = 25.0
    max_inbreeding: Share = 0.0625  # that of a calf of first cousins
    allow_carrier_matings: bool = False

    @model_validator(mode="after")
    def _shares_have_one_source(self) -> Self:
        if self.scenario is not None and self.max_share is not None:
            raise ValueError(
                "max_share cannot be used with scenario, whose own shares hold. Remove one of the two"
            )
        return self
