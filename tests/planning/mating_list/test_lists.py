"""Mating lists as a user asks for them, from small tables."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import herdsim
from benchmarks.mating_truth import score_lists, simulate_truth
from herdsim.planning.mating_list import lists, shares

SEEDS = 6
LOCI = pl.DataFrame({"locus": ["HH1"], "allele": ["T"], "effect": ["embryo_lethal"], "cost": [400]})


def cows(count=8, **columns):
    base = {"animal_id": [f"C{i + 1}" for i in range(count)], "herd_id": "north", "age": 4, "HH1": "free"}
    return pl.DataFrame(base | columns)


def bulls(**columns):
    base = {"bull_id": ["B1", "B2", "B3", "B4"], "merit": [100, 90, 80, 70], "HH1": "free"}
    return pl.DataFrame(base | columns)


def mate(animals, catalogue, loci=LOCI, others=None, **settings):
    config = {"animals": animals, "bulls": catalogue, "loci": loci, "merit_value": 1, "mating_list": settings}
    return herdsim.mate(config | (others or {})).set_index("animal_id")


def use(matings):
    return matings["bull_id"].value_counts().to_dict()


def told(matings, words):
    return any(words in finding for finding in matings.attrs["findings"])


def test_the_value_is_merit_less_price_affected_calves_and_inbreeding():
    animals = cows(2, sire_id=["S", "T"], dam_id=["D1", "D2"], HH1=["carrier", "free"])
    catalogue = bulls(mgs_id=["S", None, None, None], HH1=["carrier"] + ["free"] * 3, price=[20, 25, 30, 35])
    catalogue = catalogue.with_columns(merit=pl.Series([900, 90, 80, 70]))
    row = mate(animals, catalogue, max_share=1, allow_carrier_matings=True).loc["C1"]
    assert (row.bull_id, row.second_bull_id, row.third_bull_id) == ("B1", "B2", "B3")
    assert (row.inbreeding, row.p_affected) == (0.0625, 0.25)
    assert row.value == pytest.approx(900 - 20 - 400 * 0.25 - 25 * 6.25)
    assert row.remark == "a risk with B1: both may carry HH1"


def test_carriers_and_close_relatives_are_kept_apart_in_all_three_choices():
    animals = cows(3, sire_id=["S", "B2", "S"], HH1=["carrier", "free", "free"])
    matings = mate(animals, bulls(HH1=["carrier"] + ["free"] * 3, merit=[900, 800, 80, 70]), max_share=1)
    choices = matings[["bull_id", "second_bull_id", "third_bull_id"]].to_numpy().tolist()
    assert choices == [["B2", "B3", "B4"], ["B1", "B3", "B4"], ["B1", "B2", "B3"]]
    assert matings.remark["C1"] == "kept from B1: both may carry HH1"
    assert matings.remark["C2"] == "kept from B2: too closely related"
    assert pd.isna(matings.remark["C3"])


def test_an_untested_daughter_of_a_carrier_is_kept_from_carriers_and_is_worth_testing():
    animals = cows(40, sire_id=["S"] + ["T"] * 39, HH1=[None] + ["free"] * 39)
    sires = pl.DataFrame({"animal_id": ["S", "T"], "sire_id": "U", "HH1": ["carrier", "free"]})
    catalogue = bulls(HH1=["carrier"] + ["free"] * 3, merit=[120, 90, 80, 70])
    others = {"pedigree": sires, "economics": {"test_cost": 30}, "parentage_error": 0}
    matings = mate(animals, catalogue, others=others, max_share=1)
    assert use(matings) == {"B1": 39, "B2": 1}
    assert matings.remark["C1"] == "kept from B1: both may carry HH1"
    # About half of the time she is free, and can then have the bull who is better by 30.
    assert matings.test_value["C1"] == pytest.approx(0.5 * 30 * matings.matings_left["C1"], rel=0.1)
    assert (matings.test_value.drop("C1") == 0).all()
    assert matings.attrs["gains"]["cows_to_test"] == 1
    assert matings.attrs["gains"]["test_gain"] == pytest.approx(matings.test_value["C1"] - 30)


def test_an_untested_bull_is_not_taken_as_free():
    animals = cows(HH1=["carrier"] + ["free"] * 7)
    matings = mate(animals, bulls(HH1=[None, "free", "free", "free"], merit=[90.5, 90, 0, 0]), max_share=1)
    assert matings.bull_id.to_dict() == {"C1": "B2"} | {f"C{i}": "B1" for i in range(2, 9)}
    assert told(matings, "untested in 1 bull (B1)")


def test_a_lethal_with_no_cost_is_avoided_before_any_money_counts():
    animals = cows(HH1=["carrier"] + ["free"] * 7)
    catalogue = bulls(HH1=[None, "free", "free", "free"], merit=[1e9, 90, 0, 0])
    matings = mate(animals, catalogue, LOCI.drop("cost"), max_share=1)
    assert use(matings) == {"B1": 7, "B2": 1}
    assert matings.p_affected.sum() == 0
    assert matings.test_value.isna().all()
    assert told(matings, "no cost for HH1")


def test_yearlings_are_listed_and_calves_are_not():
    matings = mate(cows(4, age=[0, 1, 2, 9]), bulls())
    assert matings.index.tolist() == ["C2", "C3", "C4"]
    # The usual cow stays for five seasons, and a yearling has one mating before those.
    assert matings.matings_left[["C2", "C3"]].tolist() == pytest.approx([6, 5], abs=0.01)
    assert 1 < matings.matings_left["C4"] < 3


def test_without_a_pedigree_inbreeding_is_not_checked_and_never_0():
    matings = mate(cows(), bulls())
    assert use(matings) == dict.fromkeys(["B1", "B2", "B3", "B4"], 2)
    assert matings[["inbreeding", "pedigree_depth", "cow_inbreeding"]].isna().all(axis=None)
    assert matings.attrs["gains"]["inbreeding"] is None
    assert told(matings, "Inbreeding was not checked")


def test_a_cow_with_no_parents_is_marked_and_left_out_of_the_mean():
    matings = mate(
        cows(2, sire_id=["S", None]), bulls(mgs_id=["S", None, None, None], merit=[900, 0, 0, 0]), max_share=1
    )
    assert matings.remark["C2"] == "inbreeding not checked: parents unknown"
    assert matings.attrs["gains"]["inbreeding"] == 0.0625
    assert told(matings, "generations deep")


def test_semen_breeds_and_straw_limits():
    animals = cows(
        semen=["sexed", "Beef", "none", None, "conventional", None, None, "sexed"],
        breed=["Friesian"] * 6 + ["Jersey"] * 2,
        sire_id=["S", "B4"] + ["S"] * 6,
    )
    catalogue = bulls(
        semen=[None, "sexed, conventional", "conventional", "beef"],
        breed=["Friesian", "Friesian", "Jersey", "Angus"],
        max_matings=[2, None, None, None],
        price=[20, 20, 20, 12],
    )
    matings = mate(animals, catalogue, max_share=1)
    assert matings.bull_id[["C1", "C2", "C7"]].tolist() == ["B2", "B4", "B3"]
    assert use(matings) == {"B1": 2, "B2": 2, "B3": 1, "B4": 1}
    assert matings.value["C2"] == -12  # though the beef bull is her sire
    assert matings.remark["C3"] == "not to be mated: her semen is none"
    assert matings.remark["C8"] == "no bull: none for her breed has sexed semen"
    assert told(matings, "1 cow on 1 farm (north) could be given no bull")


def test_a_cow_whom_the_limits_leave_no_bull_gets_the_least_bad():
    animals = cows(sire_id=["S"] + ["T"] * 6 + ["U"], HH1=["free"] * 7 + ["carrier"])
    catalogue = bulls(sire_id=["S", "S", None, "S"], mgs_id=[None, None, "S", None], HH1="carrier")
    matings = mate(animals, catalogue, max_inbreeding=0.05)
    assert matings.bull_id["C1"] == "B3"
    assert matings.remark["C1"].startswith("breaks max_inbreeding")
    assert matings.remark["C8"].startswith("breaks the limit on carrier matings")
    assert matings.loc[["C1", "C8"], "second_bull_id"].isna().all()
    assert use(matings) == dict.fromkeys(["B1", "B2", "B3", "B4"], 2)


def test_a_share_gives_way_before_carriers_are_mated():
    matings = mate(
        cows(HH1=["carrier"] * 3 + ["free"] * 5), bulls(HH1=["carrier"] * 3 + ["free"]), max_share=0.25
    )
    assert use(matings)["B4"] == 3
    assert matings.remark.str.contains("beyond max_share").sum() == 1


def test_max_share_is_rounded_down_unless_whole_cows_forbid_it():
    assert use(mate(cows(10), bulls(), max_share=0.35)) == {"B1": 3, "B2": 3, "B3": 3, "B4": 1}
    assert use(mate(cows(10), bulls(), max_share=0.25)) == {"B1": 3, "B2": 3, "B3": 3, "B4": 1}
    few = mate(cows(10), bulls().head(2))
    assert use(few) == {"B1": 5, "B2": 5}
    assert told(few, "too few bulls")


@pytest.mark.parametrize("cells", [shares.CELLS_AT_ONCE, 50], ids=["all at once", "in turn"])
def test_a_scenarios_shares_hold_over_many_small_farms(cells, monkeypatch):
    monkeypatch.setattr(shares, "CELLS_AT_ONCE", cells)
    animals = cows(
        200, herd_id=[f"farm{i // 5}" for i in range(200)], semen=["beef", None, None, "sexed", None] * 40
    )
    catalogue = bulls(share=[55, 35, 10, 0], semen=["conventional sexed", None, None, "beef"])
    matings = mate(animals, catalogue, scenario="catalogue")
    assert use(matings) == {"B1": 88, "B2": 56, "B3": 16, "B4": 40}
    by_farm = pd.crosstab(matings.herd_id, matings.bull_id)
    assert (np.abs(by_farm - [2.2, 1.4, 0.4, 1]) < 1).all(axis=None)


@pytest.mark.parametrize(
    ("semen", "columns", "expected"),
    [
        (None, {"semen": ["sexed", None, None, None]}, {"B2": 30, "B3": 20, "B4": 10}),
        ("sexed", {"semen": ["sexed", None, None, "sexed conventional"]}, {"B1": 48, "B4": 12}),
        (None, {"max_matings": [6, 24, None, None]}, {"B1": 6, "B2": 24, "B3": 20, "B4": 10}),
    ],
)
def test_a_share_that_a_bull_cannot_take_goes_to_the_others_in_proportion(semen, columns, expected):
    matings = mate(cows(60, semen=semen), bulls(share=[4, 3, 2, 1], **columns), scenario="catalogue")
    assert use(matings) == expected
    assert told(matings, "shares cannot hold on 1 farm")


def test_missing_merits_and_prices_are_not_good_news():
    matings = mate(cows(4), bulls(merit=[None, -10, -20, -30], price=[10, None, 10, 40]))
    assert sorted(matings.value) == [-70, -50, -40, -30]
    assert told(matings, "no merit for 1 bull (B1)")
    assert told(matings, "no price for 1 bull (B2)")


GENOTYPES = {"scenarios": {"codes": {"sires": {"policy": "sequence", "genotypes": [1]}}}}


@pytest.mark.parametrize(
    ("animals", "catalogue", "others", "settings", "message"),
    [
        (
            cows(),
            bulls(max_matings=[1, 1, 3, 0]),
            {},
            {},
            "max_matings cannot cover.*north is 3 matings short",
        ),
        (
            cows(40),
            bulls(),
            {},
            {"max_share": 0.2},
            "max_share: 0.2 cannot cover.*is 8 matings short of its 40",
        ),
        (
            cows(semen=["frozen"] + [None] * 7),
            bulls(),
            {},
            {},
            "column 'semen'.*row 1 .'frozen'.*Write one of",
        ),
        (cows(), bulls(semen=["sexed", "none", None, None]), {}, {}, "column 'semen'.*'none'.*Write any of"),
        (cows(), bulls(price=[1, -2, 3, 4]), {}, {}, "column 'price': below 0: row 2"),
        (cows(), bulls(max_matings=[1.5, 9, 9, 9]), {}, {}, "column 'max_matings': not a whole number"),
        (cows(), bulls(), GENOTYPES, {"scenario": "codes"}, "'codes' uses no bull of the bulls table"),
        (cows(), bulls(), {}, {"scenario": "catalog"}, "no scenario 'catalog'. Did you mean 'catalogue'"),
        (cows(), bulls(), {}, {"scenario": "catalogue", "max_share": 0.5}, "Remove one of the two"),
        (cows(), None, {}, {}, "needs bulls"),
    ],
)
def test_bad_input(animals, catalogue, others, settings, message):
    with pytest.raises(herdsim.HerdsimError, match=message):
        mate(animals, catalogue, others=others, **settings)


def test_a_forecast_does_not_need_the_columns_of_a_list():
    config = {"animals": cows(semen="frozen"), "bulls": bulls(price="on request"), "loci": LOCI, "years": 2}
    assert len(herdsim.project(config)) == 3


@pytest.fixture(scope="module")
def truth():
    return simulate_truth(0, farms=4, heifers=15, loci=3)


@pytest.mark.parametrize("settings", [{}, {"scenario": "catalogue"}])
def test_the_lists_are_the_same_in_any_order_of_rows_and_any_division_of_farms(truth, settings, monkeypatch):
    config = truth.config | {"mating_list": settings, "economics": {"test_cost": 1}}
    whole = herdsim.mate(config)
    one = herdsim.mate(config, "farm3")
    assert one.equals(whole.query("herd_id == 'farm3'").reset_index(drop=True))
    monkeypatch.setattr(lists, "COWS_IN_A_BLOCK", 100)
    shuffled = {
        name: config[name].sample(fraction=1, shuffle=True, seed=1)
        for name in ("animals", "bulls", "pedigree")
    }
    again = herdsim.mate(config | shuffled)
    assert again.equals(whole)
    assert again.attrs["gains"] == whole.attrs["gains"]


def test_with_only_bulls_tested_the_list_avoids_most_affected_calves_and_knows_how_many():
    """Every cow's parents are recorded, and 4% of the sires are wrong."""
    truths = [simulate_truth(seed, farms=3, heifers=40, unknown=0) for seed in range(5)]
    expected, true, at_random = sum(score_lists(truth, scenario="catalogue") for truth in truths)
    assert true < 0.15 * at_random
    # Each mating of two carriers adds a quarter of a calf, and their number is about Poisson.
    assert abs(true - expected) < 3 * np.sqrt(expected / 4)


