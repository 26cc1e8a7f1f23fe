"""`herdsim mate`: what it prints and writes, and the sheet in a browser."""

import re
from contextlib import ExitStack, chdir
from types import SimpleNamespace

import openpyxl
import polars as pl
import pytest
import yaml

from herdsim.commands import mating
from herdsim.commands.pipeline import outdir
from herdsim.config import load_config
from herdsim.findings import HerdsimError
from herdsim.report.mating import folder
from tests.support import herdsim

AWKWARD = "<script>alert(1)</script>/.."


def write_farms(place, **settings):
    """Three farms. Cow 10 is a carrier, and cow 2, a daughter of B1, is as likely to be one as not."""
    rows = []
    for herd, prefix in (("north", ""), ("south", "S"), (AWKWARD, "=1+")):
        for number in range(1, 13):
            status = {10: "carrier", 2: "0.5"}.get(number, "free")
            sire = {2: "B1", 12: None}.get(number, "old")
            rows.append(
                {"animal_id": f"{prefix}{number}", "herd_id": herd, "age": 3, "sire_id": sire, "HH1": status}
            )
    tables = {
        "animals": pl.DataFrame(rows),
        "bulls": pl.DataFrame(
            {
                "bull_id": ["B1", "B2", "B3", "B4"],
                "name": ["<b>Ace</b>", "=SUM(1)", None, None],
                "merit": [200, 190, 110, 100],
                "price": [30, 25, 20, 20],
                "HH1": ["carrier", "carrier", "free", "free"],
            }
        ),
        "loci": pl.DataFrame({"locus": ["HH1"], "allele": "T", "effect": "embryo_lethal", "cost": 800}),
    }
    (place / "inputs").mkdir(exist_ok=True)
    for name, table in tables.items():
        table.write_csv(place / "inputs" / f"{name}.csv")
    config = {name: f"{name}.csv" for name in tables} | {
        "merit_value": 1,
        "status_coding": "probability",
        "economics": {"test_cost": 30, "currency": "NZD"},
        "mating_list": {"max_share": 0.5},
        "outdir": str(place / "results"),
    }
    (place / "inputs" / "config.yaml").write_text(yaml.safe_dump(config | settings))
    return place / "inputs" / "config.yaml"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    place = tmp_path_factory.mktemp("mate")
    output = herdsim("mate", write_farms(place), cwd=place)
    return output, place / "results" / "matings"


def listed(matings):
    return set(pl.read_parquet(matings / "matings.parquet")["herd_id"])


def test_the_command_says_what_to_order_and_what_it_gains(made):
    output, matings = made
    assert "3 farms: 36 matings." in output
    assert "Straws to order: 18 of B1, 12 of B2, 6 of B3." in output
    assert "generations deep" in output
    assert "Testing 3 cows would gain" in output
    assert listed(matings) == {"north", "south", AWKWARD}
    assert len(list((matings / "farms").iterdir())) == 9


def test_the_workbook_and_the_csv_hold_the_same_list_in_order_of_numbers(made):
    farms = made[1] / "farms"
    table = pl.read_csv(farms / "north.csv", infer_schema=False)
    assert table["animal_id"].to_list() == [str(number) for number in range(1, 13)]
    book = openpyxl.load_workbook(farms / "north.xlsx")
    rows = list(book["Matings"].iter_rows(min_row=5, values_only=True))
    assert [row[:4] for row in rows] == table[:, 1:5].rows()
    assert rows[11][5] == "not checked"
    straws = list(book["Straws to order"].iter_rows(min_row=5, values_only=True))
    assert [(row[0], row[3]) for row in straws] == [("B1", 6), ("B2", 4), ("B3", 2)]
    assert book["Cows to test"]["A5"].value == "2"
    for path in farms.glob("*.xlsx"):
        cells = [cell for sheet in openpyxl.load_workbook(path) for row in sheet.iter_rows() for cell in row]
        assert not [cell.value for cell in cells if cell.data_type == "f"]


def test_the_sheet_is_searched_on_a_phone_and_printed_whole(made, visit):
    page = visit(made[1] / "farms" / "north.html")
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    cows = page.locator("#cows tbody tr:visible th b")
    assert cows.all_inner_texts() == [str(number) for number in range(1, 13)]
    page.fill("#search", "10")
    assert cows.all_inner_texts() == ["10"]
    assert "kept from B1, B2: both may carry HH1" in page.inner_text("#cows tbody")
    page.fill("#search", "b3")
    assert cows.all_inner_texts() == ["2", "10"]
    page.evaluate("window.dispatchEvent(new Event('beforeprint'))")
    assert cows.count() == 12


def test_users_names_stay_text(made, visit):
    (path,) = (made[1] / "farms").glob("*+*.html")
    page = visit(path)
    assert page.inner_text("h1") == f"Mating list for {AWKWARD}"
    assert "<b>Ace</b>" in page.inner_text("#straws")


def write_lists(config, *herd_ids, **overrides):
    """In this process, which must therefore let go of the output folder's lock each time."""
    with chdir(config.parents[1]), ExitStack() as at_exit, pytest.MonkeyPatch.context() as patch:
        patch.setattr(outdir, "atexit", SimpleNamespace(register=at_exit.callback))
        return mating.write_lists(load_config(config, overrides), herd_ids)


def test_lists_are_added_to_while_nothing_changes_and_replaced_when_something_does(tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "MOST_SHEETS_UNASKED", 2)
    config = write_farms(tmp_path)
    matings = tmp_path / "results" / "matings"

    def pages():
        return {path.stem for path in matings.glob("farms/*.html")}

    write_lists(config, "south")
    assert listed(matings) == pages() == {"south"}
    assert "Mating list for north: 12 matings." in write_lists(config, "north")
    assert listed(matings) == pages() == {"north", "south"}
    assert "add its herd_id" in write_lists(config, merit_value=2)
    assert (len(listed(matings)), pages()) == (3, set())
    write_lists(config, "north", merit_value=2)
    assert (len(listed(matings)), pages()) == (3, {"north"})

    with pytest.raises(HerdsimError, match="Did you mean 'north'"):
        write_lists(config, "nroth")
    with pytest.raises(HerdsimError, match="4 matings short"):
        write_lists(config, mating_list={"max_share": 0.1})
    assert (len(listed(matings)), pages()) == (3, {"north"})

    (matings / "mating_straws.parquet").write_bytes(b"cut short")
    assert "Straws to order: 6 of B1" in write_lists(config, "north", merit_value=2)


def test_without_a_pedigree_no_output_gives_an_inbreeding(tmp_path):
    config = write_farms(tmp_path, columns={"animals": {"sire_id": None}})
    assert "Inbreeding was not checked" in write_lists(config, "north")
    page = (tmp_path / "results" / "matings" / "farms" / "north.html").read_text()
    assert "Not checked" in page
    assert not re.search(r"\b0\.0+%", re.sub("<[^>]*>", "", page))


def test_a_farm_on_which_no_cow_has_a_bull_still_gets_its_sheet(tmp_path):
    config = write_farms(tmp_path)
    animals = config.with_name("animals.csv")
    pl.read_csv(animals, infer_schema=False).with_columns(semen=pl.lit("sexed")).write_csv(animals)
    assert "12 cows on 1 farm (north) could be given no bull" in write_lists(config, "north")
    page = (tmp_path / "results" / "matings" / "farms" / "north.html").read_text()
    assert page.count("no bull: none for her breed has sexed semen") == 12
    assert "Affected calves expected" not in page
