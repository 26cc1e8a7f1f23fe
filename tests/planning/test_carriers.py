"""Carrier probabilities from a user's tables, and the forecasts that start from them."""

import numpy as np
import polars as pl
import pytest

import herdsim
from benchmarks.herd_book import Breeders, SimulatedHerdBook, bulls_only, young_stock_on_some_farms
from benchmarks.peeling import brier_scores
from herdsim.loci import MISSING
from herdsim.model.untested import sampled_genotypes

LETHAL = pl.DataFrame({"locus": ["HH1"], "allele": "T", "effect": "embryo_lethal"})


def simulated(tested, lethal=True, freq=0.1, loci=8, **breeders):
    rng = np.random.default_rng(1)
    book = SimulatedHerdBook(rng, np.full((1, loci), freq), lethal, Breeders(**breeders))
    return book, book.tables(tested(book, rng)) | {"census_year": book.year}


def start_of(results, level="population"):
    return results.trajectories.query(f"year == 0 and level == '{level}'").set_index("locus")


def one_sire(status=None, daughters=2000, farms=10):
    """His untested daughters, and as many tested cows of a free sire, of whom a tenth are carriers."""
    rows = [(f"d{i}", f"f{i % farms}", 2 + i % 4, "S", None) for i in range(daughters)]
    rows += [
        (f"t{i}", f"f{i % farms}", 2 + i % 4, "T", "free" if i % 101 > 9 else "carrier")
        for i in range(daughters)
    ]
    return {
        "loci": LETHAL,
        "animals": pl.DataFrame(
            rows, ["animal_id", "herd_id", "age", "sire_id", "HH1"], orient="row", infer_schema_length=None
        ),
        "bulls": pl.DataFrame({"bull_id": ["S", "T"], "share": [1, 0], "HH1": [status, "free"]}),
        "parentage_error": 0,
    }


def test_an_untested_sire_is_drawn_once_for_all_his_daughters_and_for_his_next_calves():
    results = herdsim.run(one_sire("50%"), years=1, replicates=500)
    start = start_of(results).loc["HH1"]
    # His daughters are half of the animals. If he carries it, 0.5 / 0.95 of them do, in place of 0.1.
    assert start["freq_p95"] - start["freq_p05"] > 0.9 * (0.5 / 0.95 - 0.1) / 4
    assert start["freq_mean"] == pytest.approx(
        results.evidence["estimated_freq"][0], abs=4 * 0.053 / np.sqrt(500)
    )
    assert results.projection["freq"][0] == pytest.approx(results.evidence["estimated_freq"][0], abs=1e-6)


def test_a_bull_and_his_daughters_come_from_the_same_sample():
    from herdsim.commands.checking import plan_all, read_all
    from herdsim.config import Config
    from herdsim.model.kernel.running import draw_shared

    tables = one_sire("50%")
    config = Config(parentage_error=tables.pop("parentage_error"), years=1)
    plans = plan_all(config, read_all(config, tables).population, frontier=False)
    (planned,) = plans.scenarios.values()
    bulls = draw_shared(plans.farms, planned.rules, planned.plan, 200, seed=1).bulls[:, 0, 0]
    rows = np.flatnonzero(plans.farms.animals.codes[:, 0] == MISSING)
    daughters = sampled_genotypes(plans.farms.untested, rows, 256)[:, 0, :200].mean(axis=0)
    assert 0 < bulls.sum() < 200
    assert ((daughters > 0.3) == (bulls == 1)).all()


def test_the_tables_name_the_carrier_sire_and_the_bull_worth_testing():
    from herdsim.commands.checking import plan_all, read_all
    from herdsim.config import Config
    from herdsim.results.carriers import carrier_tables

    def tables_for(status):
        frames = one_sire(status)
        config = Config(parentage_error=frames.pop("parentage_error"), years=1, replicates=1)
        population = read_all(config, frames).population
        plans = plan_all(config, population, frontier=False)
        return carrier_tables(population, plans.farms, plans.inferred, 0)[0]

    tables = tables_for("carrier")
    # Of his 2,000 daughters, 0.5 × 0.9 / 0.95 have his allele and 0.5 × 0.1 / 0.95 their dam's.
    share = 2000 * 0.45 / 0.95 / (2000 * 0.5 / 0.95 + 200)
    assert tables["source_bulls"].rows() == [("HH1", "S", True, 1, pytest.approx(share, abs=0.01))]
    assert tables["bulls_to_test"].is_empty()
    assert tables["evidence"].row(0)[1:5] == pytest.approx((0.5, 0, 0.25, 0.25), abs=0.001)
    assert tables_for(None)["bulls_to_test"].select("bull_id", "in_catalogue").rows() == [("S", True)]


