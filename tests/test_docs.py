"""The manual's examples run, its figures for the example are current, and its links lead somewhere."""

import doctest
import re

import pandas as pd
import pytest
import yaml

import herdsim
from herdsim.config import load_config
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("[cd]*/*.md"))]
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


def test_the_guide_reports_what_its_scenarios_give():
    guide = ROOT / "docs" / "scenarios.md"
    results = herdsim.run(ROOT / "config" / "config.yaml", **yaml.safe_load(yaml_blocks(guide)[0]))
    overall = results.scenarios.query("locus.isna() and threshold != 0").pivot(
        index="scenario", columns="measure", values="value"
    )
    for name, row in overall.iterrows():
        year = "over 30" if pd.isna(row.years) else f"{row.years:.0f}"
        chance = "" if pd.isna(row.deadline_met) else f"{row.deadline_met:.0%} "
        assert f"| `{name}` | {year} | {row.affected:.0f} | {row.merit:.1f} | {chance}|" in guide.read_text()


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
