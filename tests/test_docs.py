"""The manual's examples run, its keys and terms are the real ones, and its links lead somewhere."""

import doctest
import re
from dataclasses import fields
from typing import get_args

import pytest
import yaml

import herdsim
from herdsim.config import Config, load_config
from herdsim.config.base import Section
from herdsim.config.future_bulls import FutureBulls
from herdsim.config.management import Leaving, Management, Step, resolve
from herdsim.config.mating_list import MatingListSettings
from herdsim.config.sires import LocusDeadline, Sires
from herdsim.config.tables import Headings, Sheets
from herdsim.report.terms import TERMS
from herdsim.report.wording import capital
from tests.support import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("[cd]*/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def yaml_blocks(page):
    return re.findall(r"```yaml\n(.*?)```", page.read_text(), re.DOTALL)


def test_the_python_examples(monkeypatch):
    monkeypatch.chdir(ROOT)
    outcome = doctest.testfile(
        "docs/python.md", module_relative=False, optionflags=doctest.NORMALIZE_WHITESPACE
    )
    assert outcome.failed == 0 < outcome.attempted


@pytest.mark.parametrize(
    "block", [block for page in PAGES for block in yaml_blocks(page)], ids=lambda b: b[:20]
)
def test_every_config_shown_is_valid(block, tmp_path):
    (tmp_path / "config.yaml").write_text(block)
    assert load_config(tmp_path / "config.yaml").model_fields_set == set(yaml.safe_load(block))


def test_the_glossary_has_the_reports_terms_in_their_words():
    glossary = (ROOT / "docs" / "glossary.md").read_text()
    for term, definition in TERMS.items():
        assert f"| {capital(term)} | {definition} |" in glossary


def test_the_python_page_names_every_public_function_and_result():
    page = (ROOT / "docs" / "python.md").read_text()
    names = [*herdsim.__all__, *(field.name for field in fields(herdsim.Results))]
    assert [name for name in names if not re.search(rf"`(herdsim\.)?{name}[`(]", page)] == []


@each_page
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


@each_page
def test_source_files_that_are_named_exist(page):
    folders = ("herdsim", "tests", "benchmarks")
    files = [f"/{path.relative_to(ROOT)}" for folder in folders for path in (ROOT / folder).rglob("*.py")]
    named = re.findall(r"`([\w/]+\.py)`", page.read_text())
    assert [name for name in named if not any(file.endswith(f"/{name}") for file in files)] == []


def test_the_changelog_opens_with_this_version():
    assert re.search(r"^## (.*)", (ROOT / "CHANGELOG.md").read_text(), re.MULTILINE)[1] == herdsim.__version__


KEY_TABLES = {
    Config: ("Inputs", "The run"),
    Sires: ("`sires`",),
    FutureBulls: ("`future_bulls`",),
    Management: ("`management`",),
    MatingListSettings: ("`mating_list`",),
    Step: ("Starting later",),
    Leaving: ("Leaving",),
}
TOLD_IN_ONE_ROW = (Headings, Sheets, LocusDeadline)


def documented(section):
    """Key → its row, by column."""
    parts = re.split(r"^#+ (.*)", (ROOT / "config" / "README.md").read_text(), flags=re.MULTILINE)
    under, rows = dict(zip(parts[1::2], parts[2::2], strict=True)), {}
    for heading in KEY_TABLES[section]:
        header, _, *lines = (line.split("|") for line in re.findall(r"^\|(.*)\|$", under[heading], re.M))
        for cells in lines:
            row = dict(zip((name.split()[0] for name in header), cells, strict=True))
            rows |= dict.fromkeys(re.findall("`(.*?)`", row["Key"]), row)
    return rows


def keys_of(annotation):
    """The dotted keys below a type, as far as a section that has a table of its own."""
    if not (isinstance(annotation, type) and issubclass(annotation, Section)):
        return [key for inner in get_args(annotation) for key in keys_of(inner)]
    return [] if issubclass(annotation, (*KEY_TABLES, *TOLD_IN_ONE_ROW)) else own_keys(annotation)


def own_keys(section):
    return [
        key
        for name, field in section.model_fields.items()
        for key in [f"{name}.{inner}" for inner in keys_of(field.annotation)] or [name]
    ]


@pytest.mark.parametrize("section", KEY_TABLES)
def test_every_config_key_is_documented_and_no_other(section):
    keys = set(own_keys(section))
    assert set(documented(section)) - {key.partition(".")[0] for key in keys if "." in key} == keys


@pytest.mark.parametrize("section", [Config, Sires, FutureBulls, Management])
def test_the_documented_defaults_are_the_real_ones(section):
    defaults = (resolve() if section is Management else section()).model_dump(mode="json")
    plain = {key: value for key, value in defaults.items() if isinstance(value, int | float | str)}
    rows = documented(section)
    assert plain == {key: yaml.safe_load(re.sub("[`,]", "", rows[key]["Default"])) for key in plain}
