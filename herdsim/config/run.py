"""The configuration of a whole run."""

import re
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, model_validator

from herdsim.config.base import OutputPath, Section, Share, Year, as_list
from herdsim.config.economics import Economics
from herdsim.config.future_bulls import FutureBulls
from herdsim.config.genotypes import GenotypeSource
from herdsim.config.management import Management, resolve
from herdsim.config.mating_list import MatingListSettings
from herdsim.config.reporting import ReportSettings
from herdsim.config.sires import Money, Sires
from herdsim.config.sweeps import SweepCell, with_cells
from herdsim.config.tables import TableSettings
from herdsim.findings import some, suggest
from herdsim.limits import MAX_NAME_LENGTH, MAX_REPLICATES
from herdsim.version import FORMAT_VERSION


class Scenario(Section):
    sires: Sires = Sires()
    management: Management = Management()
    future_bulls: FutureBulls = FutureBulls()
    sweep: None = None  # as written, the values of some keys; validation puts its cells in its place
    cell: SweepCell | None = None


def _some_weight(weights: dict[str, float]) -> dict[str, float]:
    if not sum(weights.values()) > 0:
        raise ValueError("the weights sum to 0. Give at least one of the bulls' breeds a weight above 0")
    return weights


def _one_breed(value: Any) -> Any:
    return {value: 1} if isinstance(value, str) else value


Mates = Annotated[
    dict[str, Annotated[float, Field(ge=0, le=1e9)]],
    BeforeValidator(_one_breed),
    AfterValidator(_some_weight),
]


def _known_format(version: int) -> int:
    if version > FORMAT_VERSION:
        raise ValueError(f"this herdsim reads format {FORMAT_VERSION} and older. Upgrade herdsim")
    return version


def _not_split(value: Any) -> Any:
    if isinstance(value, str) and re.fullmatch(r"0\d+", value):
        raise ValueError(f"'{value}' looks like the end of a number with a decimal comma. Write 0.{value}")
    return value


