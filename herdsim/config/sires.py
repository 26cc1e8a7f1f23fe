"""Which bulls a scenario uses: the `sires` keys."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from herdsim.config.base import Section, Share, Year, as_list

Names = Annotated[list[str], BeforeValidator(as_list), Field(min_length=1)]
Money = Annotated[float, Field(gt=0)]

POLICY_KEYS = {
    "catalogue": set(),
    "exclude_carriers": {"from_year", "loci"},
    "sequence": {"bulls", "genotypes"},
    "optimised": {"max_share", "deadline", "merit_value"},
}


class LocusDeadline(Section):
    year: Year | None = None
    threshold: Share | None = None


class Deadline(Section):
    year: Year
    threshold: Share = 0.01
    # Aiming at the threshold itself would leave the simulated mean above it half of the time.
    margin: Annotated[float, Field(ge=0, lt=1)] = 0.05
    loci: dict[str, LocusDeadline | None] = Field(default_factory=dict)  # null: no deadline for that locus


class Sires(Section):
    policy: Literal["catalogue", "exclude_carriers", "sequence", "optimised"] = "catalogue"
    team_size: Annotated[int, Field(ge=1, le=1000)] | None = None
    from_year: Year = 1
    loci: Names | None = None
    bulls: Annotated[list[Names], BeforeValidator(as_list), Field(min_length=1)] | None = None
    genotypes: (
        Annotated[list[Annotated[int, Field(ge=-1, le=1)]], BeforeValidator(as_list), Field(min_length=1)]
        | None
    ) = None
    max_share: Annotated[float, Field(gt=0, le=1)] = 1
    deadline: Deadline | None = None
    merit_value: Money | None = None

    @model_validator(mode="after")
    def _keys_fit_policy(self) -> Self:
        given = self.model_dump(exclude_defaults=True).keys()
        for policy, keys in POLICY_KEYS.items():
            if policy != self.policy and (stray := sorted(keys & given)):
                raise ValueError(
                    f"{stray[0]} belongs to policy {policy}, not {self.policy}. Change one of them"
                )
        if self.policy == "sequence" and (self.bulls is None) == (self.genotypes is None):
            raise ValueError("policy sequence needs either bulls or genotypes")
        return self
