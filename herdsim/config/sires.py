"""Which bulls a scenario uses: the `sires` keys."""

from collections import Counter
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from herdsim.config.base import Section, Share, Year, as_list
from herdsim.config.management import one_message
from herdsim.limits import MAX_YEARS

Names = Annotated[list[str], BeforeValidator(as_list), Field(min_length=1)]
Points = Annotated[float, Field(ge=0, le=1e12)]
Money = Annotated[float, Field(gt=0)]

# Aiming at the threshold itself would leave the simulated mean above it half of the time.
USUAL_MARGIN = 0.05
MOST_CHANCE = 0.999

POLICY_KEYS = {
    "catalogue": set(),
    "exclude_carriers": {"loci"},
    "sequence": {"bulls", "genotypes"},
    "penalty": {"penalty", "max_share"},
    "optimised": {"max_share", "deadline", "merit_value", "allow_rise"},
}


def _as_weights(team: Any) -> Any:
    """A team may also be one bull, or a list of bulls who share alike."""
    if isinstance(team, dict):
        return team
    names = as_list(team)
    if not all(isinstance(name, str | int) for name in names):
        raise ValueError("give a year's bulls with their weights, as {B1: 3, B2: 1}")
    return Counter(map(str, names))


def _some_use(team: dict[str, float]) -> dict[str, float]:
    if not sum(team.values()) > 0:
        raise ValueError("the weights sum to 0. Give at least one of the team's bulls a weight above 0")
    return team


WeightedTeam = Annotated[
    dict[str, Annotated[float, Field(ge=0, le=1e12)]], BeforeValidator(_as_weights), AfterValidator(_some_use)
]


class _Dated(Section):
    year: Year | None = None  # counted from the data
    by: Annotated[int, Field(ge=1900, le=2300)] | None = None  # a calendar year

    @model_validator(mode="before")
    @classmethod
    def _one_kind_of_year(cls, given: Any) -> Any:
        if isinstance(given, dict):
            year = given.get("year")
            by = given.get("by")
            if year is not None and by is not None:
                raise ValueError("give by (a calendar year) or year (counted from the data), not both")
            if isinstance(year, int) and year >= 1900:
                raise ValueError(f"year is counted from the data. For a calendar year, write by: {year}")
            if isinstance(by, int) and 0 < by <= MAX_YEARS:
                raise ValueError(f"by is a calendar year, such as 2037. For {by} years on, write year: {by}")
        return given

    def years_from(self, census_year: int | None) -> int | None:
        """Below 1 if the date has passed."""
        if self.by is None:
            return self.year
        if census_year is None:
            raise ValueError("by is a calendar year, so it needs census_year. Add that, or use year")
        return self.by - census_year


class LocusDeadline(_Dated):
    threshold: Share | None = None


class Deadline(_Dated):
    threshold: Share = 0.01
    margin: Annotated[float, Field(ge=0, lt=1)] | None = None  # USUAL_MARGIN, unless there is a chance
    chance: float | None = None
    loci: dict[str, LocusDeadline | None] = Field(default_factory=dict)  # null: no deadline for that locus

    @model_validator(mode="before")
    @classmethod
    def _usual_margin(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("margin") is None and given.get("chance") is None:
            return given | {"margin": USUAL_MARGIN}
        return given

    @field_validator("chance")
    @classmethod
    def _short_of_certain(cls, chance: float | None) -> float | None:
        if chance is not None and not 0 < chance <= MOST_CHANCE:
            raise ValueError(
                f"give a share above 0 and at most {MOST_CHANCE}, such as 0.9 for nine times in ten. "
                "No simulation can show a plan to be certain"
            )
        return chance

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.year is None and self.by is None:
            raise ValueError("say when, as by: 2037 (a calendar year) or year: 12 (counted from the data)")
        if self.margin is not None and self.chance is not None:
            raise ValueError("chance finds the margin for you. Give one of the two")
        return self

    def check_years(self, census_year: int | None, years: int) -> None:
        for when in (self, *self.loci.values()):
            if when and (when.years_from(census_year) or 0) > years:
                given = f"year {when.year}"
                last = years
                if when.by and census_year:
                    given = str(when.by)
                    last = census_year + years
                raise ValueError(
                    f"{given} is after the last simulated year, {last}. "
                    "Raise years or bring the deadline forward"
                )


class Sires(Section):
    policy: Literal["catalogue", "exclude_carriers", "sequence", "penalty", "optimised"] = "catalogue"
    team_size: Annotated[int, Field(ge=1, le=1000)] | None = None
    from_year: Year = 1
    first_teams: (
        Annotated[list[WeightedTeam], BeforeValidator(as_list), Field(max_length=MAX_YEARS)] | None
    ) = None
    loci: Names | None = None
    bulls: Annotated[list[Names], BeforeValidator(as_list), Field(min_length=1)] | None = None
    genotypes: (
        Annotated[list[Annotated[int, Field(ge=-1, le=1)]], BeforeValidator(as_list), Field(min_length=1)]
        | None
    ) = None
    max_share: Annotated[float, Field(gt=0, le=1)] | None = None
    penalty: (
        Annotated[
            Points | dict[str, Points], one_message("points of merit, or points for each locus by name")
        ]
        | None
    ) = None
    deadline: Deadline | None = None
    merit_value: Money | None = None
    allow_rise: bool = False

    @property
    def start_year(self) -> int:
        """The policy's first year, which comes after any `first_teams`."""
        return max(self.from_year, len(self.first_teams or ()) + 1)

    @model_validator(mode="after")
    def _keys_fit_policy(self) -> Self:
        given = self.model_dump(exclude_defaults=True).keys() - POLICY_KEYS[self.policy]
        if self.max_share == 1:  # no limit, which is what a resolved config says under every policy
            given -= {"max_share"}
        for policy, keys in POLICY_KEYS.items():
            if stray := sorted(keys & given):
                raise ValueError(
                    f"{stray[0]} belongs to policy {policy}, not {self.policy}. Change one of them"
                )
        if self.policy == "sequence" and (self.bulls is None) == (self.genotypes is None):
            raise ValueError("policy sequence needs either bulls or genotypes")
        if self.policy == "penalty" and self.penalty is None:
            raise ValueError("policy penalty needs the merit that an unwanted allele costs, as penalty: 20")
        return self
