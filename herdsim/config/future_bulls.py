"""Where the bulls of later years come from: the `future_bulls` keys."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from herdsim.config.base import Section
from herdsim.limits import MAX_AGE, MAX_CANDIDATES, MAX_HERD_SIZE, MAX_PER_YEAR, MIN_NUCLEUS


def _enough_cows(cows: int) -> int:
    if cows < MIN_NUCLEUS:
        raise ValueError(f"a nucleus of {cows} is too small to breed from. Give {MIN_NUCLEUS} cows or more")
    return cows


class FutureBulls(Section):
    """A scenario's keys are laid over those of the top level."""

    model: Literal["frozen", "bred"] = "frozen"
    working_years: Annotated[int, Field(ge=1, le=MAX_AGE)] = 4
    first_calves_at: Annotated[int, Field(ge=1, le=MAX_AGE)] = 2
    per_year: Annotated[int, Field(ge=1, le=MAX_PER_YEAR)] | None = None  # None: keeps today's team size
    candidates: Annotated[int, Field(ge=1, le=MAX_CANDIDATES)] = 10
    sires_of_sons: Annotated[int, Field(ge=1, le=MAX_PER_YEAR)] = 20
    nucleus_cows: Annotated[int, Field(le=MAX_HERD_SIZE), AfterValidator(_enough_cows)] = 2000
    merit_sd: Annotated[float, Field(ge=0, le=1e9)] | None = None  # None: the catalogue's
