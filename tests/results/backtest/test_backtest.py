from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import herdsim
from herdsim.commands.backtest import backtest_of
from herdsim.commands.cli import main
from herdsim.commands.example.inheritance import NO_CALL
from herdsim.config import load_config
from herdsim.inputs.genotypes.reading import read_calls
from herdsim.inputs.loci import read_loci
from herdsim.population.records import population_at, read_records
from herdsim.report.backtest_verdict import verdict
from herdsim.results.backtest.observations import Observed, _between_farms
from herdsim.results.backtest.scoring import scores
from tests.results.backtest.conftest import START, Records

LATER = pl.col("birth_year") > START


def backtest(path, year=START):
    return backtest_of(load_config(path), year)


def overall(test):
    return {row["forecast"]: row for row in scores(test.rows.filter(level="population")).to_dicts()}


def topics(test):
    return {finding.topic for finding in test.findings}


@pytest.fixture(scope="module")
def plain(records, tmp_path_factory):
    return backtest(records.write(tmp_path_factory.mktemp("past")))


def test_observed_is_the_frequency_among_the_genotyped_animals_present(records, plain):
    table = plain.table.filter(locus="L03", level="population", forecast="no_change")
    assert table["year"].to_list() == list(range(START, 2026))
    for year, observed, called in table.select("year", "observed", "called").rows():
        present = (records.animals["birth_year"] <= year) & (
            records.animals["left_year"].fill_null(9999) > year
        )
        copies = records.cows[3, present.to_numpy() & (records.cows[3] != NO_CALL)]
        assert (observed, called) == pytest.approx((copies.mean() / 2, len(copies)))
    assert table["mean"].unique().to_list() == [table["observed"][0]]
    by_level = plain.table.filter(forecast="blind").pivot(
        "level", index="year", values="called", aggregate_function="sum"
    )
    assert by_level["breed"].equals(by_level["population"])


def test_the_blind_band_holds_the_first_five_years_about_nine_times_in_ten(tmp_path, monkeypatch):
    # With every animal called there is no pedigree to peel, which would take minutes at so many loci.
    monkeypatch.setattr("herdsim.commands.example.past.with_missing_calls", lambda copies, rng: copies)
    many = Records(loci=200)
    animals = many.animals.filter(pl.col("birth_year") <= START + 5)
    rows = backtest(many.write(tmp_path, animals, census_year=START + 5)).rows
    # A locus's years go together, so the loci are the trials.
    by_locus = rows.filter("judged", level="population", forecast="blind").group_by("locus")
    held = by_locus.agg(pl.col("held").mean())["held"]
    assert abs(held.mean() - 0.9) < 3 * held.std() / np.sqrt(len(held)) < 0.05


def test_an_effect_on_merit_takes_its_scale_from_todays_bulls(records, plain, tmp_path):
    path = records.write(tmp_path, bulls="bulls.csv")
    records.past.bulls.write_csv(tmp_path / "bulls.csv")
    (tmp_path / "loci.csv").write_text("locus,variant_id,allele,merit_effect\nL00,L00,C,40\n")
    by_default = herdsim.backtest(path, START).query("forecast == 'blind'")
    bulls = records.past.bulls
    merit_sd = (bulls["merit"] - bulls.select(pl.col("merit").mean().over("breed")).to_series()).std(ddof=2)
    stated = herdsim.backtest(path, START, future_bulls={"model": "bred", "merit_sd": merit_sd})
    np.testing.assert_allclose(by_default["mean"], stated.query("forecast == 'blind'")["mean"])
    without = plain.table.filter(forecast="blind", locus="L00", level="population")["mean"][-1]
    assert by_default.query("level == 'population'")["mean"].iloc[-1] > without + 0.1


def test_the_real_sires_bring_the_forecast_closer(plain):
    score = overall(plain)
    assert (
        score["known_sires"]["error"]
        < 0.7 * score["blind"]["error"]
        < 0.7 * 1.1 * score["no_change"]["error"]
    )