def test_an_unknown_farm_gets_the_nearest(truth):
    with pytest.raises(herdsim.HerdsimError, match=r"no farm 'Farm 3' in the data\. Did you mean 'farm3'"):
        herdsim.mate(truth.config, ["farm1", "Farm 3"])


def random_case(rng):
    """Tiny farms with every feature mixed at random, so that many cows are left few bulls or none."""

    def pick(count, *values):
        return pl.Series([values[each] for each in rng.integers(len(values), size=count)], strict=False)

    animals = cows(
        30,
        herd_id=pick(30, "a", "b", "c", "d", "e", "f"),
        age=pick(30, 0, 1, 3, 7, None),
        breed=pick(30, "Friesian", "Friesian", "Jersey", "Cross"),
        semen=pick(30, None, None, "sexed", "beef", "none"),
        sire_id=pick(30, "B1", "B2", "S", None),
        HH1=pick(30, "free", "carrier", None),
    )
    catalogue = bulls(
        breed=["Friesian", "Jersey", *pick(2, "Friesian", "Jersey", "Angus", None)],
        semen=pick(4, None, "sexed", "conventional sexed", "beef", "conventional beef"),
        max_matings=pick(4, None, None, None, 0, 2),
        share=[1, *pick(3, 0, 1, 3)],
        HH1=pick(4, "free", "carrier", None),
    )
    return animals, catalogue


