"""What the records say of the bulls: the spread of merit, carriers' advantage, a rise, and the turnover."""

import numpy as np
import polars as pl
import pytest

from herdsim.config.future_bulls import FutureBulls
from herdsim.loci import Locus
from herdsim.model.arrays import UNKNOWN
from herdsim.planning.allele_trend import trend_of
from herdsim.planning.catalogue import make_catalogue
from herdsim.planning.merit import merit_spread, outlier_findings, outranking_carriers
from herdsim.planning.sire_turnover import turnover_findings, turnover_of
from tests.model.support import assert_mean, random_farm
from tests.planning.test_future_bulls import inputs, plan, said

FARM = random_farm(20, 10, [0.2])


def catalogue_of(merit, dosages=None):
    ids = [f"B{i}" for i in range(len(merit))]
    dosages = np.zeros(len(merit)) if dosages is None else dosages
    share = np.full(len(merit), 1 / len(merit))
    return make_catalogue(ids, ids, merit, share, dosages.astype(np.int8)[:, None], FARM, np.zeros(1))


def assert_rate_at_most(events, rate):
    assert np.mean(events) <= rate + 3 * np.sqrt(rate * (1 - rate) / len(events))


def test_a_few_beef_bulls_do_not_double_the_spread_of_merit():
    rng = np.random.default_rng(1)
    dairy = rng.normal(300, 143, 40)
    catalogue = catalogue_of(np.append(dairy, rng.normal(-600, 100, 4)))
    assert np.nanstd(catalogue.merit) > 1.8 * dairy.std()
    assert merit_spread(catalogue, 0).sd == pytest.approx(dairy.std(ddof=1))
    assert "4 bulls" in outlier_findings(catalogue, FutureBulls())[0].message
    assert outlier_findings(catalogue, FutureBulls(merit_sd=100)) == []


@pytest.mark.parametrize("bulls", [3, 10, 30, 200])
def test_normal_merits_nearly_always_give_their_plain_standard_deviation(bulls):
    samples = np.random.default_rng(2).normal(size=(300, bulls))
    assert_rate_at_most([merit_spread(catalogue_of(m), 0).sd != m.std(ddof=1) for m in samples], 0.05)


def test_carriers_are_said_to_outrank_when_they_do():
    rng = np.random.default_rng(3)
    dosages = np.arange(60) % 4 == 0

    def warnings(effect, **locus):
        catalogue = catalogue_of(rng.normal(0, 30, 60) + effect * dosages, dosages)
        return outranking_carriers(catalogue, [Locus("L", "A", **locus)])

    assert_rate_at_most([bool(warnings(0)) for _ in range(300)], 0.02)
    assert all(warnings(60) for _ in range(20)) and warnings(600)
    assert "merit_effect" in warnings(60)[0].message
    assert "with -" in warnings(60, goal="introduce")[0].message
    assert not warnings(-60) and not warnings(60, merit_effect=0.0)


def calves_by_sires(rng, turnover, calves=300, years=10, new=10):
    """Each year's new sires divide the share that the others give up."""
    shares = np.full(4 * new, 1 / (4 * new))
    sires = []
    for _ in range(years):
        shares = np.append(shares * (1 - turnover), turnover * rng.dirichlet(np.full(new, 3)))
        sires.append(rng.choice(len(shares), calves, p=shares))
    return np.concatenate(sires), np.repeat(2010 + np.arange(years), calves)


@pytest.mark.parametrize(("turnover", "calves"), [(0.2, 300), (0.4, 40), (0.8, 300)])
def test_the_recorded_turnover_is_the_true_one_however_few_the_calves(turnover, calves):
    rng = np.random.default_rng(4)
    # The first years are left out, since the team takes a while to settle at its effective size.
    records = (calves_by_sires(rng, turnover, calves, 25) for _ in range(100))
    found = [turnover_of(*each) for each in records]
    assert_mean(np.array([each.value for each in found]), turnover)
    assert_rate_at_most(
        [bool(turnover_findings(each, FutureBulls(turnover=turnover))) for each in found], 0.01
    )
    if turnover == 0.8:
        assert all(
            "too narrow" in turnover_findings(each, FutureBulls(turnover=0.4))[0].message for each in found
        )


def test_two_birth_years_give_no_turnover():
    assert turnover_of(*calves_by_sires(np.random.default_rng(5), 0.4, years=2)) is None


def test_popular_carrier_sires_are_not_taken_for_a_rise():
    rng = np.random.default_rng(6)

    def p_value(rise, sires_known=True):
        sire, year = calves_by_sires(rng, 0.4, new=25)
        in_sires = rng.binomial(2, np.linspace(0.1, 0.1 + rise, sire.max() + 1))
        dosage = rng.binomial(1, in_sires[sire] / 2) + rng.binomial(1, 0.1, len(sire))
        return trend_of(dosage.astype(float), year, sire if sires_known else 0 * sire + UNKNOWN).p_value

    assert_rate_at_most([p_value(0) < 0.01 for _ in range(300)], 0.01)
    assert np.mean([p_value(0.4) < 0.01 for _ in range(40)]) > 0.8
    assert np.mean([p_value(0.4, sires_known=False) < 0.01 for _ in range(40)]) > 0.8


def test_a_scenario_warns_of_a_rise_and_of_a_turnover_that_the_records_contradict(tmp_path):
    rising = [
        (age, [dosage], n) for age in range(8) for dosage, n in ((1, 90 - 10 * age), (0, 110 + 10 * age))
    ]
    path = inputs(tmp_path, farms={"a": rising}, census_year=2025)
    assert "merit_effect" in said(plan(path))["variant_rising"].message

    animals = pl.read_csv(tmp_path / "animals.csv")
    one_crop_each = pl.format("S{}-{}", "age", pl.int_range(pl.len()) % 10)
    animals.with_columns(sire_id=one_crop_each).write_csv(tmp_path / "animals.csv")
    planned = plan(path)
    assert "turnover: 1.00" in said(planned)["turnover_contradicted"].message
    assert planned.tables["future_bulls"].select("turnover", "recorded_turnover").row(0) == (0.4, 1)

    path = inputs(tmp_path, farms={"a": rising}, locus={"merit_effect": 0})
    assert "variant_rising" not in said(plan(path))


def test_a_rise_is_seen_in_the_sires_when_no_cow_is_tested(tmp_path):
    sires = {f"S{age}-{i}": (i, [int(i < 16 - 2 * age)]) for age in range(8) for i in range(20)}
    untested = [(age, [None], 100) for age in range(8)]
    path = inputs(tmp_path, farms={"a": untested}, bulls=sires, census_year=2025, replicates=20)
    animals = pl.read_csv(tmp_path / "animals.csv")
    sire = pl.format("S{}-{}", "age", pl.int_range(pl.len()) % 20)
    animals.with_columns(sire_id=sire).write_csv(tmp_path / "animals.csv")
    message = said(plan(path))["variant_rising"].message
    assert "sires" in message and "from about 5.0% to 40.0% over 8 birth years" in message
