import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from herdsim.inputs.tables.dates import dated, years
from herdsim.inputs.tables.numbers import numbers, whole_numbers
from herdsim.inputs.tables.table import Table


def column(values, separator=",", **others):
    frame = pl.DataFrame({"x": values, **others}).with_row_index("", 2)
    return Table("t.csv", "line", frame, {name: name for name in ("x", *others)}, separator, [])


def birth_years(table):
    return years(table, "x", 2025, ~table.refused).to_list()


@pytest.mark.parametrize(
    ("values", "separator", "expected"),
    [
        (["1.5", "-2", "1e3", ".5", "NA", "−3", "１２"], ",", [1.5, -2, 1000, 0.5, None, -3, 12]),
        (["1,5", "1.234", "1.234,5", "1\xa0234,5"], ";", [1.5, 1234, 1234.5, 1234.5]),
        (["1,234.5", "1,234"], ",", [1234.5, 1234]),
        (["2.456"], ",", [2.456]),
        (["2,456"], ";", [2.456]),
        (["2.456", "0.074"], ";", [2.456, 0.074]),
        (["12.5%", "$200", "30 €"], ",", [0.125, 200, 30]),
    ],
)
def test_numbers(values, separator, expected):
    table = column(values, separator)
    assert numbers(table, "x", None).to_list() == expected
    assert table.findings == []


@pytest.mark.parametrize(("value", "separator"), [("1,234", "\t"), ("1.234", ";")])
def test_an_ambiguous_mark_needs_the_config_or_another_column(value, separator):
    table = column([value], separator)
    assert numbers(table, "x", None).to_list() == [None]
    assert "decimal_mark" in table.findings[0].message
    declared = {numbers(column([value], separator), "x", mark)[0] for mark in ("point", "comma")}
    assert declared == {1.234, 1234}
    assert numbers(column([value], separator, share=[f"0{value[1]}5"]), "x", None)[0] == 1.234


def test_bad_numbers_are_reported_together_by_line():
    table = column(["1", *["about 3"] * 7, "inf", "1e999"])
    numbers(table, "x", None)
    [finding] = table.findings
    assert "not a number: line 3 ('about 3')" in finding.message
    assert "and 4 more" in finding.message


def test_whole_numbers():
    assert whole_numbers(column(["1.200", "2.000"], ";"), "x", None, 0, 9999).to_list() == [1200, 2000]
    assert whole_numbers(column(["1.200E+03", "4.0"]), "x", None, 0, 9999).to_list() == [1200, 4]
    table = column(["2.000", "2.5", "10000"])
    assert whole_numbers(table, "x", None, 0, 9999).to_list() == [None] * 3
    assert len(table.findings) == 3


@pytest.mark.parametrize(
    "spelling",
    [
        *("2021", "2021.0", "2021-08-14", "2021/8/14", "20210814", "14082021", "2021-08", "2021年8月14日"),
        *("14/08/2021", "8/14/2021", "03.04.2021", "14 Aug 2021", "August 14th, 2021", "14-Aug-21"),
        *("14SEPT2021", "2021-08-14 00:00:00", "2021-08-14T10:30:00+12:00", "8/14/2021 1:30 PM", "8/14/21"),
    ],
)
def test_spellings_of_a_date(spelling):
    table = column([spelling])
    assert (birth_years(table), table.findings) == ([2021], [])


@pytest.mark.parametrize(
    "spelling", ["31/02/2021", "2021-13-13", "soon", "21", "Aug-21", "14 Foo 2021", "-2021"]
)
def test_what_is_not_a_date_is_refused(spelling):
    table = column([spelling])
    assert birth_years(table) == [None]
    assert "not a date: line 2" in table.findings[0].message


def test_a_two_digit_year_needs_the_column_to_settle_its_place():
    table = column(["14/08/21"])
    assert birth_years(table) == [None]
    assert "the first number or the last" in table.findings[0].message
    assert birth_years(column(["14/08/21", "30/08/99"])) == [2021, 1999]


def test_spreadsheet_serials_are_read_with_a_warning():
    table = column(["44196", "44197"])
    assert birth_years(table) == [2020, 2021]
    assert [finding.severity for finding in table.findings] == ["warning"]


@pytest.mark.parametrize("spelling", ["0.5%", "0.5％", "０．５ ％", "0,5﹪", "0.5٪"])
def test_every_percent_sign_divides_by_a_hundred(spelling):
    assert numbers(column([spelling]), "x", None).to_list() == [0.005]
    assert whole_numbers(column([spelling.replace("5", "0").replace("５", "0")]), "x", None, 0, 9)[0] is None


@pytest.mark.parametrize("spelling", ["120¹", "10²", "1½", "5‰"])
def test_a_footnote_or_a_fraction_is_not_one_more_digit(spelling):
    table = column([spelling])
    assert numbers(table, "x", None).to_list() == [None]
    assert "not a number" in table.findings[0].message


def test_negative_numbers_as_accounts_have_them():
    table = column(["20.75-", "(20.75)", "-3-"])
    assert numbers(table, "x", None).to_list() == [-20.75, None, None]
    assert "negative or only estimated" in table.findings[0].message


@given(st.text("0123456789-/.,: eE%TAug٣²", min_size=1, max_size=14) | st.text(min_size=1, max_size=5))
def test_any_cell_gives_a_value_or_an_error(value):
    readers = birth_years, lambda t: numbers(t, "x", None), lambda t: whole_numbers(t, "x", None, 0, 99)
    for read in readers:
        table = column([value])
        given = dated(table, "x") if read is birth_years else table.distinct("x")
        assert (read(table)[0] is None) == (table.refused[0] or not given)