def test_a_forecast_that_held_is_said_to_have(plain):
    known = plain.rows.filter(forecast="known_sires").with_columns(forecast=pl.lit("blind"))
    said = verdict(replace(plain, rows=pl.concat([known, plain.rows.filter(pl.col("forecast") != "blind")])))
    assert said.good and "too narrow" not in said.lines[1]
    missed = replace(plain, rows=plain.rows.with_columns(held=pl.col("year") > START + 4))
    assert "too narrow" not in verdict(missed).lines[1]
    fading = plain.config.future_bulls.model_copy(update={"working_years": 4})
    with_fading = replace(missed, config=plain.config.model_copy(update={"future_bulls": fading}))
    assert "too narrow for the first 4 years" in verdict(with_fading).lines[1]
    assert said.headline == f"The forecast from {START} held, and it was closer than “no change”."


def test_blind_uses_no_later_genotype_and_blames_the_bulls(records, plain, tmp_path):
    """Every later bull has two copies, and so each of their daughters has one from him."""
    early = records.past.sire_ids.is_in(records.animals.filter(~LATER)["sire_id"].implode())
    sires = np.where(early.to_numpy(), records.sires, 2).astype(np.uint8)
    new = records.animals["sire_id"].is_in(records.past.sire_ids.filter(~early).implode()).fill_null(False)
    changed = new.to_numpy() & (records.cows != NO_CALL)
    cows = np.where(changed, 1 + (np.random.default_rng(1).random(changed.shape) < 0.35), records.cows)
    test = backtest(records.write(tmp_path, cows=cows.astype(np.uint8), sires=sires))
    assert (
        test.table.filter(forecast="blind")
        .drop("observed")
        .equals(plain.table.filter(forecast="blind").drop("observed"))
    )
    said = verdict(test)
    assert "did badly" in said.headline and not said.good
    assert "came from which bulls" in said.lines[-1] or "came from the bulls" in said.lines[-1]


def test_calves_unlike_their_parents_are_blamed_on_the_herd_model(records, plain, tmp_path):
    cows = np.where(
        records.animals.select(LATER).to_series().to_numpy() & (records.cows != NO_CALL), 0, records.cows
    )
    test = backtest(records.write(tmp_path, cows=cows))
    assert test.table.filter(forecast="blind")["p95"].equals(plain.table.filter(forecast="blind")["p95"])
    assert "did badly" in verdict(test).headline
    assert "came from the herd model" in verdict(test).lines[-1]


def test_blind_uses_no_later_sire_calf_or_departure(records, tmp_path):
    observed = {"management": {"leaving_main": {"hazard": "observed"}}, "replicates": 5}
    animals = records.animals.with_columns(
        pl.when(LATER).then(pl.col("sire_id").reverse()).otherwise("sire_id").alias("sire_id"),
        pl.when(pl.col("left_year") > START).then(2025).otherwise("left_year").alias("left_year"),
    ).filter(~LATER | (pl.int_range(pl.len()) % 2 == 0))
    first, second = (backtest(records.write(tmp_path, table, **observed)) for table in (None, animals))
    assert first.table.filter(forecast="blind")["mean"].equals(second.table.filter(forecast="blind")["mean"])
    assert not first.table.filter(forecast="known_sires")["mean"].equals(
        second.table.filter(forecast="known_sires")["mean"]
    )
    assert "survivors_only" in topics(second) - topics(first)


def test_thin_records_are_said_to_be_so(records, plain, tmp_path):
    cows = np.where(records.animals["birth_year"].to_numpy() < START - 1, NO_CALL, records.cows).astype(
        np.uint8
    )
    cows[0, records.animals["birth_year"].to_numpy() <= START] = NO_CALL
    animals = records.animals.with_columns(pl.when(pl.col("birth_year") < 2023).then("sire_id"))
    path = records.write(tmp_path, animals, cows, np.full_like(records.sires, NO_CALL), replicates=5)
    test = backtest(path)
    expected = {
        "too_few_calls",
        "few_replicates",
        "years_without_sires",
        "sires_not_recorded",
        "sires_not_genotyped",
        "tested_not_typical",
    }
    assert expected <= topics(test) - topics(plain)
    assert not test.rows.filter(locus="L00")["judged"].any()
    assert "Too few sires are genotyped" in verdict(test).lines[-1]


