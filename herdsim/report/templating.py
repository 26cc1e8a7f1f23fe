"""The Jinja environment of the pages. Everything is escaped unless it is one of herdsim's own files."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from herdsim.files import atomic
from herdsim.findings import counted, some
from herdsim.report import style, wording

HERE = Path(__file__).parent


def static(name: str) -> Markup:
    return Markup((HERE / "static" / name).read_text(encoding="utf-8"))


def environment() -> Environment:
    jinja = Environment(
        loader=FileSystemLoader(HERE / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        optimized=False,  # a template is rendered once, so optimising it costs more than it saves
        trim_blocks=True,
        lstrip_blocks=True,
    )
    words = ("capital", "effect", "frequency", "head", "listing", "number", "percent", "quoted", "target")
    jinja.filters |= {name: getattr(wording, name) for name in words} | {
        "some": some,
        "counted": counted,
    }
    jinja.globals |= {"static": static, "colour": style.colour}
    jinja.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return jinja


def render(jinja: Environment, template: str, target: Path, **values: Any) -> None:
    with atomic(target) as scratch:
        scratch.write_text(jinja.get_template(template).render(values), encoding="utf-8")
