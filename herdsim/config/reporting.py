"""The keys that shape the reports and never the estimates."""

from herdsim.config.base import OutputPath, Section


class ReportSettings(Section):
    title: str | None = None
    history: OutputPath | None = None
