"""Every dropped call is listed, and a frequency that their loss biases is never given quietly."""

import pytest

from herdsim.commands.checking import read_all
from tests.inputs.genotypes.writers import full_vcf, report, write
from tests.population.helpers import X, codes_by_id, found, topics, write_config

BIAS = {"carriers_dropped", "free_dropped", "unreadable_statuses"}
FREE, CARRIER = "no unwanted allele", "one unwanted allele"


def names(count):
    return [f"C{number:03}" for number in range(count)]


def check(folder, count, loci="locus,allele,variant_id\nHH1,T,snp1\n", **keys):
    keys.setdefault("animals", "animal_id,age\n" + "".join(f"{cow},3\n" for cow in names(count)))
    return read_all(write_config(folder, loci=loci, **keys))


def from_vcf(folder, fields, calls, **limits):
    calls = calls.split()
    path = full_vcf(
        folder / "x.vcf", f"5 1000 snp1 C T . {fields} {' '.join(calls)}", samples=names(len(calls))
    )
    return check(folder, len(calls), genotypes={"path": path, **limits})


def from_report(folder, calls):
    rows = [["SNP Name", "Sample ID", "Allele1 - Forward", "Allele2 - Forward", "GC Score"]]
    calls = calls.split()
    rows += [["snp1", cow, *call[:2], call[3:]] for cow, call in zip(names(len(calls)), calls, strict=True)]
    return check(folder, len(calls), genotypes=report(folder / "report.txt", rows))


def from_codes(folder, cells, locus="weaver", breed="Brown Swiss"):
    rows = "".join(f"{cow},3,{breed},{cell}\n" for cow, cell in zip(names(len(cells)), cells, strict=True))
    return check(folder, 0, f"locus,allele\n{locus},T\n", animals=f"animal_id,age,breed,codes\n{rows}")


def listed(reading):
    return reading.checks["dropped_calls"].select("animal_id", "reason", "apparent").rows()


def test_each_dropped_call_is_listed_and_a_no_call_is_not(tmp_path):
    calls = "0/0:9:. 0/1:9:. ./.:9:. 0/0:0:. 0/1:9:LowQ ./1:9:. 0/.:9:. 0:9:. 0/0/1:9:."
    reading = from_vcf(tmp_path, "GT:DP:FT", calls)
    assert listed(reading) == [
        ("C003", "no_reads", None),
        ("C004", "failed_call", CARRIER),
        ("C005", "half_calls", CARRIER),
        ("C006", "half_calls", None),
        ("C007", "haploid_calls", FREE),
        ("C008", "polyploid_calls", CARRIER),
    ]
    assert reading.checks["dropped_calls"].row(0)[1::3] == ("HH1", True)


def test_a_call_that_another_source_replaces_biases_nothing(tmp_path):
    path = full_vcf(tmp_path / "x.vcf", "5 1000 snp1 C T . GT:FT 0/1:Low 0/0:. 0/0:. 0/1:.", samples=names(4))
    sheet = write(tmp_path / "calls.csv", ["animal_id,snp1", "C000,CT", "C001,CT"])
    reading = check(tmp_path, 4, genotypes=[path, sheet])
    rows = reading.checks["dropped_calls"].select("animal_id", "reason", "still_unknown").rows()
    assert rows == [("C000", "failed_call", False), ("C001", "conflict", True)]
    assert not topics(reading) & BIAS


def test_limits_that_remove_the_carriers(tmp_path):
    finding = found(
        from_vcf(tmp_path, "GT:GQ", "0/1:10 0/1:10 0/1:90" + " 0/0:90" * 7, min_gq=20), "carriers_dropped"
    )
    assert finding.severity == "major"
    assert "include 2 of the 3" in finding.message and "falls from 15.0% to 6.2%" in finding.message


