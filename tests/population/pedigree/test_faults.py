"""Pedigrees that cannot be true."""

import numpy as np
import polars as pl
import pytest

from herdsim.limits import MAX_GENERATIONS
from tests.population.helpers import X, build, errors, found, topics
from tests.population.pedigree.helpers import cuts, parents

HEADING = "animal_id,sire_id,dam_id,mgs_id,sex,birth_year\nc1,s,d,,,\n"


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("s,s,,,,", [("s", "sire", "s", "own_ancestor")]),
        ("s,,,,F,", [("c1", "sire", "s", "wrong_sex")]),
        ("d,,,,M,", [("c1", "dam", "d", "wrong_sex")]),
        ("s,,,,,2022", [("c1", "sire", "s", "parent_not_older")]),
        ("x,,s,,,", [("c1", "sire", "s", "wrong_sex"), ("x", "dam", "s", "wrong_sex")]),
        # Only the link that no pair of years vouches for.
        ("d,,g,,,2015\ng,,c1,,,", [("g", "dam", "c1", "own_ancestor")]),
        ("s,,,t,,\nt,s,,,,2000", [("s", "mgs", "t", "own_ancestor")]),
        ("d,t,,,,\nx,,d,u,,", [("x", "mgs", "u", "contradicted")]),
        ("x,,d,t,,\ny,,d,u,,", [("x", "mgs", "t", "contradicted"), ("y", "mgs", "u", "contradicted")]),
        (
            "d,t,,,F,2001\nd,u,,,F,2015",
            [("c1", "dam", "d", "id_used_twice"), *(("d", "sire", his, "id_used_twice") for his in "tu")],
        ),
        # The cow of the animals table stays her calf's dam, since her namesake is male.
        ("c2,t,,,M,1999\nx,,c2,,,", [("c2", "sire", "t", "id_used_twice")]),
        # The same parents show one animal, with a mistyped year.
        ("d,t,,,F,2001\nd,t,,,F,2010", []),
    ],
)
def test_an_impossible_link_is_cut_and_named(tmp_path, rows, expected):
    reading = build(tmp_path, pedigree=HEADING + rows, census_year=2025)
    assert cuts(reading) == expected
    links = parents(reading)
    for animal, role, parent, _ in expected:
        assert parent not in links.get(animal, ())
        assert role in found(reading, "pedigree_links_cut").message
    kept = [parent for parent in "sd" if not any(cut[0] == "c1" and cut[2] == parent for cut in expected)]
    assert list(filter(None, links["c1"])) == kept


def test_a_bull_calf_with_his_sires_number_tells_nothing_about_the_older_cows(tmp_path):
    cows = "".join(f"U{n},F1,{2019 + n % 3},F,412,\n" for n in range(20))
    animals = "animal_id,herd_id,birth_year,sex,sire_id,HH1\nC1,F1,2019,F,0,free\n412,F1,2024,M,412,carrier\n"
    reading = build(tmp_path, [], animals=animals + cows, census_year=2025)
    assert reading.population.pedigree is None
    warnings = [finding.message for finding in reading.findings if finding.topic == "pedigree_links_cut"]
    assert "the sire of 412 is 412, who would be its own sire" in warnings[0]
    assert "20 links" in warnings[1] and "is 412, born 5 years after the calf" in warnings[1]


def test_ages_alone_show_a_dam_who_is_too_young(tmp_path):
    reading = build(tmp_path, animals="id,age,dam\nc1,5,c2\nc2,3,\nc3,0,c2\n")
    assert parents(reading) == {"c3": (None, "c2")}


@pytest.mark.parametrize("role", ["sire", "dam"])
def test_two_parents_for_one_animal_are_refused_with_both_places(tmp_path, role):
    animals = f"id,herd,{role}\nc1,f,\nc2,f,p1\nc3,f,\n"
    message = errors(build(tmp_path, animals=animals, pedigree=f"id,{role}\nc2,p2\n"))
    assert f"Two different {role}s are recorded for 1 animal: c2 has p1" in message
    assert "animals.csv, line 3) and p2" in message and "pedigree.csv, line 2)" in message
    message = errors(build(tmp_path, pedigree=f"id,{role}\nc2,p1\nc1,p1\nc2,p2\n"))
    assert "line 2" in message and "line 4" in message


@pytest.mark.parametrize(
    "word",
    [
        "0",
        "-1",
        "NA",
        "00000",
        "MF_1",
        "-12",
        "HOUSA000000000000",
        "UUUUUUUUUU",
        "999999999",
        "Unknown",
        "own",
    ],
)
def test_words_for_unknown(tmp_path, word):
    animals = f"id,herd,sire,dam\nc1,f,{word},d\nc2,f,s,{word}\nc3,f,{word},{word}\n"
    reading = build(tmp_path, animals=animals, unknown_parents=["OWN"])
    assert parents(reading) == {"c1": (None, "d"), "c2": ("s", None)}
    assert word not in reading.population.pedigree.ids
    assert cuts(reading) == []