def test_a_sire_of_mostly_crossbred_calves_keeps_his_breed(records, tmp_path):
    most = pl.when(pl.int_range(pl.len()) % 3 > 0).then(pl.lit("Crossbred")).otherwise("breed")
    config = load_config(records.write(tmp_path, records.animals.with_columns(breed=most)))
    loci, _ = read_loci(config)
    read = read_records(config, loci, read_calls(config.genotypes, loci))
    bulls = population_at(read, START, 2, crosses=["crossbred"]).bulls.filter(pl.col("share") > 0.03)
    truth = records.past.breed[records.past.sires][
        [records.past.sire_ids.index_of(bull) for bull in bulls["bull_id"]]
    ]
    assert bulls["breed"].to_list() == [("Friesian", "Jersey")[breed] for breed in truth] != []


@pytest.mark.parametrize(("called", "uneven"), [(1000, 0), (500, 0), (40, 0), (500, 0.002)])
def test_the_sampling_error_is_that_of_a_sample_without_replacement(called, uneven):
    full = np.ones((2, 1))
    unit = Observed(
        "", "", None, np.array([1000, 1000]), (called * full).astype(int), 0.3 * full, uneven * full
    )
    drawn = unit.sample(np.full((4000, 2, 1), 0.3), np.random.default_rng(1))[:, 1]
    variance = 0.21 * ((1 - called / 1000) / (2 * called) + uneven)
    assert drawn.var() == pytest.approx(variance, rel=4 * np.sqrt(2 / 4000))


def test_the_spread_between_farms_is_estimated():
    rng = np.random.default_rng(1)
    alleles = np.repeat(rng.integers(20, 200, (100, 1)), 400, axis=1)
    estimates = _between_farms(alleles, rng.binomial(alleles, rng.beta(0.3 * 49, 0.7 * 49, alleles.shape)))
    assert estimates.mean() == pytest.approx(1 / 50, abs=4 * estimates.std() / 20)


@pytest.mark.parametrize(
    ("change", "year", "words"),
    [
        (lambda table: table.drop("sire_id"), START, "no animal has a sire_id"),
        (
            lambda table: table.filter(pl.col("left_year").is_null()).drop("left_year"),
            START,
            "survivors alone",
        ),
        (lambda table: table.drop("left_year"), START, "no left_year .* survivors alone"),
        (lambda table: table.with_columns(left_year=pl.col("birth_year") - 1), START, "before"),
        (lambda table: table, 1950, "cannot start in 1950.*earliest year .* is 2006"),
        (lambda table: table, 2025, "cannot start in 2025.*latest 2024"),
        (lambda table: table, 2005, "no calf born in 2005 has a sire_id"),
        (lambda table: table, 1992, "are genotyped, and a back-test needs 30"),
        (lambda table: table.filter(~LATER), START, "nothing to hold a forecast against"),
    ],
)
def test_records_that_cannot_test_a_forecast_are_refused(records, tmp_path, change, year, words):
    with pytest.raises(herdsim.HerdsimError, match=f"(?s)animals.csv.*{words}"):
        backtest(records.write(tmp_path, change(records.animals)), year)


def test_the_command_and_the_function_agree(records, tmp_path, capsys):
    animals = records.animals.with_columns(pl.col("breed").replace("Jersey", "<b>Jersey"))
    path = records.write(tmp_path / "in", animals, replicates=5, mating={}, outdir=str(tmp_path / "out"))
    (tmp_path / "in" / "loci.csv").write_text("locus,variant_id,allele\nL00,L00,C\n")
    assert main(["backtest", str(path), "--from", "2022"]) == 0
    table = herdsim.backtest(path, 2022, animals=animals)
    assert list(table) == [
        "forecast",
        "locus",
        "level",
        "unit",
        "year",
        "observed",
        "called",
        "mean",
        "p05",
        "p95",
    ]
    assert pl.read_csv(tmp_path / "out/backtest/backtest.csv").equals(pl.from_pandas(table))
    page, headline = (tmp_path / "out/backtest/backtest.html").read_text("utf-8"), table.attrs["verdict"][0]
    assert capsys.readouterr().out.startswith(headline)
    assert headline.replace("<b>", "&lt;b&gt;") in page
    assert "&lt;b&gt;Jersey" in page and "<b>Jersey" not in page


def test_nothing_is_written_beside_the_inputs(records, tmp_path, capsys):
    path = records.write(tmp_path / "backtest", outdir=str(tmp_path))
    assert main(["backtest", str(path), "--from", "2022"]) == 1
    assert "beside the input" in capsys.readouterr().err
