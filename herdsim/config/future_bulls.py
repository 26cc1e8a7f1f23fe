"""Where the bulls of later years come from: the `future_bulls` keys."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from herdsim.config.base import Section, Share
from herdsim.config.management import one_message
from herdsim.limits import MAX_AGE, MAX_CANDIDATES, MAX_HERD_SIZE, MAX_PER_YEAR, MIN_NUCLEUS

# Weighted by use, sires kept 0.61 to 0.69 of their share from one year to the next in French Holsteins,
# Montbéliardes and Normandes and in Hinterwald cattle.
USUAL_TURNOVER = 0.4
USUAL_WORKING_YEARS = 4


def _enough_cows(cows: int) -> int:
    if cows < MIN_NUCLEUS:
        raise ValueError(f"a nucleus of {cows} is too small to breed from. Give {MIN_NUCLEUS} cows or more")
    return cows


def _some_turnover(turnover: float) -> float:
    if turnover == 0:
        raise ValueError(
            "0 would keep today's bulls for ever, which is model: frozen. Use that, or give a share above 0 "
            f"and at most 1, such as {USUAL_TURNOVER}"
        )
    return turnover


Turnover = Annotated[
    Share,
    one_message(
        "the share of the matings that passes to new bulls each year, above 0 and at most 1, "
        f"such as {USUAL_TURNOVER}"
    ),
    AfterValidator(_some_turnover),
]
ImportShare = Annotated[
    Share | dict[str, Share],
    one_message("a share from 0 to 1, such as 0.3, or one for each breed, as {Jersey: 0.3}"),
]
ImportFrequency = Annotated[
    Share | dict[str, Share | dict[str, Share]],
    one_message("frequencies from 0 to 1, by locus as {HH1: 0.02} or by breed as {Jersey: {JH1: 0.1}}"),
]


class Imports(Section):
    """New bulls that come from another population."""

    share: ImportShare | None = None  # None only where a scenario leaves it to the top level
    frequency: ImportFrequency = Field(default_factory=dict)  # of the unwanted allele, among the candidates


class FutureBulls(Section):
    """A scenario's keys are laid over those of the top level.

    `turnover` and `working_years` are two rules for one thing. After `with_defaults`, exactly one is set.
    """

    model: Literal["frozen", "bred"] = "frozen"
    turnover: Turnover | None = None
    working_years: Annotated[int, Field(ge=1, le=MAX_AGE)] | None = None
    shares_from: Literal["this_season", "last_season"] = "this_season"
    first_calves_at: Annotated[int, Field(ge=1, le=MAX_AGE)] = 2
    per_year: Annotated[int, Field(ge=1, le=MAX_PER_YEAR)] | None = None  # None: keeps today's team size
    candidates: Annotated[int, Field(ge=1, le=MAX_CANDIDATES)] = 10
    sires_of_sons: Annotated[int, Field(ge=1, le=MAX_PER_YEAR)] = 20
    nucleus_cows: Annotated[int, Field(le=MAX_HERD_SIZE), AfterValidator(_enough_cows)] = 2000
    merit_sd: Annotated[float, Field(ge=0, le=1e9)] | None = None  # None: the catalogue's
    imports: Imports | None = None

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if self.turnover is not None and self.working_years is not None:
            raise ValueError(
                "turnover and working_years are two rules for how bulls are replaced. Keep one: turnover is "
                "the nearer to real bull use"
            )
        return self

    def laid_over(self, below: "FutureBulls") -> "FutureBulls":
        """These keys where they were written, and otherwise those of `below`.

        Either rule of replacement displaces the other, and the keys of `imports` are laid one by one.
        """
        update: dict[str, Any] = {key: getattr(self, key) for key in self.model_fields_set}
        if self.turnover is not None or self.working_years is not None:
            update["turnover"] = self.turnover
            update["working_years"] = self.working_years
        if self.imports and below.imports:
            update["imports"] = below.imports.model_copy(update=self.imports.model_dump(exclude_unset=True))
        return below.model_copy(update=update)

    def with_defaults(self) -> "FutureBulls":
        """With a rule of replacement, if none was written."""
        if self.turnover is not None or self.working_years is not None:
            return self
        if self.model == "bred":
            return self.model_copy(update={"turnover": USUAL_TURNOVER})
        # Frozen bulls are never replaced. Their working life only says when to warn of that.
        return self.model_copy(update={"working_years": USUAL_WORKING_YEARS})
