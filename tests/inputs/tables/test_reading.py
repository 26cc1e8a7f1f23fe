import csv
import gzip
import io
import zipfile

import polars as pl
import pytest
import xlsxwriter
import zstandard
from hypothesis import given, settings
from hypothesis import strategies as st

from herdsim.config import Config
from herdsim.inputs.tables.reading import read_table

COLUMNS = {"animal_id": ["id", "tag"], "herd_id": ["farm"], "birth_date": ["dob"]}
CLEAN = "animal_id,herd_id,birth_date\n007,Côte d'Or,2020-08-14\n276000123456789,b,\n"
ROWS = [("007", "Côte d'Or", "2020-08-14"), ("276000123456789", "b", None)]


def read(folder, data, frame=None, **keys):
    path = folder / "cows [1].csv"
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    findings = []
    config = Config(animals=path, **keys)
    return read_table(config, "animals", COLUMNS, ("animal_id", "herd_id"), findings, frame), findings


def rows(table):
    return list(zip(*(table.text(name) for name in COLUMNS), strict=True))


def workbook(**sheets):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        for name, cells in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(cells):
                sheet.write_row(index, 0, row)
    return data.getvalue()


def zipped(name, text):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr(name, text)
    return data.getvalue()


def parquet():
    data = io.BytesIO()
    frame = pl.DataFrame(ROWS, list(COLUMNS), orient="row")
    frame.with_columns(pl.col("birth_date").str.to_date()).write_parquet(data)
    return data.getvalue()