def test_a_run_needs_no_tested_cow_and_inferred_is_not_observed():
    book, config = simulated(bulls_only)
    results = herdsim.run(config, years=1, replicates=200)
    start, truth = start_of(results), book.dosages[book.present].mean(axis=0) / 2
    assert (np.abs(start["freq_mean"] - truth) < 4 * start["freq_sd"]).all()
    cows = results.genotypes["animal_id"].isin(config["animals"]["animal_id"].to_list())
    assert results.genotypes[cows].drop(columns="animal_id").isna().all(axis=None)
    assert (results.evidence["tested"] == 0).all()
    assert results.carriers.equals(herdsim.carriers(config))
    assert results.carriers["herd_id"].isna().tolist() == (~cows).tolist()


def test_the_probabilities_are_calibrated_and_depend_on_no_row_order_or_other_locus():
    book, config = simulated(young_stock_on_some_farms, loci=25, freq=0.05)
    table = herdsim.carriers(config).dropna().set_index("animal_id").drop(columns="herd_id")
    carries = book.dosages[book.present] > 0
    for low, high in ((0.001, 0.1), (0.2, 0.3), (0.45, 0.6)):
        chosen = (table.to_numpy() > low) & (table.to_numpy() < high)
        # Sisters share their dam's genotype, so the loci are the independent trials.
        surplus = ((carries - table.to_numpy()) * chosen).sum(axis=0)
        assert abs(surplus.mean()) < 4 * surplus.std() / np.sqrt(len(surplus))

    shuffled = {
        name: config[name].sample(fraction=1, shuffle=True, seed=1)
        for name in ("animals", "bulls", "pedigree")
    }
    again = herdsim.carriers(config | shuffled | {"loci": config["loci"].tail(2)}).dropna()
    assert again["L24"].tolist() == pytest.approx(table["L24"].tolist(), abs=1e-6)


def test_wrong_sires_are_counted_from_the_calls():
    _, config = simulated(lambda book, rng: book.male | book.present, False, 0.4, 20, wrong=0.2, missing=0)
    findings = herdsim.run(config, years=1, replicates=1).findings.set_index("topic")
    message = findings.loc["parentage_error", "message"]
    assert float(message.partition("%")[0]) == pytest.approx(20, abs=4 * 100 * np.sqrt(0.2 * 0.8 / 1000))
    assert "That is estimated" in message


def test_a_frequency_that_rests_on_bulls_alone_is_said_to():
    config = one_sire("carrier")
    config["animals"] = config["animals"].drop("HH1")
    findings = herdsim.run(config, years=1, replicates=1).findings.set_index("topic")
    assert findings.loc["frequency_from_bulls", "severity"] == "major"


def test_cows_that_a_farms_size_implies_follow_the_listed_ones():
    config = one_sire("carrier")
    config["animals"] = config["animals"].filter(sire_id="S")
    config["herds"] = pl.DataFrame({"herd_id": [f"f{farm}" for farm in range(11)], "main_size": 400})
    start = start_of(herdsim.run(config, years=1, replicates=300), "herd").set_index("unit")
    assert start.loc["f10", "freq_mean"] == pytest.approx(start.loc["f0", "freq_mean"], abs=0.03)
    assert start.loc["f10", "freq_mean"] > 0.25


def test_on_a_real_pedigree_the_probabilities_beat_the_frequency_and_are_calibrated(public_data):
    scores = brier_scores(public_data / "hinterwald" / "pedigree.csv", loci=30)
    assert scores["peeling"] < 0.8 * scores["frequency alone"]
    assert scores["carriers among those given 20 to 30%"] == pytest.approx(
        scores["their mean probability"], abs=0.02
    )


