"""How the farms are run: the `management` keys, the presets, and how they are layered."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Generic, Literal, Self, TypeVar

from pydantic import BeforeValidator, Field, PlainSerializer, WrapValidator, model_validator

from herdsim.config.base import Section, Share, Year, as_list
from herdsim.limits import MAX_AGE

T = TypeVar("T")
Age = Annotated[int, Field(ge=0, le=MAX_AGE)]


def one_message(text: str) -> WrapValidator:
    """Say what a key with several forms accepts, instead of one complaint for each form."""

    def validate(value: Any, handler: Any) -> Any:
        try:
            return handler(value)
        except ValueError:
            raise ValueError(f"got {value!r}; give {text}") from None

    return WrapValidator(validate)


class Step(Section, Generic[T]):
    """A value that holds from a year on."""

    value: T
    from_year: Year = 1


def _steps(value: Any) -> Any:
    def step(item: Any) -> Any:
        if isinstance(item, Step):
            return item.model_dump()
        timed = isinstance(item, dict) and {"value", "from_year"} & item.keys()
        return item if timed else {"value": item}

    return [step(item) for item in as_list(value)]


def _switch_steps(value: Any) -> Any:
    return [{"value": True} | step for step in _steps(value)]


def _plain_share(value: Any, handler: Any) -> Any:
    """Report a bad share that was written alone at its own key, and not inside the step that it becomes."""
    try:
        return handler(value)
    except ValueError:
        if isinstance(value, dict | list | tuple):
            raise
        raise ValueError(f"got {value!r}; give a share from 0 to 1, such as 0.3 for 30%") from None


def _plain(steps: list[Step[Any]]) -> Any:
    if len(steps) == 1 and steps[0].from_year == 1:
        return steps[0].value
    return [{"value": step.value, "from_year": step.from_year} for step in steps]


ShareByLocus = Annotated[
    Share | dict[str, Share], one_message("a number from 0 to 1, or one for each locus by name")
]
_SCHEDULE = Field(min_length=1)
TimedSwitch = Annotated[list[Step[bool]], _SCHEDULE, BeforeValidator(_switch_steps), PlainSerializer(_plain)]
TimedShare = Annotated[
    list[Step[Share]],
    _SCHEDULE,
    BeforeValidator(_steps),
    WrapValidator(_plain_share),
    PlainSerializer(_plain),
]
TimedByLocus = Annotated[
    list[Step[ShareByLocus]], _SCHEDULE, BeforeValidator(_steps), PlainSerializer(_plain)
]


def by_year(steps: list[Step[T]], years: int) -> list[T]:
    """The value in each of the years 1 to `years`."""
    ordered = sorted(steps, key=lambda step: step.from_year)
    values = []
    for year in range(1, years + 1):
        begun = [step for step in ordered if step.from_year <= year]
        values.append(begun[-1].value)
    return values


class GoneBy(Section):
    share: Annotated[float, Field(gt=0, lt=1)]
    years: Year


class Leaving(Section):
    hazard: Literal["age_proportional", "constant", "table", "observed"] | None = None
    rate: Annotated[float, Field(ge=0, le=100)] | None = None
    mean_stay: Annotated[float, Field(gt=0, le=100)] | None = None
    gone_by: GoneBy | None = None
    by_age: Annotated[dict[Age, Share], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _one_amount(self) -> Self:
        if len(self.model_dump(exclude_none=True, exclude={"hazard"})) > 1:
            raise ValueError("give only one of rate, mean_stay, gone_by and by_age")
        return self


class Market(Section):
    mode: Literal["none", "male_birth", "top_up"] = "none"
    age: (
        Annotated[
            Age | dict[Age, Annotated[float, Field(ge=0, le=1e9)]],
            one_message(f"an age from 0 to {MAX_AGE}, or weights by age such as {{1: 0.7, 2: 0.3}}"),
        ]
        | None
    ) = None
    frequency: Annotated[
        Literal["population"] | Share | dict[str, Literal["population"] | Share],
        one_message("a frequency from 0 to 1, the word population, or one of these for each locus by name"),
    ] = "population"

    @model_validator(mode="after")
    def _some_weight(self) -> Self:
        if isinstance(self.age, dict) and not sum(self.age.values()) > 0:
            raise ValueError("age needs a weight above 0 for at least one age")
        return self


@dataclass(frozen=True)
class Option:
    """What other code must know of a key of `management`. Every field of `Management` declares one.

    Attributes:
        herd_model_only: Whether the slot models refuse any value but the default.
        slowdown: The most by which any value but the default multiplies the time to simulate. It sets the
            time that a cluster's job asks for.
        compiled_if_used: Whether the plain kernels leave its code out. `Rules.has_options` must agree.
    """

    herd_model_only: bool
    slowdown: float = 1
    compiled_if_used: bool = False


_ANY_MODEL = Option(herd_model_only=False)
_HERD_MODEL = Option(herd_model_only=True)
# These usually take under twice as long, unless few bulls are free of a variant.
_COSTLY = Option(herd_model_only=True, slowdown=3, compiled_if_used=True)
_SLOT_MODELS = Option(herd_model_only=False, slowdown=10)  # they visit every animal


class Management(Section):
    """How the farms are run. As written, only the keys that are set count, and `resolve` fills in the rest.

    docs/architecture.md has the steps for adding a key.
    """

    preset: Annotated[Literal["paper", "dairy"], _ANY_MODEL] = "dairy"
    model: Annotated[Literal["herd", "slots", "continuous"], _SLOT_MODELS] = "herd"
    leaving_main: Annotated[Leaving, _ANY_MODEL] = Leaving()
    leaving_replacement: Annotated[Leaving, _ANY_MODEL] = Leaving()
    promotion: Annotated[Literal["fill_first", "draw_first", "cull_first"], _HERD_MODEL] = "fill_first"
    min_age: Annotated[int, Field(ge=1, le=10), _HERD_MODEL] = 2
    calving_rate: Annotated[Share, _HERD_MODEL] = 1
    replacement_ratio: Annotated[float, Field(gt=0, le=5), _ANY_MODEL] = 0.5
    market: Annotated[Market, Option(herd_model_only=False, compiled_if_used=True)] = Market()
    female_share: Annotated[TimedShare, _ANY_MODEL] = [Step(value=0.5)]
    avoid_carrier_matings: Annotated[TimedSwitch, _COSTLY] = [Step(value=False)]
    keep_non_carriers_first: Annotated[TimedSwitch, _COSTLY] = [Step(value=False)]
    cull_carriers: Annotated[TimedShare, _COSTLY] = [Step(value=0.0)]
    # The share of the heifer calves that are tested. With None, farms know every animal's genotype.
    tested_share: Annotated[
        TimedShare | None, Option(herd_model_only=True, slowdown=4, compiled_if_used=True)
    ] = None
    natural_service: Annotated[TimedShare, _COSTLY] = [Step(value=0.0)]
    natural_service_bulls: Annotated[int, Field(ge=1, le=100), _HERD_MODEL] = 3
    # Overrides the loci table's column.
    penetrance: Annotated[TimedByLocus, _HERD_MODEL] = [Step(value={})]


def options_of(section: type[Section]) -> dict[str, Option]:
    """The `Option` that each key of a `section` declares. Raises TypeError for a key that declares none."""
    options = {}
    for key, field in section.model_fields.items():
        declared = [item for item in field.metadata if isinstance(item, Option)]
        if len(declared) != 1:
            raise TypeError(f"Annotate {section.__name__}.{key} with one Option: see docs/architecture.md.")
        options[key] = declared[0]
    return options


OPTIONS = options_of(Management)


def _keys_in_use(values: Mapping[str, Any]) -> list[str]:
    """The keys of a dumped `Management` whose values are not the defaults."""
    defaults = Management().model_dump()
    return [key for key in OPTIONS if values.get(key, defaults[key]) != defaults[key]]


def slowdown(values: Mapping[str, Any]) -> float:
    """How many times as long as the plain scenario one may take whose dumped `Management` is `values`."""
    return max((OPTIONS[key].slowdown for key in _keys_in_use(values)), default=1)


def has_options(values: Mapping[str, Any]) -> bool:
    """Whether a scenario whose dumped `Management` is `values` needs more than the plain kernels."""
    return any(OPTIONS[key].compiled_if_used for key in _keys_in_use(values))


PRESETS = {
    # Obolonkin et al., arXiv:1712.05177, the 200-cow experiment.
    "paper": Management(
        leaving_main=Leaving(hazard="age_proportional", rate=0.114),
        leaving_replacement=Leaving(hazard="age_proportional", rate=0.25),
        calving_rate=1,
        replacement_ratio=0.5,
    ),
    # A planning assumption (a fifth of the cows replaced each year), not a measurement.
    "dairy": Management(
        leaving_main=Leaving(hazard="age_proportional", mean_stay=5),
        leaving_replacement=Leaving(hazard="table", by_age={0: 0.05, 1: 1}),
        calving_rate=0.9,
        replacement_ratio=0.45,
    ),
}


def resolve(*layers: Management) -> Management:
    """The preset with each layer's keys laid over it. Raises ValueError for keys that cannot go together."""
    written = {key: getattr(layer, key) for layer in layers for key in layer.model_fields_set}
    result = PRESETS[written.get("preset", "dairy")]
    if written.get("model", "herd") != "herd":
        result = result.model_copy(update={"calving_rate": 1.0})  # a slot always finds a calf
    if written.get("model") == "continuous" and written.get("preset") == "paper":
        constant = Leaving(hazard="constant")
        result = _overlay(result, Management(leaving_main=constant, leaving_replacement=constant))
    for layer in layers:
        result = _overlay(result, layer)
    _check_leaving(result)
    _check_model(result)
    if result.market.mode == "none" and "market" in written and "mode" not in result.market.model_fields_set:
        raise ValueError("market needs a mode: male_birth, top_up or none")
    return result


