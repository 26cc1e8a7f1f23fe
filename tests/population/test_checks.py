import numpy as np
import polars as pl
import pytest

from herdsim.commands.overview import overview
from herdsim.results.as_read import population_tables
from tests.population.helpers import X, build, found, topics


def farms(folder, freq, cows, breeds=None, seed=1):
    """A farm for each of `freq`, in Hardy-Weinberg proportions."""
    farm = np.repeat(np.arange(len(freq)), cows)
    codes = 1 - np.random.default_rng(seed).binomial(2, np.array(freq)[farm])
    animals = pl.DataFrame({"animal_id": np.arange(len(farm)), "herd_id": farm})
    if breeds:
        animals = animals.with_columns(breed=pl.Series(breeds).gather(farm))
    return build(folder, {str(cow): code for cow, code in enumerate(codes)}, frames={"animals": animals})


def test_farms_that_differ_like_breeds_are_pointed_out(tmp_path):
    freq = [0] * 12 + [0.11] * 4
    assert "column `breed`" in found(farms(tmp_path, freq, 100), "farms_differ").message
    assert "farms_differ" not in topics(farms(tmp_path, freq, 100, ["F"] * 12 + ["J"] * 4))


@pytest.mark.parametrize(
    ("freq", "cows"),
    [([0.5] * 3000, 1), ([0.002] * 600, [1] * 590 + [200] * 10), ([0.1] * 16, 100), ([0.28, 0.32] * 2, 5000)],
    ids=["one cow each", "a rare allele", "one breed", "slightly"],
)
def test_chance_and_slight_differences_are_not(tmp_path, freq, cows):
    assert "farms_differ" not in topics(farms(tmp_path, freq, cows))


def test_hardy_weinberg_holds_within_breeds_that_differ(tmp_path):
    table = population_tables(farms(tmp_path, [0.1, 0.7], 500, ["F", "J"]).population)["hardy_weinberg"]
    p = dict(table.select("unit", "p_value").rows())
    assert p["all"] < 1e-9 and min(p["F"], p["J"]) > 0.01


def test_a_lethal_of_a_small_breed_is_not_hidden_by_a_large_one(tmp_path):
    codes = {f"c{n}": 0 if n < 50 else 1 for n in range(2000)}
    animals = "animal_id,herd_id,breed\n" + "".join(
        f"c{n},f,{'J' if n < 100 else 'F'}\n" for n in range(2000)
    )
    assert "HH1 (6 expected)" in found(build(tmp_path, codes, animals=animals), "missing_homozygotes").message


def test_animals_that_the_herds_table_adds_count_as_untested(tmp_path):
    reading = build(tmp_path, herds="herd_id,main_size,replacement_size\nf1,399,1\nf2,600,\n")
    finding = found(reading, "ungenotyped")
    assert finding.severity == "major" and "997 of the 1,000" in finding.message and "0.3%" in finding.message
    tables = population_tables(reading.population)
    assert tables["herds"]["observed_share"].to_list() == [2 / 400, 1 / 600]
    assert tables["loci"]["observed_share"].to_list() == [0.003]
    assert "0.30% of all are observed" in overview(reading)


def test_a_breed_without_a_call_is_a_major_finding(tmp_path):
    animals = "animal_id,herd_id,breed\nc1,f,Friesian\nc2,f,Friesian\nc3,g,Jersey\n"
    reading = build(
        tmp_path, {"c1": 1, "c2": 0, "c3": X}, animals=animals, bulls="id,breed,HH1\nb,Angus,free\n"
    )
    finding = found(reading, "breed_untested")
    assert finding.severity == "major" and "call: Jersey at HH1." in finding.message
    assert "Jersey 1 0.00% 1 0 0.00%" in " ".join(overview(reading).split())