def test_a_sample_of_the_fully_tested_cows_gives_about_the_same_probabilities(monkeypatch):
    from herdsim.planning import subsampling

    def nearly_all(book, rng):
        return (book.male & (book.born > 2005)) | (book.present & (rng.random(len(book.male)) > 0.02))

    _, config = simulated(nearly_all, loci=4, farms=60)
    whole = herdsim.carriers(config).dropna().iloc[:, 2:].to_numpy()
    monkeypatch.setattr(subsampling, "IN_ALL", 1000)
    sampled = herdsim.carriers(config).dropna().iloc[:, 2:].to_numpy()
    untested = (whole > 0) & (whole < 1)
    assert (sampled[~untested] == whole[~untested]).all()
    assert 0 < np.abs(sampled - whole)[untested].mean() < 0.01


def test_the_unpacked_samples_have_the_peeled_probabilities_however_they_are_taken(monkeypatch):
    """With more loci than a word holds, and with gaps in the calls that differ between loci."""
    from herdsim.commands.checking import read_all
    from herdsim.config import Config
    from herdsim.model import untested
    from herdsim.planning.carriers import CarrierProbabilities
    from herdsim.planning.inference import infer_loci

    _, tables = simulated(young_stock_on_some_farms, lethal=False, freq=0.3, loci=34, farms=4, years=8)
    tables["bulls"] = tables["bulls"].with_columns(L33=pl.lit(None, pl.String))
    tables["animals"] = tables["animals"].with_columns(L01=pl.col("L01").fill_null("carrier"))
    population = read_all(Config(census_year=tables.pop("census_year")), tables).population
    loci = [each.untested for each in infer_loci(population, None, samples=256)]
    missing = np.concatenate([population.codes, population.bull_codes]).T == MISSING
    rows = np.arange(missing.shape[1])
    genotypes = sampled_genotypes(loci, rows, 256)

    chances = CarrierProbabilities(population, loci).of(rows)
    for locus in range(34):
        for copies in range(2):
            drawn = genotypes[:, locus // 32] >> np.uint64(locus % 32 + 32 * copies) & np.uint64(1)
            assert not drawn[~missing[locus]].any()
            expected = chances[locus, copies] * missing[locus]
            error = np.sqrt((expected * (1 - expected) + 0.01) / 256)
            assert (np.abs(drawn.mean(axis=1) - expected) < 6 * error).all()

    monkeypatch.setattr(untested, "WORDS_AT_ONCE", 50)
    shuffled = np.random.default_rng(1).permutation(rows)
    assert np.array_equal(sampled_genotypes(loci, shuffled, 100), genotypes[shuffled, :, :128])


def test_a_forecast_is_the_same_however_few_farms_are_taken_at_once(monkeypatch):
    from herdsim.model.kernel import rolls
    from herdsim.model.projection import outline

    _, config = simulated(young_stock_on_some_farms, loci=3, farms=6, years=8)
    together = herdsim.run(config, years=3, replicates=70)
    monkeypatch.setattr(rolls, "SAMPLE_WORDS_AT_ONCE", 1)
    monkeypatch.setattr(outline, "CHANCES_AT_ONCE", 500)
    apart = herdsim.run(config, years=3, replicates=70)
    assert apart.trajectories.equals(together.trajectories)
    assert apart.projection.equals(together.projection)


def test_a_locus_that_most_of_a_farm_lacks_keeps_its_tested_cows_as_evidence(monkeypatch):
    """As when a new chip has one more locus than the old, which the other cows were tested on."""
    from herdsim.commands.checking import read_all
    from herdsim.config import Config
    from herdsim.planning import subsampling

    _, tables = simulated(lambda book, rng: book.male | book.present, loci=10, farms=4, years=8)
    old_chip = (pl.col("herd_id") == "F0000") & (pl.int_range(pl.len()) % 2 == 0)
    tables["animals"] = tables["animals"].with_columns(
        L00=pl.when(~old_chip).then("L00"), dam_id=pl.lit(None, pl.String)
    )
    population = read_all(Config(census_year=tables.pop("census_year")), tables).population
    monkeypatch.setattr(subsampling, "IN_ALL", 30)
    monkeypatch.setattr(subsampling, "FOR_AN_UNTESTED_PARENT", 0)
    weights = subsampling.sampling_weights(population)
    on_that_farm = population.animals["herd"].to_numpy() == 0
    assert (weights[on_that_farm] == 1).all()
    assert (weights[~on_that_farm] == 0).mean() > 0.5