class Config(TableSettings, ReportSettings):
    format_version: Annotated[int, Field(ge=1), AfterValidator(_known_format)] = FORMAT_VERSION
    genotypes: Annotated[list[GenotypeSource], BeforeValidator(as_list)] = Field(default_factory=list)
    outdir: OutputPath = Path("results")
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    years: Year = 30
    replicates: Annotated[int, Field(ge=1, le=MAX_REPLICATES)] = 500
    thresholds: Annotated[
        list[Annotated[Share, BeforeValidator(_not_split)]],
        BeforeValidator(as_list),
        Field(min_length=1, max_length=10),
        AfterValidator(lambda values: sorted(set(values), reverse=True)),
    ] = Field(default_factory=lambda: [0.01, 0.0])
    batches: Annotated[int, Field(ge=1, le=1000)] | None = None
    merit_value: Money | None = None
    economics: Economics | None = None
    management: Management = Management()
    future_bulls: FutureBulls = FutureBulls()
    mating: dict[str, Mates] = Field(default_factory=dict)  # cows' breed → weights of the bulls' breeds
    mating_list: MatingListSettings | None = None
    scenarios: Annotated[
        dict[Annotated[str, Field(min_length=1, max_length=MAX_NAME_LENGTH)], Scenario],
        Field(min_length=1),
        BeforeValidator(lambda scenarios: with_cells(scenarios, Scenario)),
    ] = Field(default_factory=lambda: {"catalogue": Scenario()})

    _source: str = PrivateAttr("the config")

    @property
    def source(self) -> str:
        """Where the settings came from, for messages."""
        return self._source

    def from_source(self, source: str) -> Self:
        self._source = source
        return self

    @property
    def plans_each_season(self) -> bool:
        """Whether an optimised plan will be made anew on later data, as keeping a history implies."""
        optimises = any(scenario.sires.policy == "optimised" for scenario in self.scenarios.values())
        return optimises and self.history is not None

    def with_one_scenario(self, scenario: str) -> Self:
        return self.model_copy(update={"scenarios": {scenario: self.scenarios[scenario]}})

    def management_of(self, scenario: str) -> Management:
        return resolve(self.management, self.scenarios[scenario].management)

    def future_bulls_of(self, scenario: str) -> FutureBulls:
        return self.scenarios[scenario].future_bulls.laid_over(self.future_bulls).with_defaults()

    def breeds_bulls(self, scenario: str) -> bool:
        """A sequence names every year's bulls, so none are bred for it."""
        listed = self.scenarios[scenario].sires.policy == "sequence"
        return self.future_bulls_of(scenario).model == "bred" and not listed

    def sires_of(self, scenario: str) -> Sires:
        """`max_share` stays None where it is to follow today's shares."""
        sires = self.scenarios[scenario].sires
        by_index = sires.policy == "penalty" or (sires.policy == "optimised" and self.breeds_bulls(scenario))
        if sires.max_share is None and not by_index:
            sires = sires.model_copy(update={"max_share": 1.0})
        if sires.policy == "optimised" and sires.merit_value is None:
            return sires.model_copy(update={"merit_value": self.merit_value})
        return sires

    def resolved(self) -> dict[str, Any]:
        """Every setting as JSON values, with the presets filled in for each scenario."""
        result = self.model_dump(mode="json")
        # Only what was written: a key that fits one scenario's model may not fit another's.
        result["management"] = self.management.model_dump(mode="json", exclude_unset=True)
        result["future_bulls"] = self.future_bulls.with_defaults().model_dump(mode="json")
        result["scenarios"] = {
            name: {
                "sires": self.sires_of(name).model_dump(mode="json"),
                "management": self.management_of(name).model_dump(mode="json"),
                "future_bulls": self.future_bulls_of(name).model_dump(mode="json"),
            }
            for name in self.scenarios
        }
        for name, scenario in self.scenarios.items():
            if scenario.cell:
                result["scenarios"][name]["cell"] = scenario.cell.model_dump()
        return result

    @model_validator(mode="after")
    def _named_scenarios_exist(self) -> Self:
        named = {
            "mating_list.scenario": self.mating_list.scenario if self.mating_list else None,
            "chosen_scenario": self.chosen_scenario,
        }
        for key, name in named.items():
            if name is not None and name not in self.scenarios:
                hint = suggest(name, self.scenarios) or f" Choose from {some(self.scenarios)}."
                raise ValueError(f"{key}: there is no scenario '{name}'.{hint}".removesuffix("."))
        return self

    @model_validator(mode="after")
    def _scenarios_make_sense(self) -> Self:
        for name, scenario in self.scenarios.items():
            try:
                model = self.management_of(name).model
            except ValueError as error:
                place = f"scenarios.{name}." if scenario.management.model_fields_set else ""
                raise ValueError(f"{place}management: {error}") from None
            if model != "herd" and self.breeds_bulls(name):
                raise ValueError(
                    f"scenarios.{name}: future_bulls model bred needs a nucleus whose cows calve, and model "
                    f"{model} has only slots. Use model herd, or future_bulls: {{model: frozen}}"
                )
            imports = self.future_bulls_of(name).imports
            if imports and imports.share is None:
                place = f"scenarios.{name}." if scenario.future_bulls.imports else ""
                raise ValueError(
                    f"{place}future_bulls.imports: say what share of the new bulls is imported, as share: 0.3"
                )
            sires = self.sires_of(name)
            if sires.policy == "optimised" and not (sires.deadline or sires.merit_value):
                raise ValueError(f"scenarios.{name}.sires: policy optimised needs a deadline or merit_value")
            if deadline := sires.deadline:
                try:
                    deadline.check_years(self.census_year, self.years)
                except ValueError as error:
                    raise ValueError(f"scenarios.{name}.sires.deadline: {error}") from None
        return self
