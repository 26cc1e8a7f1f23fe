"""The changes since the last run that the config asks to be told about."""

from herdsim.config.reporting import Alerts
from herdsim.report.wording import Calendar, percent, quoted, target
from herdsim.results.stored_run import Row


def alerts(wanted: Alerts, changes: Row, calendar: Calendar) -> list[Row]:
    found = []

    def add(kind: str, row: Row, message: str) -> None:
        found.append({"kind": kind, "message": message} | row)

    for row in changes["estimates"] if wanted.year_slipped else []:
        # A target that is no longer reached has slipped by an unknown amount, so it always counts.
        if row["measure"] == "years" and (row["now"] is None or row["change"] >= wanted.year_slipped):
            before, now = compared_years(row, changes["previous"], calendar)
            goal = f"{quoted(target(row['threshold']))} with {quoted(row['scenario'])}"
            add("year_slipped", row, f"{row['locus']}: {goal} slipped from {before} to {now}.")
    for row in changes["frequencies"] if wanted.frequency_rose is not None else []:
        known = None not in (row["before"], row["now"])
        if known and round(row["now"] - row["before"], 9) > wanted.frequency_rose:
            rise = f"from {percent(row['before'], 3)} to {percent(row['now'], 3)}"
            add("frequency_rose", row, f"{row['locus']}: the observed frequency rose {rise}.")
    for row in changes["new_carrier_bulls"] if wanted.new_carrier_bull else []:
        add("new_carrier_bull", row, f"{row['locus']}: bull {row['bull_id']} is a new carrier.")
    return found


def compared_years(row: Row, previous: Row, calendar: Calendar) -> tuple[str, str]:
    """The earlier and the present year of a moved estimate, in words."""
    prefix = "" if previous["census_year"] and calendar.census_year else "year "
    before = Calendar(previous["census_year"], previous["years"], calendar.replicates)
    return (
        before.never if row["before"] is None else f"{prefix}{row['before']}",
        calendar.never if row["now"] is None else f"{prefix}{row['now']}",
    )
