import gzip
import hashlib
import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from herdsim.commands.checking import plan_all
from herdsim.commands.example.herd_book import simulate_herd_book
from herdsim.commands.example.herds import simulate_catalogue
from herdsim.commands.example.variants import NAMED
from herdsim.commands.example.writing import write_example
from herdsim.config import load_config
from herdsim.findings import HerdsimError
from herdsim.inputs.genotypes.reading import read_calls
from herdsim.inputs.loci import read_loci
from herdsim.loci import MISSING
from herdsim.population.building import build_population
from herdsim.results.as_read import population_tables

ROOT = Path(__file__).parents[3]


def read(path):
    config = load_config(path)
    loci, _ = read_loci(config)
    return build_population(config, loci, read_calls(config.genotypes, loci))


def example(folder, **options):
    write_example(folder, **options)
    return read(folder / "config.yaml")


def frequencies(population, breed):
    codes = population.codes[population.animals["breed"] == population.breeds.index(breed)]
    freq = (1 - np.ma.masked_equal(codes, MISSING).mean(axis=0)) / 2
    return {locus.name: freq[number] for number, locus in enumerate(population.loci)}


def test_the_shipped_example_is_what_the_generator_writes(tmp_path):
    write_example(tmp_path)
    for name in ("animals.csv", "bulls.csv", "pedigree.csv", "loci.csv"):
        assert (ROOT / "data" / name).read_bytes() == (tmp_path / name).read_bytes()
    shipped, fresh = ((folder / "genotypes.vcf.gz").read_bytes() for folder in (ROOT / "data", tmp_path))
    assert gzip.decompress(shipped) == gzip.decompress(fresh)
    config = (ROOT / "config/config.yaml").read_text("utf-8")
    assert config.replace("../data/", "") == (tmp_path / "config.yaml").read_text("utf-8")


def test_the_shipped_example_is_like_national_data_and_poses_a_real_choice():
    reading = read(ROOT / "config/config.yaml")
    assert [finding.topic for finding in reading.findings if finding.severity != "note"] == [
        "mendelian_conflicts"
    ]
    assert reading.checks["pedigree"].is_empty()
    population = reading.population
    assert population.breeds == ["Crossbred", "Friesian", "Jersey"]
    assert set(population.herds["breed"]) == set(population.breeds)

    tested = population.tested()
    assert 0.1 < tested.mean() < 0.25
    assert (population.animals["age"].to_numpy()[tested] <= 2).mean() > 0.75
    by_farm = population.by_farm(tested) / population.head.to_numpy()
    assert by_farm.min() < 0.03 and by_farm.max() > 0.4
    assert (population.bull_codes != MISSING).all()
    known = dict(reading.checks["pedigree_completeness"].filter(group="animals")["ancestors", "known"].rows())
    assert 0.85 < known["sire"] < 0.95 and 0.85 < known["dam"] < 0.95 and known["fifth generation"] > 0.1

    lethal = [locus.lethal for locus in population.loci]
    assert (population.codes[:, lethal] != -1).all()
    assert (population.bull_codes[:, lethal] == 0).any(axis=0).all()
    carrier = (population.bull_codes[:, lethal] == 0).any(axis=1)
    merit = population.bulls["merit"].to_numpy()
    share = population.bulls["share"].to_numpy()
    assert np.average(merit[~carrier], weights=share[~carrier]) < np.average(merit, weights=share)


def test_the_herd_book_follows_mendel_and_has_about_the_frequencies_aimed_at():
    book = simulate_herd_book(100, 2, np.random.default_rng(1))
    cows = book.cows
    has_dam = cows.dam != -1
    assert (cows.born[has_dam] - cows.born[cows.dam[has_dam]] >= 2).all()
    assert (cows.herd[has_dam] == cows.herd[cows.dam[has_dam]]).all()
    recorded = book.animals["sire_id"]
    is_wrong = recorded != book.lines.ids.gather(book.sire[book.listed])
    assert 0.02 < is_wrong.mean() < 0.05
    for variant in (NAMED[1], NAMED[2], NAMED[5]):
        of_cows, of_bulls = book.true_copies(variant, np.random.default_rng(2))
        calves = of_cows[has_dam].astype(int)
        parents = np.stack([of_bulls[book.sire[has_dam]], of_cows[cows.dam[has_dam]]])
        assert ((parents == 2).sum(axis=0) <= calves).all() and (calves <= (parents > 0).sum(axis=0)).all()
        for breed in (0, 1):
            freq = of_cows[cows.is_present & (cows.breed == breed)].mean() / 2
            assert freq == pytest.approx(variant.freq[breed], rel=0.3)


def test_the_fully_tested_kind_has_not_changed(tmp_path):
    reading = example(tmp_path, fully_tested=True)
    assert {finding.severity for finding in reading.findings} == {"note"}
    assert 0.85 < reading.population.tested().mean() < 0.95
    assert not (tmp_path / "pedigree.csv").exists()
    calls = gzip.decompress((tmp_path / "genotypes.vcf.gz").read_bytes())
    contents = [(tmp_path / "animals.csv").read_bytes(), (tmp_path / "bulls.csv").read_bytes(), calls]
    assert [hashlib.sha256(each).hexdigest()[:8] for each in contents] == ["acc98e9f", "d9fb4858", "c2289d89"]


