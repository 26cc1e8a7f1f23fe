"""Writing the figures, their data and the page that shows them."""

import sys
from pathlib import Path

from markupsafe import Markup

from herdsim.commands.paper.charts import charts
from herdsim.commands.paper.claims import claims
from herdsim.commands.paper.experiments import run_experiments
from herdsim.files import atomic
from herdsim.report.templating import environment, render
from herdsim.version import __version__


def write_paper(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    done = run_experiments(lambda news: print(news, file=sys.stderr))
    sections = charts(done)
    drawn = {}
    for chart in (chart for section in sections.values() for chart in section):
        drawn[chart.name] = Markup(chart.svg())
        for ending, text in ((".svg", drawn[chart.name]), (".csv", chart.data.write_csv())):
            with atomic(folder / f"{chart.name}{ending}") as scratch:
                scratch.write_text(text, encoding="utf-8")
    page = folder / "index.html"
    render(
        environment(),
        "paper.html",
        page,
        claims=claims(done),
        sections=sections,
        drawn=drawn,
        version=__version__,
    )
    return page
