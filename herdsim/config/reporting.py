"""The keys that shape the reports and never the estimates."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from herdsim.config.base import OutputPath, Section, Share, Year


def _switch(when_true: float) -> BeforeValidator:
    """Let `true` and `false` stand for the most sensitive setting and for off."""

    def convert(value: Any) -> Any:
        if str(value).lower() in ("true", "false"):
            return when_true if str(value).lower() == "true" else None
        return value

    return BeforeValidator(convert)


class Alerts(Section):
    """Changes since the last archived run that summary.json should flag. Each is off unless set."""

    year_slipped: Annotated[Year | None, _switch(1)] = None  # by at least this many years
    frequency_rose: Annotated[Share | None, _switch(0)] = None  # by more than this
    new_carrier_bull: bool = False


class ReportSettings(Section):
    title: str | None = None
    chosen_scenario: str | None = None  # the plan that the farm sheets follow and the page opens on
    history: OutputPath | None = None
    alerts: Alerts = Alerts()

    @model_validator(mode="after")
    def _alerts_have_a_history(self) -> Self:
        if self.history is None and self.alerts.model_dump(exclude_defaults=True):
            raise ValueError("alerts compare a run with the one before it. Add history: FOLDER")
        return self