def test_a_filter_that_removes_the_free(tmp_path):
    finding = found(from_vcf(tmp_path, "GT:FT", "0/1:PASS " * 2 + "0/0:NoAlt " * 8), "free_dropped")
    assert (finding.severity, "rises from 10.0% to 50.0%" in finding.message) == ("major", True)


@pytest.mark.parametrize(
    ("calls", "topic", "reason"),
    [
        ("CC:0.9 " * 30 + "CT:0.1 " * 4, "carriers_dropped", "low_gc_score"),
        ("CC:0.9 " * 30 + "CT:0.9 " + "T-:0.9 " * 4, "carriers_dropped", "half_calls"),
        ("CC:0.1 " * 30 + "CC:0.9 " * 30 + "CT:0.9 " * 20, "free_dropped", "low_gc_score"),
    ],
)
def test_a_chip_report(tmp_path, calls, topic, reason):
    reading = from_report(tmp_path, calls)
    assert found(reading, topic).severity == "major"
    assert reason in found(reading, topic).message


def test_a_poor_call_with_a_third_letter_is_only_dropped(tmp_path):
    reading = from_report(tmp_path, "CC:0.9 CT:0.9 AA:0.1")
    assert list(codes_by_id(reading).values()) == [1, 0, X]
    assert listed(reading) == [("C002", "odd_letters", None)]


@pytest.mark.parametrize(
    "calls",
    [
        "0/0:PASS " * 72 + "0/1:PASS " * 8 + "0/0:Low " * 18 + "0/1:Low " * 2,
        "0/0:PASS " * 8 + "0/1:PASS 0/0:Low",
    ],
    ids=["in proportion", "by chance"],
)
def test_calls_dropped_at_random_raise_no_alarm(tmp_path, calls):
    assert not topics(from_vcf(tmp_path, "GT:FT", calls)) & BIAS


def test_a_small_but_sure_bias_is_a_warning(tmp_path):
    calls = "0/0:PASS " * 400 + "0/1:PASS " * 92 + "0/1:Low " * 8
    assert found(from_vcf(tmp_path, "GT:FT", calls), "carriers_dropped").severity == "warning"


@pytest.mark.parametrize(
    ("locus", "free", "strange"),
    [("weaver", "TW TM", "WV TM"), ("HH1", "TL HH1F", "TL H1C"), ("BLAD", "TL", "BLAD+")],
)
def test_a_scheme_whose_carrier_code_is_not_known(tmp_path, locus, free, strange):
    reading = from_codes(tmp_path, [strange] * 2 + [free] * 8, locus)
    finding = found(reading, "unreadable_statuses")
    assert finding.severity == "major"
    assert "0.0%, but it is 10.0% if these are carriers" in finding.message
    assert listed(reading) == [("C000", "unreadable_status", None), ("C001", "unreadable_status", None)]


def test_an_animal_with_only_other_codes_is_untested(tmp_path):
    reading = from_codes(tmp_path, ["TW XYZ", "W", "TM XYZ", "TM RC A/B BH2C"])
    assert list(codes_by_id(reading).values()) == [1, 0, X, X]
    assert listed(reading) == []


def test_a_lone_letter_is_a_carrier_only_where_it_can_be_one(tmp_path):
    cells = ["TA", "A", "(A)", "TA A/A", "A/B"]
    assert list(codes_by_id(from_codes(tmp_path, cells, "arachnomelia")).values()) == [1, 0, 0, 1, X]
    reading = from_codes(tmp_path, cells[:2], "arachnomelia", "Holstein")
    assert listed(reading) == [("C001", "other_breeds_code", CARRIER)]
    assert found(reading, "carriers_dropped").severity == "major"


def test_a_full_width_percent_sign_in_a_status(tmp_path):
    reading = check(
        tmp_path, 0, animals="animal_id,age,HH1\na,3,0.5％\nb,3,free\n", status_coding="probability"
    )
    assert reading.population.chances["carrier"].to_list() == [0.005]
