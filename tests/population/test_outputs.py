import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from herdsim.commands.overview import overview
from herdsim.config import load_config
from herdsim.inputs.animals import read_animals
from herdsim.inputs.genotypes.calls import Calls
from herdsim.inputs.genotypes.reading import read_calls
from herdsim.inputs.loci import read_loci
from herdsim.loci import Locus
from herdsim.population.building import build_population
from herdsim.population.saving import load_animals, load_population, save_animals, save_population
from herdsim.results.as_read import population_tables, write_tables
from tests.population.helpers import LOCI, X, build, codes_by_id, errors, file_calls, write_config

ANIMALS = "animal_id,herd_id,region,age,sire_id\nc1,f2,N,3,b1\nc2,f2,N,0,\nc3,f1,S,,b2\na4,f1,S,4,b1\n"
BULLS = "bull_id,merit,share\nb1,5,0.1\nb2,4,0.2\nb3,3,0.7\n"
CODES = {"c1": 1, "c2": 0, "c3": -1, "b1": 0, "b2": -1, "b3": X}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_tables_hold_what_was_read(tmp_path):
    tables = population_tables(build(tmp_path, CODES, animals=ANIMALS, bulls=BULLS).population)
    assert tables["genotypes"].rows() == sorted((CODES | {"a4": None, "b3": None}).items())
    assert tables["animals"].rows() == [
        ("a4", "f1", "main", 4),
        ("c1", "f2", "main", 3),
        ("c2", "f2", "replacement", 0),
        ("c3", "f1", "main", None),
    ]
    assert tables["herds"].rows() == [("f1", "S", 2, 0, 2, None, 1, 0.5), ("f2", "N", 1, 1, 1, 1, 2, 1)]
    assert tables["loci"].row(0)[:8] == ("HH1", "T", "eliminate", "neutral", None, 1, "1", 1000)
    assert tables["loci"].row(0)[8:] == pytest.approx(
        (3, 0.75, 1, 1, 0.5, 2 / 3, 2, 2, 0.25 / 0.3, 0.75, None, None)
    )


def test_the_order_of_rows_changes_no_byte(tmp_path):
    def upside_down(text):
        header, *rows = text.splitlines()
        return "\n".join([header, *reversed(rows)])

    first = build(tmp_path, CODES, animals=ANIMALS, bulls=BULLS)
    write_tables(population_tables(first.population), tmp_path / "a/tables")
    other = build(
        tmp_path, dict(reversed(CODES.items())), animals=upside_down(ANIMALS), bulls=upside_down(BULLS)
    )
    write_tables(population_tables(other.population), tmp_path / "b/tables")
    assert len(contents(tmp_path / "a/tables")) == 6
    assert contents(tmp_path / "a/tables") == contents(tmp_path / "b/tables")


def test_checks_are_written_even_after_an_error(tmp_path):
    reading = build(tmp_path, animals="")
    assert reading.population is None
    write_tables(reading.checks, tmp_path / "out/checks")
    assert contents(tmp_path / "out/checks") == {
        "pedigree.csv": b"animal_id,parent,parent_id,reason,detail\n",
        "pedigree_completeness.csv": b"group,ancestors,generation,known\n",
        "pedigree_matches.csv": b"source,column,ids,matched,share\n",
        "files.csv": b"path,format,samples,matched,unmatched,loci\na.vcf,vcf,3,,,1\n",
        "accounting.csv": b"source,outcome,reason,count\n",
        "left_out.csv": b"source,row,id,reason\n",
        "conflicts.csv": b"kind,animal_id,locus,detail\n",
        "dropped_calls.csv": b"animal_id,locus,reason,apparent,still_unknown,source\n",
    }
    assert not (tmp_path / "out/tables").exists()


@pytest.mark.parametrize("tables", [{"animals": ANIMALS, "bulls": BULLS}, {}])
def test_a_saved_population_loads_unchanged(tmp_path, tables):
    saved = build(tmp_path, CODES, **tables).population
    save_population(saved, tmp_path / "work [1]")
    loaded = load_population(tmp_path / "work [1]")
    assert (loaded.loci, loaded.findings) == (saved.loci, saved.findings)
    for name in ("herds", "animals", "bulls"):
        assert getattr(loaded, name).equals(getattr(saved, name))
    for name in ("codes", "bull_codes"):
        np.testing.assert_array_equal(getattr(loaded, name), getattr(saved, name), strict=True)


def test_the_overview_describes_what_it_can_despite_errors(tmp_path):
    reading = build(tmp_path, CODES, animals=ANIMALS + "c9,f1,S,99,\n", bulls=BULLS)
    text = " ".join(overview(reading).split())
    assert reading.population is None
    assert "3 cows and 1 heifer; 3 genotyped (75.0%)" in text
    assert "Left out: 1 from animals (the row has an error)" in text
    assert "HH1 T neutral 75.00% 50.00% 66.67% 2 of 2" in text
    assert "could not be read" in overview(build(tmp_path, animals=""))


