import polars as pl
import pytest

from herdsim.loci import Locus
from herdsim.population.ids.positions import positions
from tests.population.helpers import CODES, LOCI, X, build, codes_by_id, errors, file_calls, found, topics

PADDED = "animal_id,herd_id\n007,f1\n7,f1\nA_1,f2\n"


@pytest.mark.parametrize("count", [0, 1, 2, 3, 5000])
def test_positions_are_exact_though_hashes_collide(count):
    among = [f"a cow called {number}" for number in range(count)]
    ids = [f"a cow called {number}" for number in range(2 * count, -1, -1)] * 2 + [None, ""]
    rows = {name: row for row, name in enumerate(among)}
    found = positions(pl.Series(ids), pl.Series(among, dtype=pl.String))
    assert found.to_list() == [rows.get(name) for name in ids]


def test_ids_are_text(tmp_path):
    codes = {"7": 1, "A_1": -1, "007": 0}
    assert codes_by_id(build(tmp_path, codes, animals=PADDED)) == codes


@pytest.mark.parametrize(
    "samples",
    [("007_007", "7_7", "A_1_A_1"), ("f1_007", "0_7", "f2_A_1"), ("HOL_007", "HOL_7", "JER_A_1")],
)
def test_plinks_joined_ids_are_matched(tmp_path, samples):
    reading = build(tmp_path, dict(zip(samples, (0, 1, -1), strict=True)), animals=PADDED)
    assert codes_by_id(reading) == {"007": 0, "7": 1, "A_1": -1}
    assert "3 samples matched" in found(reading, "joined_ids").message


def test_joined_ids_in_the_table_match_a_plink_set(tmp_path):
    file = file_calls([("1", 0), ("1", 1)], families=["a", "b"])
    reading = build(tmp_path, [file], animals="animal_id,herd_id\na_1,a\nb_1,b\n")
    assert codes_by_id(reading) == {"a_1": 0, "b_1": 1}


@pytest.mark.parametrize(
    "codes",
    [{"c3": 1, "lab_c1": 0}, {"f2_c3": 1, "f2_c1": 0}, {"x_c3": 1, "x_c1": 0, "y_c1": 0}],
    ids=["other samples have plain IDs", "another farm's cow", "two candidates"],
)
def test_a_doubtful_joined_id_is_not_matched(tmp_path, codes):
    assert codes_by_id(build(tmp_path, codes)) == {"c1": X, "c2": X, "c3": 1}


def test_an_id_in_two_families_goes_to_the_animals_own_farm(tmp_path):
    codes = [("c1", -1), ("c1", 0)]
    assert codes_by_id(build(tmp_path, [file_calls(codes, families=["f2", "f1"])]))["c1"] == 0
    assert "several families" in errors(build(tmp_path, [file_calls(codes, families=["x", "y"])]))


def test_a_sample_from_another_farm_is_pointed_out(tmp_path):
    reading = build(tmp_path, [file_calls(CODES, families=["f2", "lab", "f2"])])
    assert "own for c1." in found(reading, "other_family").message


def test_match_rates_are_reported(tmp_path):
    reading = build(tmp_path, CODES | {"stray": 0})
    finding = found(reading, "unmatched_samples")
    assert (finding.severity, "3 of 4 samples" in finding.message) == ("warning", True)
    assert reading.checks["files"].rows() == [("a.vcf", "vcf", 4, 3, 1, 1)]
    assert reading.checks["left_out"].rows() == [("a.vcf", 4, "stray", "ID is in no table")]


def test_a_near_miss_is_prominent_but_not_matched(tmp_path):
    reading = build(tmp_path, {"C-1": 0, "c2": 1})
    finding = found(reading, "unmatched_samples")
    assert (finding.severity, "'C-1' against 'c1'" in finding.message) == ("major", True)
    assert codes_by_id(reading)["c1"] == X


def test_a_file_that_matches_nothing_is_refused_with_examples(tmp_path):
    message = errors(build(tmp_path, {"x1": 0, "x2": 1}))
    assert message.startswith("a.vcf: none of its 2 samples")
    assert "it has x1, x2; they have c1, c2, c3" in message
    assert "\n" not in message


@pytest.mark.parametrize(("sample", "saved"), [("00123", "123"), ("2760001234567891", "2760001234567890")])
def test_digits_lost_in_a_spreadsheet_are_refused(tmp_path, sample, saved):
    reading = build(tmp_path, {sample: 0, "c1": 1}, animals=f"animal_id,herd_id\n{saved},f\nc1,f\n")
    assert f"'{sample}' against '{saved}'" in found(reading, "mangled_ids").message
    assert reading.population is None


@pytest.mark.parametrize("step", [1, -1])
def test_files_are_merged_and_a_conflict_becomes_missing(tmp_path, step):
    files = [
        file_calls({"c1": [1, 0], "c2": [X, 1], "c3": [0, X]}, "a.vcf", ("HH1", "HH3")),
        file_calls({"c2": -1, "c1": 0, "c3": 0}, "b.vcf"),
        file_calls({"c1": [0, 1], "c3": [-1, X]}, "c.vcf", ("HH3", "HH1")),
    ]
    reading = build(tmp_path, files[::step], [*LOCI, Locus("HH3", "T", "rs3")])
    assert codes_by_id(reading) == {"c1": [X, 0], "c2": [-1, 1], "c3": [0, -1]}
    detail = "no unwanted allele in a.vcf; no unwanted allele in c.vcf; one unwanted allele in b.vcf"
    assert reading.checks["conflicts"].rows() == [("between_files", "c1", "HH1", detail)]
    assert "conflicting_calls" in topics(reading)


def test_two_samples_of_one_animal_in_a_file_are_merged_too(tmp_path):
    reading = build(tmp_path, {"c1": 1, "c1 ": 0, "c2": X, " c2": -1})
    assert codes_by_id(reading) == {"c1": X, "c2": -1, "c3": X}
