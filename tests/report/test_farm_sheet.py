"""The sheet that tells one farm what to do."""

import shutil

import polars as pl
import pytest

from herdsim.findings import HerdsimError
from herdsim.report.farm_sheet import write_farm_sheets, writing
from herdsim.results.stored_run import StoredRun
from tests.report.pages import PHONE, column, scrolls_sideways, words
from tests.report.runs import BAN, BEST, COWS, FARMS, LETHAL, SCRIPT, TODAY, UNTESTED, cow_id


def order_on(page):
    rows = page.eval_on_selector_all(
        ".order li", "items => items.map(item => [...item.children].map(c => c.firstChild.textContent))"
    )
    return {bull.strip(): int(straws) for bull, straws, *_ in rows}


def ids_in(page, selector):
    return {text.split()[0] for text in page.locator(f"{selector} li").all_inner_texts()}


def test_it_leads_with_the_straws_and_the_matings_to_avoid_of_one_plan(visit, outdir, tmp_path):
    (path,) = write_farm_sheets(outdir, [SCRIPT], tmp_path, TODAY)
    page = visit(path, PHONE)
    assert page.inner_text("h1") == f"Farm {SCRIPT}"
    plan = StoredRun(outdir).sire_plan.filter(scenario=TODAY, year=1)
    order = order_on(page)
    assert sum(order.values()) == COWS
    assert all(abs(order.get(bull, 0) - COWS * share) < 1 for bull, share in plan["bull_id", "share"].rows())
    assert "Do not use </script> or B5 on these animals" in words(page, "#avoid")
    assert ids_in(page, "#avoid .tested") == {cow_id(SCRIPT, number) for number in range(16)}
    assert "Order 50 straws" in words(
        page, "#in-short"
    ) and f"Do not use bull </script> or B5, who carry {LETHAL}, on your 16 known carriers" in words(
        page, "#in-short"
    )
    assert (
        page.locator("#in-short").bounding_box()["y"] + page.locator("#in-short").bounding_box()["height"]
        < 700
    )
    assert BAN not in page.inner_text("body") and page.locator("svg").count() == 1
    assert scrolls_sideways(page) == []
    assert b"/Count 1\n" in page.pdf(format="A4")


def test_a_farm_gets_the_bulls_of_its_breed_and_its_own_year(visit, breeds_outdir, tmp_path):
    (path,) = write_farm_sheets(breeds_outdir, [FARMS[1]], tmp_path, BEST)
    page = visit(path)
    assert "B4" in order_on(page) and "B6" not in order_on(page)
    where = {"scenario": BEST, "locus": LETHAL, "level": "herd", "unit": FARMS[1], "threshold": 0.08}
    (year,) = column(breeds_outdir, "elimination", "years_p50", **where)
    carriers = len(ids_in(page, "#avoid .tested") or ids_in(page, "#carriers h3:first-of-type + p + .tested"))
    fall = f"should fall from about {carriers} of your 50 animals to 8 or fewer by about {2025 + year}."
    assert f"{fall} It could be as soon" in words(page, "#outcome")
    assert "All 50 of your cows and heifers are tested" in words(page, "#observed")


def test_an_untested_farm_is_given_no_good_news(visit, breeds_outdir, tmp_path):
    (path,) = write_farm_sheets(breeds_outdir, [UNTESTED], tmp_path, TODAY)
    page = visit(path)
    assert sum(order_on(page).values()) == 800
    assert "None of your 800 cows and heifers is tested" in words(page, "#observed")
    assert "too few of your animals are tested to know" in words(page, "#outcome")
    assert "assumed to serve for all 40 years" in words(page, "#outlook")