@pytest.mark.parametrize("settings", [{}, {"scenario": "catalogue"}, {"max_share": 0.7}])
def test_whatever_the_mix_hard_limits_hold_and_every_failure_is_remarked_on(settings):
    made = 0
    for seed in range(SEEDS):
        animals, catalogue = random_case(np.random.default_rng(seed))
        try:
            matings = mate(animals, catalogue, others={"economics": {"test_cost": 1}}, **settings)
        except herdsim.HerdsimError as error:
            assert "cannot cover" in str(error)
            continue
        made += 1
        rows = pl.from_pandas(matings.reset_index()).join(animals.select("animal_id", "HH1"), "animal_id")
        assert rows.height == animals.filter(pl.col("age").ne_missing(0)).height
        assert not rows.filter(pl.col("bull_id").is_null())["remark"].has_nulls()
        rows = rows.join(catalogue.with_columns(pl.col("semen").fill_null("conventional")), "bull_id")
        assert rows.select(pl.col("semen_right").str.contains(pl.col("semen")).all()).item()
        assert rows.filter(pl.len().over("herd_id", "bull_id") > pl.col("max_matings")).is_empty()
        both_carry = (pl.col("HH1") == "carrier") & (pl.col("HH1_right") == "carrier")
        too_inbred = (pl.col("inbreeding") > 0.0625) & (pl.col("semen") != "beef")
        assert all("breaks" in remark for remark in rows.filter(both_carry | too_inbred)["remark"])
        assert rows["test_value"].is_between(0, 400 * 6).all()
    assert made >= SEEDS / 2
