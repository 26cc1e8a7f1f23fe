import pytest

from herdsim.limits import MAX_BREEDS
from herdsim.population.breeds import spellings
from herdsim.population.saving import load_population, save_population
from herdsim.results.as_read import population_tables
from tests.population.helpers import build, found, topics

ANIMALS = "animal_id,herd_id,age,Breed\nc1,f1,3,JERSEY\nc2,f1,0,Jersey\nc3,f2,5,holstein  friesian\n"
BULLS = "bull_id,HH1,breed\nb1,free,jersey\nb2,carrier,Holstein Friesian\nb3,free,Angus\n"


def breeds_by_id(population):
    animals = population.animals.select("animal_id", "breed").rows()
    return {animal: population.breeds[breed] for animal, breed in animals}


def test_a_stray_full_stop_or_wide_letters_make_no_new_breed():
    wide = "".join(chr(ord(letter) + 0xFEE0) for letter in "Jersey")
    assert set(spellings(["Jersey.", wide, "Jersey"]).values()) == {"Jersey"}


def test_a_breed_has_one_spelling_in_every_table(tmp_path):
    reading = build(tmp_path, animals=ANIMALS, bulls=BULLS)
    save_population(reading.population, tmp_path / "saved")
    population = load_population(tmp_path / "saved")
    assert population.breeds == ["Angus", "Holstein Friesian", "Jersey"]
    assert breeds_by_id(population) == {"c1": "Jersey", "c2": "Jersey", "c3": "Holstein Friesian"}
    assert "blank_breed" not in topics(reading)
    tables = population_tables(population)
    assert tables["herds"]["breed"].to_list() == ["Jersey", "Holstein Friesian"]
    assert tables["bulls"]["breed"].to_list() == ["Jersey", "Holstein Friesian", "Angus"]
    assert tables["animals"]["breed"].to_list() == ["Jersey", "Jersey", "Holstein Friesian"]
    assert tables["breeds"].rows() == [
        ("Angus", 0, 0, 0, 0, None, 0, 1, pytest.approx(1 / 3)),
        ("Holstein Friesian", 1, 0, 1, 1, 1, 1, 1, pytest.approx(1 / 3)),
        ("Jersey", 1, 1, 2, 2, 1, 1, 1, pytest.approx(1 / 3)),
    ]
    within = tables["hardy_weinberg"].filter(level="breed").select("unit", "called", "observed_heterozygous")
    assert within.rows() == [("Holstein Friesian", 1, 0), ("Jersey", 2, 1)]


def test_blank_breeds_are_reported_and_never_taken_from_herd_mates(tmp_path):
    reading = build(tmp_path, animals=ANIMALS + "c4,f1,4,\n", bulls=BULLS + "b4,free,NA\n")
    assert breeds_by_id(reading.population)["c4"] == reading.population.bulls["breed"][3] == "unknown"
    messages = [finding.message for finding in reading.findings if finding.topic == "blank_breed"]
    assert "1 animal (c4)" in messages[0] and "1 bull (b4)" in messages[1]


def test_the_herds_table_gives_the_breed_of_blank_and_unlisted_animals(tmp_path):
    herds = "herd_id,breed,main_size\nf1,Ayrshire,\nf2,Ayrshire,50\nf3,jersey,9\n"
    reading = build(tmp_path, animals=ANIMALS + "c4,f1,4,\n", herds=herds)
    assert breeds_by_id(reading.population)["c4"] == "Ayrshire"
    assert reading.population.herds["breed"].to_list() == ["Jersey", "Ayrshire", "Jersey"]
    assert "1 animal (c4)" in found(reading, "blank_breed").message
    assert "1 farm (f1)" in found(reading, "farm_breed").message
    assert population_tables(reading.population)["breeds"]["head"].to_list() == [50, 11, 1]


def test_the_herds_table_alone_serves(tmp_path):
    reading = build(tmp_path, herds="herd_id,breed\nf1,A\nf2,B\n")
    assert breeds_by_id(reading.population) == {"c1": "A", "c2": "A", "c3": "B"}
    assert "blank_breed" not in topics(reading)


def test_bulls_breeds_are_ignored_when_no_cow_has_one(tmp_path):
    reading = build(tmp_path, animals="animal_id,herd_id,breed\nc1,f,\n", bulls=BULLS)
    assert reading.population.breeds == [] and "breed" not in reading.population.bulls
    assert found(reading, "breeds_ignored").severity == "warning"


def test_too_many_breeds_are_pooled(tmp_path):
    animals = "animal_id,herd_id,breed\n" + "".join(f"c{n},f,breed {n}\n" for n in range(MAX_BREEDS + 1))
    reading = build(tmp_path, animals=animals)
    assert reading.population.breeds == [] and found(reading, "too_many_breeds").severity == "major"
