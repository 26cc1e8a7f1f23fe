"""Money, sweeps, the pedigree and the mating lists, wherever they show."""

import numpy as np
import openpyxl
import polars as pl
import pytest

from herdsim.files import read_json
from herdsim.report import terminal
from herdsim.report.farm_sheet import write_farm_sheets
from herdsim.report.wording import money, percent
from herdsim.results.stored_run import StoredRun
from tests.report.pages import PHONE, choose, column, empty_frames, lines, scrolls_sideways, words
from tests.report.runs import BAN, FARMS, LETHAL, OWN_SIRE, TODAY, UNTESTED_DAUGHTERS, cow_id
from tests.report.test_farm_sheet import ids_in, order_on
from tests.report.test_files import rows

HALF_CALLED = cow_id(FARMS[0], 0)


@pytest.fixture(scope="module")
def run(decided_outdir):
    return StoredRun(decided_outdir)


@pytest.fixture(scope="module")
def net_costs(run):
    return dict(run.table("scenarios").filter(measure="net_cost")["scenario", "value"].rows())


def test_the_terminal_names_the_cheapest_and_each_sweeps_best_cell(run, net_costs):
    text = " ".join(terminal.answer(run.folder).split())
    cheapest = min(net_costs, key=net_costs.get)
    saving = money(net_costs[TODAY] - net_costs[cheapest])
    assert (
        f"cheapest is “{cheapest}”: it saves <b>$ {saving} against “{TODAY}” over 15 years (90% range: "
        in text
    )
    cells = run.table("sweep").filter(sweep="grid", measure="net_cost")
    best = cells.sort("value", maintain_order=True).row(0, named=True)
    values = f"sires.penalty = {best['sires.penalty']} and sires.max_share = {best['sires.max_share']}"
    assert f"Of the 6 combinations in “grid”, the cheapest is {values}." in text
    assert len(terminal.answer(run.folder).splitlines()) < 45


def test_the_page_draws_the_money_and_the_sweeps_from_the_tables(visit, run, net_costs):
    page = visit(run.folder / "report.html", scenario=BAN)
    shown = page.locator("#scenario option").all_inner_texts()
    assert shown[:2] == [TODAY, BAN] and len(shown) == 4
    assert len(read_json(run.folder / "summary.json")["scenarios"]) == 10
    assert f"<b>$ {money(net_costs[TODAY] - net_costs[BAN])} (90% range" in words(page, "#costs")
    assert "descendants" in words(page, "#money") and "an affected calf" in words(page, "#break-even")

    for area, level in [("All farms", "population"), ("all", "region")]:
        choose(page, "#area", area)
        baseline, ban = (
            np.array(column(run.folder, "money", "discounted", scenario=name, level=level, unit="all"))
            for name in (TODAY, BAN)
        )
        np.testing.assert_allclose(lines(page, "#money-payback")[0], np.cumsum(baseline - ban), atol=0.02)
        *parts, net = page.eval_on_selector("#money-parts", "node => node.data.map(trace => trace.x[0])")
        assert sum(parts) == pytest.approx(net, abs=0.05) and net == pytest.approx(
            (baseline - ban).sum(), abs=0.02
        )

    def saving(cell):
        return net_costs[TODAY] - net_costs[cell]

    curve = page.eval_on_selector("#sweep-0 .chart", "node => [node.data[0].x, node.data[0].y]")
    assert curve == [[0, 1], pytest.approx([saving(f"curve (tested_share={share})") for share in (0, 1)])]
    cells = page.eval_on_selector("#sweep-1 .chart", "node => node.data[0].text")
    assert [[text.lstrip("★") for text in row] for row in cells] == [
        [money(saving(f"grid (penalty={penalty}, max_share={share})")) for penalty in (0, 50, 500)]
        for share in (0.5, 1)
    ]
    assert empty_frames(page) == []


def test_the_page_says_what_is_tested_and_what_the_lists_gain(visit, run):
    page = visit(run.folder / "report.html", PHONE, variant=LETHAL)
    (tested,) = column(run.folder, "evidence", "tested", locus=LETHAL)
    assert f"{percent(tested)} own tests" in words(page, "#basis") and "relatives" in words(page, "#basis")
    assert "B5" in words(page, "#sources")
    actions = page.locator("#actions").bounding_box()
    assert actions["y"] < page.locator("#controls").bounding_box()["y"]
    assert f"{run.table('mating_farms')['mated'].sum()} matings" in page.text_content("#matings")
    page.wait_for_selector("#left-out tbody tr")
    assert HALF_CALLED in words(page, "#left-out") and OWN_SIRE in words(page, "#left-out")
    assert scrolls_sideways(page) == []


def test_better_bulls_are_valued_against_the_baseline(run):
    cell = "grid (penalty=0, max_share=1)"  # only B5, of merit 320, in every year
    (baseline,) = column(run.folder, "scenarios", "value", scenario=TODAY, measure="merit")
    conceptions = np.array(column(run.folder, "quantities", "conceptions", scenario=cell, level="population"))
    expected = 0.01 * (320 - baseline) * (conceptions / 1.05 ** np.arange(16)).sum()
    (totals,) = (row for row in read_json(run.folder / "summary.json")["together"] if row["scenario"] == cell)
    assert totals["merit_worth"] == pytest.approx(expected)


def test_the_workbook_keeps_probable_carriers_apart_and_names_what_was_left_out(run, net_costs):
    book = openpyxl.load_workbook(run.folder / "report.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    tested, probable = (
        {row["Animal"] for row in rows(book[name]) if row["Variant"] == LETHAL}
        for name in ("Tested carriers", "Probable carriers")
    )
    genotypes = run.table("genotypes")
    assert tested == set(genotypes["animal_id"].filter(genotypes[LETHAL] < 1))
    assert set(UNTESTED_DAUGHTERS) <= probable and not probable & tested

    reasons = {
        row["Animal"]: row["Reason"] for row in rows(book["Left out"]) if "Conflict" not in row["What"]
    }
    assert "only one of the two alleles" in reasons[HALF_CALLED] and "its own sire" in reasons[OWN_SIRE]
    assert rows(book["Money"])[1]["Net cost"] == pytest.approx(net_costs[BAN])
    assert len({row["Scenario"] for row in rows(book["Sweeps"])}) == 8
    assert len(rows(book["Mating lists"])) == len(FARMS)


def test_a_farm_sheet_orders_the_straws_of_its_list_only_under_the_lists_plan(visit, run, tmp_path):
    page = visit(write_farm_sheets(run.folder, ["007"], tmp_path)[0], PHONE)
    straws = run.table("mating_straws").filter(pl.col("herd_id") == "007")
    assert order_on(page) == dict(straws["bull_id", "straws"].rows())
    assert set(UNTESTED_DAUGHTERS) <= ids_in(page, "#avoid .probable")
    assert "B5" in words(page, "#avoid")

    page = visit(write_farm_sheets(run.folder, ["007"], tmp_path, BAN)[0], PHONE)
    assert set(order_on(page)) == {"../x", "B4"}
    assert "mating list" not in page.inner_text("body") and "No matings to avoid" in words(page, "#in-short")