def test_probable_carriers_are_kept_apart_and_an_untested_bull_is_not_free(visit, outdir, tmp_path):
    run = shutil.copytree(outdir, tmp_path / "run", ignore=shutil.ignore_patterns("work"))
    chances = {cow_id("007", 0): 0.5, cow_id("007", 1): 0.3, cow_id("007", 2): 0.1, "B4": 0.1}
    genotypes = StoredRun(run).table("genotypes")
    is_untested = pl.col("animal_id").is_in(list(chances))
    genotypes.with_columns(pl.when(~is_untested).then(pl.col(LETHAL))).write_parquet(
        run / "tables/genotypes.parquet"
    )
    carriers = genotypes.join(StoredRun(run).table("animals").select("animal_id", "herd_id"), on="animal_id")
    carriers = carriers.with_columns((pl.col(pl.Int8) < 1).cast(pl.Float32))
    stated = pl.col("animal_id").replace_strict(chances, default=pl.col(LETHAL)).alias(LETHAL)
    carriers.with_columns(stated).write_parquet(run / "tables/carriers.parquet")

    page = visit(write_farm_sheets(run, ["007"], tmp_path, TODAY)[0])
    probable = {cow_id("007", 0), cow_id("007", 1)}
    assert ids_in(page, "#avoid .probable") == ids_in(page, "#test .probable") == probable
    assert ids_in(page, "#avoid .tested") == {cow_id("007", number) for number in range(3, 16)}
    assert "B4 is not tested for it" in words(page, "#avoid")


def test_it_lists_its_own_carriers_and_no_other_farm(outdir, tmp_path):
    paths = write_farm_sheets(outdir, FARMS[:4], tmp_path / "farms")
    assert set(paths) == set(tmp_path.rglob("*.html")) == set((tmp_path / "farms").iterdir())
    assert paths[3].name == "007.html"
    for farm, path in zip(FARMS, paths, strict=False):
        text = path.read_text(encoding="utf-8")
        listed = {n for n in range(50) if cow_id(farm, n) in text}
        assert listed == {n for n in range(50) if n < 16 or n % 5 >= 2}
        assert not any(cow_id(other, 0)[:6] in text for other in FARMS if other != farm)
        assert not any(other in text for other in FARMS[4:])


def test_a_full_sheet_folds_away_only_what_is_not_lethal(outdir, tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "IDS_IN_VIEW", 5)
    (path,) = write_farm_sheets(outdir, ["007"], tmp_path, TODAY)
    in_view, folded = path.read_text(encoding="utf-8").split("<details>")
    assert (in_view.count("cow03x"), folded.count("cow03x")) == (16, 30)


def test_it_needs_no_census_year_and_no_bulls(bare_outdir, tmp_path):
    (path,) = write_farm_sheets(bare_outdir, ["007", "007"], tmp_path)
    text = path.read_text(encoding="utf-8")
    assert "Years from now" in text and "names no bulls to order" in text


def test_an_unknown_farm_or_scenario_is_refused_before_anything_is_written(outdir, tmp_path):
    with pytest.raises(HerdsimError, match=r"no farm '0007'.*Did you mean '007'"):
        write_farm_sheets(outdir, ["F01", "0007"], tmp_path)
    with pytest.raises(HerdsimError, match=r"no scenario '../y'. Did you mean '../x'"):
        write_farm_sheets(outdir, ["F01"], tmp_path, "../y")
    assert list(tmp_path.iterdir()) == []


def test_the_analyst_chooses_the_plan_by_key_or_by_flag(in_process, outdir, tmp_path):
    config = tmp_path / "config.yaml"
    config.write_text((outdir.parent / "config.yaml").read_text(encoding="utf-8"), encoding="utf-8")
    shutil.copytree(outdir, tmp_path / "results", ignore=shutil.ignore_patterns("work"))

    def plan(*options):
        in_process("farm", config, "007", *options)
        text = (tmp_path / "results/farms/007.html").read_text(encoding="utf-8")
        return text.split("follows the plan “")[1].split("”")[0]

    assert plan("--config", f"chosen_scenario={BEST}") == BEST
    assert plan("--config", f"chosen_scenario={BEST}", "--scenario", TODAY) == TODAY
    refusal = in_process("farm", config, "007", "--config", "chosen_scenario=../y", code=1)
    assert "chosen_scenario: there is no scenario '../y'. Did you mean '../x'" in refusal
