"""Which bulls a scenario uses: the `sires` keys."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from herdsim.config.base import Section, Share, Year, as_list
from herdsim.config.management import one_message

Names = Annotated[list[str], BeforeValidator(as_list), Field(min_length=1)]
Points = Annotated[float, Field(ge=0, le=1e12)]
Money = Annotated[float, Field(gt=0)]

POLICY_KEYS = {
    "catalogue": set(),
    "exclude_carriers": {"loci"},
    "sequence": {"bulls", "genotypes"},
    "penalty": {"penalty", "max_share"},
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
    policy: Literal["catalogue", "exclude_carriers", "sequence", "penalty", "optimised"] = "catalogue"
    team_size: Annotated[int, Field(ge=1, le=1000)] | None = None
    from_year: Year = 1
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
            raise ValueError("policy penalty needs the merit to dock for an unwanted allele, as penalty: 20")
        return self