def _overlay(below: Management, above: Management) -> Management:
    """The management `below`, with the keys that are set in `above` laid over it."""
    update = {}
    for key in above.model_fields_set:
        old = getattr(below, key)
        new = getattr(above, key)
        if isinstance(new, list):
            if old is None:  # only `tested_share`: no calf is tested before its first step
                old = [Step(value=0.0)]
            start = min(step.from_year for step in new)
            new = [step for step in old if step.from_year < start] + new
        elif isinstance(new, Market):
            new = old.model_copy(update=new.model_dump(exclude_unset=True))
        elif isinstance(new, Leaving):
            has_amount = new.model_dump(exclude_none=True, exclude={"hazard"})
            hazard = new.hazard or ("table" if new.by_age else old.hazard)
            amount_from = new if has_amount or hazard == "observed" else old
            new = amount_from.model_copy(update={"hazard": hazard})
        update[key] = new
    return below.model_copy(update=update)


def _check_leaving(management: Management) -> None:
    for key in ("leaving_main", "leaving_replacement"):
        leaving = getattr(management, key)
        has_amount = bool(leaving.model_dump(exclude_none=True, exclude={"hazard"}))
        if leaving.hazard == "observed" and key != "leaving_main":
            raise ValueError(f"{key}: only leaving_main can be observed. Give the heifers' chances by_age")
        if leaving.hazard == "observed" and has_amount:
            raise ValueError(
                f"{key}: hazard observed is estimated from the animals table, and takes no rate, mean_stay, "
                "gone_by or by_age. Remove that, or name another hazard"
            )
        if leaving.hazard != "observed" and not has_amount:
            raise ValueError(f"{key}: hazard {leaving.hazard} needs a rate, mean_stay, gone_by or by_age")
        if (leaving.hazard == "table") != (leaving.by_age is not None):
            raise ValueError(
                f"{key}: hazard table goes with by_age; age_proportional and constant go with rate, "
                "mean_stay or gone_by. Give both the hazard and its amount"
            )
        if management.model == "continuous" and leaving.hazard != "constant":
            raise ValueError(
                f"model continuous needs constant rates, but {key} is {leaving.hazard}. "
                f"Write {key}: {{hazard: constant, rate: …}}, or use model herd or slots"
            )
        if management.model == "continuous":
            shortest = 0
        elif leaving.hazard == "age_proportional" and key == "leaving_replacement":
            shortest = 2  # the hazard at age 0 is zero
        else:
            shortest = 1
        if leaving.mean_stay is not None and leaving.mean_stay <= shortest:
            raise ValueError(f"{key}: under this hazard mean_stay must be more than {shortest}")
        if leaving.gone_by and leaving.gone_by.years < shortest:
            raise ValueError(f"{key}: no calf leaves in her first year, so gone_by needs 2 years or more")


def _check_model(management: Management) -> None:
    if management.model == "herd":
        return
    in_use = _keys_in_use(management.model_dump())
    refused = [key for key in in_use if OPTIONS[key].herd_model_only]
    if management.market.mode == "top_up":
        refused.append("market top_up")
    if management.market.mode != "male_birth" and "female_share" in in_use:
        refused.append("female_share without market male_birth")
    if management.model == "continuous" and management.market.age is not None:
        refused.append("the market's age")
    if refused:
        raise ValueError(
            f"model {management.model} cannot honour {', '.join(refused)}. Remove it, or use model herd"
        )