SHEET = [list(COLUMNS), ROWS[0], (276000123456789, "b")]
SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "separate accents": CLEAN.replace("ô", "o\u0302"),
    "no-break space": CLEAN.replace(" ", "\xa0"),
    "Windows line ends": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Herd list, spring\nFarm,b\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n  \n,,\n"),
    "stray spaces": CLEAN.replace(",", " , "),
    "NUL padding": CLEAN.replace("007", "007\0\0"),
    "quoted": '"' + CLEAN.strip().replace(",", '","').replace("\n", '"\n"') + '"',
    "quoted with spaces": CLEAN.replace("007", ' "007" '),
    "formula text": CLEAN.replace("007", '="007"'),
    "words": CLEAN.replace("animal_id,herd_id,birth_date", "Animal ID,FARM,D.O.B."),
    "empty last column": CLEAN.replace("\n", ",\n"),
    "units": CLEAN.replace("007", ",-,-\n007"),
    "total": CLEAN + "Total,2,\n",
    "joined files": CLEAN.replace("276", "animal_id,herd_id,birth_date\n276"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "zstd": zstandard.compress(CLEAN.encode()),
    "wrapped headings": CLEAN.replace("animal_id", '"Animal\nID"').replace("birth_date", '"Birth\r\n\ndate"'),
    "wrapped unused heading": '"Vet\nnotes, if any",' + CLEAN.replace("\n", "\nok,").removesuffix("ok,"),
    "title with a stray quote": '"Herd list\n' + CLEAN.replace("birth_date", 'birth_date"'),
    "a row for each field": (
        "#TYPE|a|b|c|d\nID17|INFORMATION|VALUE\n007|TAG|x\n007|FARM|Côte d'Or\n276000123456789|FARM|b\n"
        "007|DOB|2020-08-14\n007|CHIP|1\n007|CHIP|2\n"
    ),
    "a row for each test": "Farm,Tag,Test,Result\nCôte d'Or,007,DOB,2020-08-14\nb,276000123456789,DOB,\n",
    "Parquet": parquet(),
    "workbook": workbook(Notes=[["Exported today"]], Cows=[["Herd list"], [], *SHEET]),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_same_rows(tmp_path, form):
    table, findings = read(tmp_path, SAVED[form])
    assert [finding for finding in findings if finding.severity == "error"] == []
    assert rows(table) == ROWS


def test_columns_may_be_separated_by_spaces(tmp_path):
    table, _ = read(tmp_path, "animal_id  herd_id\n007   a\n8 b\n")
    assert rows(table) == [("007", "a", None), ("8", "b", None)]


@pytest.mark.parametrize(
    ("data", "lines"),
    [
        ("Title\n\n" + CLEAN, [4, 5]),
        (CLEAN.replace("\n", "\n\n\n"), [4, 7]),
        (CLEAN.replace("\n276", "\n\n276"), [2, 4]),
        (CLEAN.replace("Côte d'Or", '"Côte\nd\'Or"'), [2, 4]),
        (workbook(Cows=[[], [], ["Title"], SHEET[0], SHEET[1], [], SHEET[2]]), [5, 7]),
    ],
    ids=["title", "spaced out", "blank", "two-line cell", "workbook"],
)
def test_rows_are_numbered_as_the_user_sees_them(tmp_path, data, lines):
    assert read(tmp_path, data)[0].rows.to_list() == lines


REFUSED = {
    "the file is empty": "\n",
    "no rows below": "animal_id,herd_id\n",
    "no column 'herd_id' (found 'animal_id', 'hred_id'). Did you mean 'hred_id'?": "animal_id,hred_id\n1,a\n",
    "'ID', 'Tag' could each be animal_id": "ID,Tag,farm\n1,2,a\n",
    "could each be herd_id": "animal_id,herd_id,Herd ID\n1,a,b\n",
    "line 3: more cells": "animal_id,herd_id\n1,a\n2,Smith, J\n",
    "line 2: more cells": "animal_id,herd_id\n1,a,x\n2\n",
    "line 4, 5: more cells": "tag,farm\n1,a\n2,a\nanimal_id,herd_id,dob\n3,b,2020\n",
    "line 2: a quote": 'animal_id,herd_id\n1,"a\n2,b\n',
    "line 3: a quote": 'animal_id,herd_id,note\n0,a,\n1,a,"big\n2,b,\n3,b,12"\n',
    "table_encoding": "animal_id,herd_id\n1,Ферма\n".encode("cp1251"),
    "damaged or cut short": parquet()[:-20],
    "cut short. Copy": gzip.compress(CLEAN.encode(), mtime=0)[:-9],
    "does not decompress": zstandard.compress(CLEAN.encode())[:-5],
    "zip archive of 'cows.csv'": zipped("cows.csv", CLEAN),
    "no row of headings: it starts with 'C01 F1 0'": "C01 F1 0\nC02 F1 0\n",
    "such as 'animal_id;herd_id'": "1;7;2020\n2;7;2021\n",
    "line 3: nothing under 'ID'": "ID,Field,Value\n1,farm,a\n,dob,2020\n",
    "damaged, or is not a table": CLEAN + "\0" * 4096,
    "not a workbook": workbook(Cows=SHEET)[:900],
    "sheets North, South could each be": workbook(North=SHEET, South=SHEET),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_the_file_and_the_cause(tmp_path, cause):
    table, [finding] = read(tmp_path, REFUSED[cause])
    assert table is None
    assert finding.severity == "error"
    assert "cows [1].csv" in finding.message
    assert cause in finding.message


def test_a_guessed_code_page_is_shown_and_can_be_declared(tmp_path):
    data = "animal_id,herd_id\n1,Plzeň\n".encode("cp1250")
    _, [finding] = read(tmp_path, data)
    assert finding.severity == "warning"
    assert "line 2" in finding.message and "'Plzeò'" in finding.message
    table, findings = read(tmp_path, data, table_encoding="cp1250")
    assert (table.text("herd_id")[0], findings) == ("Plzeň", [])


def test_a_row_cut_short_is_reported(tmp_path):
    _, [finding] = read(tmp_path, CLEAN + "9,c")
    assert (finding.topic, "line 4" in finding.message) == ("short_rows", True)


def test_the_config_can_name_and_ignore_columns(tmp_path):
    chosen = {"animals": {"animal_id": "Lebensnummer", "birth_date": None}}
    table, _ = read(tmp_path, "lebensnummer,animal_id,farm,dob\nDE1,9,a,soon\n", columns=chosen)
    assert rows(table) == [("DE1", "a", None)]


def test_a_heading_that_the_config_names_settles_the_header(tmp_path):
    data = "Tag,Farm,DOB\nNummer,Hof,Geboren\n1,a,2020\n"
    table, _ = read(tmp_path, data, columns={"animals": {"animal_id": "Nummer", "herd_id": "Hof"}})
    assert rows(table) == [("1", "a", None)]


def test_columns_called_test_and_status_do_not_make_a_long_table(tmp_path):
    table, _ = read(tmp_path, "id,farm,test,status\n1,a,milk,sold\n1,a,milk,dead\n")
    assert len(table) == 2


def test_a_mapping_that_does_not_fit_is_refused(tmp_path):
    table, findings = read(tmp_path, CLEAN, columns={"animals": {"birth_date": "Born", "herd": "x"}})
    assert table is None
    assert "Did you mean 'herd_id'?" in findings[0].message
    assert "no column 'Born'" in findings[1].message


def test_an_exact_name_beats_a_synonym_and_a_near_miss_is_pointed_out(tmp_path):
    table, [finding] = read(tmp_path, "id,animal_id,herd_id,brith_date\n1,2,a,2020\n")
    assert rows(table) == [("2", "a", None)]
    assert finding.severity == "warning"
    assert "Did you mean 'birth_date'?" in finding.message


def test_the_sheet_is_chosen_by_the_config_or_by_its_name(tmp_path):
    data = workbook(Old=SHEET[:2], Animals=SHEET)
    assert rows(read(tmp_path, data)[0]) == ROWS
    assert rows(read(tmp_path, data, sheets={"animals": "Old"})[0]) == ROWS[:1]
    assert "no sheet 'Olde'" in read(tmp_path, data, sheets={"animals": "Olde"})[1][0].message


def test_float_ids_are_whole_numbers_unless_digits_are_lost(tmp_path):
    frame = pl.DataFrame({"id": [7.0, 276000123456789.0, 2.76e17], "farm": [1, 1, 2]})
    table, findings = read(tmp_path, "", frame)
    assert table.text("animal_id").to_list()[:2] == ["7", "276000123456789"]
    table.check_key("animal_id")
    assert findings[-1].topic == "mangled_ids"
    assert table.refused.to_list() == [False, False, True]


CELL = st.text("ab0é,;\"' |", min_size=1, max_size=6).map(lambda text: f"x{text}x")


@given(
    cells=st.lists(st.tuples(CELL, CELL, CELL), min_size=1, max_size=5),
    separator=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ending=st.sampled_from(["\n", "\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_whatever_a_csv_writer_writes_is_read_back(
    tmp_path_factory, cells, separator, quoting, ending, encoding
):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=ending).writerows([COLUMNS, *cells])
    table, _ = read(tmp_path_factory.getbasetemp(), text.getvalue().encode(encoding))
    assert rows(table) == cells


@settings(max_examples=300)
@given(
    form=st.sampled_from([*SAVED, None]),
    edits=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 3), st.binary(max_size=6)), max_size=4),
)
def test_any_bytes_give_a_table_or_an_error(tmp_path_factory, form, edits):
    saved = SAVED.get(form, b"")
    data = bytearray(saved.encode() if isinstance(saved, str) else saved)
    for place, length, new in edits:
        start = int(place * len(data))
        data[start : start + length] = new
    table, findings = read(tmp_path_factory.getbasetemp(), bytes(data))
    assert (table is None) == any(finding.severity == "error" for finding in findings)