@pytest.mark.parametrize(
    ("rows", "evidence"),
    [
        ([f"x{n},FR1,FR1," for n in range(8)], "sire of 8 animals and dam of 8"),
        ([f"x{n},s,FR1," for n in range(101)], "dam of 101 animals"),
        ([f"x{n},FR1,,{1950 + n}" for n in range(61)], "sire of animals born from 1953 to 2007"),
    ],
)
def test_an_ordinary_id_that_means_unknown(tmp_path, rows, evidence):
    reading = build(tmp_path, pedigree="\n".join(["id,sire,dam,birth_year", "c1,s,,", *rows]))
    message = found(reading, "unknown_parent_ids").message
    assert f"FR1 ({evidence})" in message and "unknown_parents: [FR1]" in message
    assert not any("FR1" in pair for pair in parents(reading).values())
    assert set(reading.checks["pedigree"]["reason"]) == {"id_means_unknown"}


def test_a_donor_of_embryos_is_a_real_dam(tmp_path):
    rows = [f"x{n},s,donor" for n in range(200)]
    reading = build(tmp_path, pedigree="\n".join(["id,sire,dam", "c1,s,", "donor,,", *rows]))
    assert parents(reading)["x7"] == ("s", "donor")


def test_the_genetic_dam_is_used_and_never_the_recipient(tmp_path):
    animals = "id,herd,Dam,Genetic dam,Recipient,Rearing dam\nc1,f,r1,g1,r1,x\nc2,f,d2,,,x\nc3,f,r3,,r3,x\n"
    reading = build(tmp_path, animals=animals)
    assert parents(reading) == {"c1": (None, "g1"), "c2": (None, "d2")}
    assert cuts(reading) == [("c3", "dam", "r3", "recipient_dam")]
    assert "line 4 ('r3')" in found(reading, "recipient_dams").message
    columns = {"animals": {"dam_id": "Recipient dam"}}
    reading = build(tmp_path, animals="id,Recipient dam\nc1,r\nc2,r\nc3,r\n", columns=columns)
    assert "column 'Recipient dam'" in errors(reading) and "genetic dams" in errors(reading)


@pytest.mark.parametrize("recipients", [False, True])
@pytest.mark.parametrize("shown_by", ["genotypes", "grandsires"])
def test_dams_that_are_not_related_to_their_calves_are_noticed(tmp_path, recipients, shown_by):
    rng = np.random.default_rng(3)
    count = 400
    dams = rng.integers(0, 2, (count, 2))
    calves = dams[:, 0] + rng.integers(0, 2, count)
    # One dam in twenty is wrong even in a good herd book.
    recorded = np.where(recipients | (rng.random(count) < 0.05), rng.permutation(count), np.arange(count))
    rows = [f"d{n},f,s{n % 9},," for n in range(count)]
    rows += [
        f"c{n},f,,d{recorded[n]},{f's{n % 9}' if shown_by == 'grandsires' else ''}" for n in range(count)
    ]
    codes = {f"d{n}": 1 - dams[n].sum() for n in range(count)}
    codes |= {f"c{n}": 1 - calves[n] if shown_by == "genotypes" else X for n in range(count)}
    reading = build(tmp_path, codes, animals="\n".join(["id,herd,sire,dam,mgs", *rows]))
    assert ("recipient_dams" in topics(reading)) == recipients


def test_a_test_is_kept_and_reported_when_the_parents_cannot_have_given_it(tmp_path):
    pedigree = "id,sire,dam\nc1,free,both\nc2,free,clear\nc3,carrier,clear\nboth,carrier,clear\n"
    codes = {"c1": 1, "c2": 0, "c3": 0, "free": 1, "clear": 1, "carrier": 0, "both": -1}
    reading = build(tmp_path, codes, pedigree=pedigree)
    assert reading.checks["conflicts"]["animal_id", "detail"].rows() == [
        ("both", "two unwanted alleles; dam clear has no unwanted allele"),
        ("c1", "no unwanted allele; dam both has two unwanted alleles"),
        ("c2", "one unwanted allele; sire free has no unwanted allele; dam clear has no unwanted allele"),
    ]
    assert reading.population.codes[:, 0].tolist() == [1, 0, 0]


def chain(length, last=None):
    ids = ["c1", *(f"a{n}" for n in range(length - 1))]
    return {"pedigree": pl.DataFrame({"animal_id": ids, "dam_id": [*ids[1:], last]})}


def test_the_limit_on_depth(tmp_path):
    assert len(parents(build(tmp_path, frames=chain(MAX_GENERATIONS)))) == MAX_GENERATIONS - 1
    assert "limit of 1,000 generations" in errors(build(tmp_path, frames=chain(100_000)))


def test_a_very_long_loop_is_cut(tmp_path):
    assert len(cuts(build(tmp_path, frames=chain(20_000, last="a0")))) == 19_999


def test_the_limit_on_size(tmp_path, monkeypatch):
    monkeypatch.setattr("herdsim.inputs.pedigree.MAX_PEDIGREE_ANIMALS", 9)
    assert "there are 10 rows, above the limit of 9" in errors(build(tmp_path, frames=chain(10)))
