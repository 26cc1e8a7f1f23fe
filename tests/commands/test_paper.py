"""`herdsim paper`, at full size."""

import html
import re

import polars as pl
import pytest

from tests.support import herdsim


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    where = tmp_path_factory.mktemp("paper")
    herdsim("paper", "the paper", cwd=where)
    return where / "the paper"


def test_every_figure_has_its_data_and_is_on_the_page(folder):
    page, figures = (folder / "index.html").read_text(), sorted(folder.glob("*.svg"))
    assert len(figures) == page.count("<svg") == 17
    for figure in figures:
        assert f'href="{figure.stem}.csv"' in page
        assert pl.read_csv(figure.with_suffix(".csv"))["year"].max() == 30
    assert pl.read_csv(folder / "slots-bundle.csv")["series"].n_unique() == 100


def test_the_schemes_have_the_sizes_that_another_program_found(folder):
    sizes = pl.read_csv(folder / "schemes-cows-mean.csv").filter(year=10)["cows_mean"]
    assert sizes.to_list() == pytest.approx([155, 70, 120], abs=2)


def test_claims_that_hold_only_in_part_say_so(folder):
    page = html.unescape((folder / "index.html").read_text())
    part = "Holds in part"
    assert re.findall(r'class="year[^>]*>(.*?)<', page) == ["Holds", "Holds", part, "Holds", part, part]
    assert not re.search(r"\b(inf|nan)\b", page)
