"""Made-up inputs that an earlier release misread or could not read, each through `herdsim check`."""

import re
from pathlib import Path

import pytest

from herdsim.commands.checking import read_all
from herdsim.config import load_config
from tests.population.helpers import X, codes_by_id

FAULTS = Path(__file__).parent / "faults"


def cows(*codes):
    return {f"C{number:02}": code for number, code in enumerate(codes, 1)}


# For each folder: the frequency and call rate that are printed, some codes, and the major findings.
CASES = {
    "animals-brown-swiss-carrier-codes": (
        "100.00% 10.00%",
        {"100": [0] * 4, "107": [0] * 4, "108": [1] * 4},
        set(),
    ),
    "animals-heading-with-line-break": ("100.00% 12.50%", {"100": 0, "101": 1, "102": 1, "103": 1}, set()),
    "bulls-cdcb-long-file-wrong-header": (
        "100.00% 12.50%",
        {"JE840009000000001": 1, "JE840009000000002": 0, "JE840009000000003": 1},
        set(),
    ),
    "gvcf-block-length-by-sample": ("66.67% 25.00%", {"A": 1, "B": X, "Z": 0}, set()),
    "vcf-dosage-omitted-for-hard-calls": ("", {"C0": 0, "C22": 1, "C25": X}, set()),
    "vcf-free-call-against-its-likelihoods": (
        "80.00% 6.25%",
        cows(0, X, X, 1, 1, 1, 1, 1, 1, 1) | {"B1": 1, "B2": X},
        {"carriers_dropped", "bulls_unknown"},
    ),
    "vcf-homref-filter-drops-free-animals": ("100.00% 10.00%", cows(0, 0, 1, 1, 1, 1, 1, 1, 1, 1), set()),
    "vcf-indel-padded-in-one-file": (
        "100.00% 15.00%",
        cows(0, 1, 1, 1, 1, 0, 0, 1, 1, 1),
        {"allele_ambiguous"},
    ),
    "vcf-leading-phase": ("100.00% 50.00%", {"A": 0, "B": 1, "C": -1}, set()),
}


@pytest.mark.parametrize("name", CASES)
def test_read_rightly(in_process, name):
    printed, expected, major = CASES[name]
    config = FAULTS / name / "config.yaml"
    output = re.sub(" +", " ", in_process("check", config))
    assert printed in output and "Ready to run" in output
    reading = read_all(load_config(config))
    assert codes_by_id(reading).items() >= expected.items()
    assert {finding.topic for finding in reading.findings if finding.severity == "major"} - {
        "no_farms"
    } == major


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("workbook-stray-far-cell", "cell XFD1048576"),
        ("pedigree-without-headings", "'animal_id sire_id dam_id'"),
    ],
)
def test_refused_with_the_cause(in_process, name, words):
    assert words in in_process("check", FAULTS / name / "config.yaml", code=1)