def test_both_formats_give_the_same_tables(tmp_path):
    vcf, bed = (
        population_tables(example(tmp_path / f"my {name}", herds=3, loci=9, format=name, seed=4).population)
        for name in ("vcf", "bed")
    )
    assert vcf["genotypes"].width == 10
    assert all(vcf[stem].equals(bed[stem]) for stem in vcf)


def test_only_the_defects_are_to_be_eliminated(tmp_path):
    loci = population_tables(example(tmp_path, herds=3, loci=20).population)["loci"]
    assert set(loci.filter(goal="eliminate")["locus"]) == {variant.name for variant in NAMED[:5]}
    assert loci.filter(pl.col("locus").str.starts_with("SNP"))["freq"].mean() < 0.5


def test_a_larger_example_has_the_national_sizes_and_frequencies(tmp_path):
    reading = example(tmp_path, herds=300, loci=20, format="bed", fully_tested=True)
    assert {finding.severity for finding in reading.findings} == {"note"}
    tables = population_tables(reading.population)
    sizes = tables["herds"]["main_size"]
    assert (sizes.mean(), (sizes < 400).mean()) == pytest.approx((441, 0.54), rel=0.03)
    for number, breed in enumerate(["Friesian", "Jersey"]):
        observed = frequencies(reading.population, breed)
        for variant in NAMED[:5]:
            assert observed[variant.name] == pytest.approx(variant.freq[number], rel=0.15)


@pytest.mark.parametrize(("breeds", "names"), [(1, 0), (10, 11)])
def test_the_number_of_breeds_can_be_chosen(tmp_path, breeds, names):
    assert len(example(tmp_path, herds=breeds + 1, breeds=breeds, format="bed").population.breeds) == names


def test_the_past_is_a_pedigree_of_steady_herds_that_can_be_run(tmp_path):
    reading = example(tmp_path, herds=3, past=True, format="bed")
    assert {finding.severity for finding in reading.findings} == {"note"}  # so no calf contradicts her sire
    animals = pl.read_csv(tmp_path / "animals.csv", infer_schema_length=None)
    assert animals.filter(pl.col("birth_year") > 2005)["sire_id"].null_count() == 0
    first = animals.filter(pl.col("birth_year") <= 2005).height
    assert (
        animals["left_year"].null_count()
        == reading.population.animals.height
        == pytest.approx(first, rel=0.1)
    )


def test_under_a_hundred_bulls_serve_most_of_the_national_herd():
    share = simulate_catalogue(3700, 2, np.random.default_rng(1))["share"]
    assert 0.8 < share.top_k(99).sum() < 0.85


@pytest.mark.parametrize("loci", [1, 1000])
def test_the_smallest_and_largest_panels_can_be_read(tmp_path, loci):
    assert len(example(tmp_path, herds=1, loci=loci, format="bed").population.loci) == loci


@pytest.mark.parametrize("options", [{"herds": 1, "seed": 2}, {"herds": 2, "loci": 7, "breeds": 1}])
def test_every_scenario_can_be_planned(tmp_path, options):
    population = example(tmp_path, **options).population
    path = tmp_path / "config.yaml"
    path.write_text(path.read_text().replace("chance: 0.9", "margin: 0.3"))  # which needs no simulation
    plans = plan_all(load_config(path), population, frontier=False)
    assert list(plans.scenarios) == ["todays_bulls", "no_carriers", "carrier_penalty", "optimised"]
    assert [finding for finding in plans.findings if finding.severity == "major"] == []


def test_it_replaces_its_own_files_only(tmp_path):
    write_example(tmp_path, herds=1)
    first = (tmp_path / "animals.csv").read_bytes()
    (tmp_path / "notes.txt").write_text("mine")
    write_example(tmp_path, herds=1, format="bed", seed=2)
    assert (tmp_path / "animals.csv").read_bytes() != first
    assert not (tmp_path / "genotypes.vcf.gz").exists()
    assert (tmp_path / "notes.txt").read_text() == "mine"

    (tmp_path / "bulls.csv").write_text("my bulls")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(HerdsimError, match=re.escape("already has bulls.csv")):
        write_example(tmp_path, herds=1)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    "options",
    [
        {"herds": 0},
        {"herds": 10**9},
        {"loci": 1001},
        {"format": "ped"},
        {"seed": -1},
        {"breeds": 11},
        {"breeds": 5, "herds": 3},
        {"past": True, "herds": 5000},
    ],
)
def test_impossible_options_are_refused(tmp_path, options):
    with pytest.raises(HerdsimError, match="Choose"):
        write_example(tmp_path / "new", **options)
    assert not (tmp_path / "new").exists()


def test_a_file_in_place_of_the_folder_is_refused(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(HerdsimError, match="cannot write the example"):
        write_example(tmp_path / "file")