def test_the_overview_stays_on_one_screen(tmp_path):
    names = [f"locus-{index:03}" for index in range(200)]
    files = [file_calls({str(index): [0] * 200}, f"{index}.vcf", names) for index in range(30)]
    animals = pl.select(animal_id=pl.int_range(11_000), herd_id=pl.int_range(11_000))
    reading = build(tmp_path, files, [Locus(name, "T", name) for name in names], frames={"animals": animals})
    lines = overview(reading).splitlines()
    assert len(lines) <= 35 and max(map(len, lines)) <= 100
    assert len(reading.findings) < 10 and max(len(finding.message) for finding in reading.findings) < 400


CELLS = st.sampled_from(["c1", "c2", "b1", "f_c1", "f", "", "NA", "0", "1", "2", "2020", "M", "free", "1,5"])


def table(*columns):
    rows = st.lists(st.tuples(*[CELLS] * len(columns)), min_size=1, max_size=4)
    return rows.map(lambda body: "\n".join(";".join(row) for row in [columns, *body]))


@settings(max_examples=100)
@given(
    animals=st.none()
    | table("animal_id", "herd_id")
    | st.sampled_from(["sex", "age", "dob", "sire", "region"]).flatmap(lambda x: table("id", "farm", x)),
    bulls=st.none() | table("bull_id") | table("bull_id", "share", "HH1"),
    herds=st.none() | table("herd_id", "main_size"),
    samples=st.lists(st.tuples(CELLS.filter(bool), st.none() | CELLS, st.none() | st.booleans()), max_size=4),
    loci=st.sampled_from([LOCI, LOCI, LOCI, []]),
)
def test_any_tables_give_a_population_or_an_error(tmp_path_factory, animals, bulls, herds, samples, loci):
    ids, families, male = map(list, zip(("c1", None, None), *samples, strict=True))
    codes = [(sample, [index % 3 - 1] * len(loci)) for index, sample in enumerate(ids)]
    file = file_calls(codes, "a.bed", [locus.name for locus in loci], families, male)
    folder = tmp_path_factory.getbasetemp()
    reading = build(folder, [file], loci, animals, bulls=bulls, herds=herds, census_year=2025)
    assert (reading.population is None) == bool(errors(reading))
    assert overview(reading)
    if reading.population:
        assert population_tables(reading.population)["genotypes"]["animal_id"].is_unique().all()
        assert reading.checks["accounting"].filter(source="a.bed")["count"].sum() == len(ids)


def test_real_genotypes_give_the_same_tables_from_vcf_and_plink(public_data, tmp_path):
    for name in ("cattle.vcf.gz", "cattle.bed"):
        config = load_config(public_data / "optisel/config.yaml", {"genotypes": name})
        loci, _ = read_loci(config)
        reading = build_population(config, loci, read_calls(config.genotypes, loci))
        assert reading.checks["files"].row(0)[2:] == (568, 464, 104, 4)
        write_tables(population_tables(reading.population), tmp_path / name / "tables")
    assert contents(tmp_path / "cattle.vcf.gz/tables") == contents(tmp_path / "cattle.bed/tables")


def test_nothing_depends_on_the_size_of_a_block(tmp_path, monkeypatch):
    cows = range(12)
    animals = "animal_id,herd_id,sire_id\n" + "".join(f"c{n},f1,s\n" + "\n" * (n % 3) for n in cows)
    loci = [Locus("A", "T"), Locus("B", "T")]
    files = [
        file_calls({f"c{n}": [n % 3 - 1, n % kinds - 1] for n in cows} | {"s": [1, -1]}, f"{kinds}.vcf", "AB")
        for kinds in (2, 3)
    ]
    whole = build(tmp_path, files, loci, animals)
    assert set(whole.checks["conflicts"]["kind"]) == {"between_files", "mendelian"}
    for module in (
        "population.checks.parentage",
        "population.codes",
        "population.ids.positions",
        "inputs.tables.delimited",
    ):
        monkeypatch.setattr(f"herdsim.{module}._BLOCK", 5)
    monkeypatch.delattr("herdsim.inputs.tables.delimited._read_irregular")  # a miscount would fall back on it
    pieces = build(tmp_path, files, loci, animals)
    assert (pieces.findings, codes_by_id(pieces)) == (whole.findings, codes_by_id(whole))
    assert pieces.checks["conflicts"].equals(whole.checks["conflicts"])


@pytest.mark.parametrize("animals", [None, "cow\n1\n", "animal_id,herd_id,age,x\nc1,f1,3,\nc2,f2,old,\n"])
def test_an_animals_table_read_in_another_job_gives_the_same(tmp_path, animals):
    config, calls = write_config(tmp_path, animals=animals), Calls([file_calls(CODES)], [])
    save_animals(read_animals(config, LOCI), tmp_path / "work [1]")
    apart = build_population(config, LOCI, calls, animals=load_animals(tmp_path / "work [1]"))
    together = build_population(config, LOCI, calls)
    assert apart.findings == together.findings
    assert all(apart.checks[stem].equals(table) for stem, table in together.checks.items())
