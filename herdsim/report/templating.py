"""The Jinja environment of the pages. Everything is escaped unless it is one of herdsim's own files."""

import operator
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from herdsim.files import atomic
from herdsim.findings import counted, some
from herdsim.report import style, wording
from herdsim.report.terms import TERMS

HERE = Path(__file__).parent


def static(name: str) -> Markup:
    """A style sheet or script of herdsim's own, to be put in a page as it is."""
    return Markup((HERE / "static" / name).read_text(encoding="utf-8"))


def environment() -> Environment:
    """A new environment, with the filters of wording.py."""
    jinja = Environment(
        loader=FileSystemLoader(HERE / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        optimized=False,  # a template is rendered once, so optimising it costs more than it saves
        trim_blocks=True,
        lstrip_blocks=True,
    )
    words = (
        "capital",
        "effect",
        "farm_name",
        "frequency",
        "head",
        "listing",
        "money",
        "number",
        "percent",
        "quoted",
        "target",
    )
    jinja.filters |= {name: getattr(wording, name) for name in words}
    jinja.filters |= {"some": some, "counted": counted}
    jinja.tests["contains"] = operator.contains
    jinja.globals |= {
        "static": static,
        "terms": TERMS,
        "colour": style.colour,
        "scenario_colour": style.scenario_colour,
        "dash_pattern": style.dash_pattern,
    }
    jinja.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return jinja


def render(jinja: Environment, template: str, target: Path, **values: Any) -> None:
    """Fill `template` with `values`, and write it to `target` in one step."""
    with atomic(target) as scratch:
        scratch.write_text(jinja.get_template(template).render(values), encoding="utf-8")
