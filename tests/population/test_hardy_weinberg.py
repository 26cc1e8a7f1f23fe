from fractions import Fraction
from math import factorial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chi2

from herdsim.loci import MISSING, Locus
from herdsim.population.checks.hardy_weinberg import exact_p, expected_counts, hardy_weinberg
from herdsim.population.counting import genotype_counts
from tests.population.helpers import build


def by_enumeration(free, heterozygous, homozygous):
    """Levene's distribution, in exact arithmetic."""
    total, copies = free + heterozygous + homozygous, heterozygous + 2 * homozygous

    def ways(both):
        one = copies - 2 * both
        return factorial(total) * 2**one // (factorial(both) * factorial(one) * factorial(total - one - both))

    every = [ways(both) for both in range(max(0, copies - total), copies // 2 + 1)]
    observed = ways(homozygous)
    return float(Fraction(sum(count for count in every if count <= observed), sum(every)))


@given(st.tuples(*[st.integers(0, 60)] * 3))
def test_the_exact_test_agrees_with_enumeration(counts):
    assert exact_p(*counts) == pytest.approx(by_enumeration(*counts), rel=1e-9, abs=0)


@pytest.mark.parametrize("counts", [(3000, 400, 0), (1000, 1000, 500)])
def test_far_tails_agree_with_enumeration(counts):
    assert exact_p(*counts) == pytest.approx(by_enumeration(*counts), rel=1e-8, abs=0)


def test_millions_of_animals_agree_with_chi_square():
    counts = (2_941_000, 2_518_000, 541_000)
    statistic = sum((o - e) ** 2 / e for o, e in zip(counts, expected_counts(*counts), strict=True))
    assert exact_p(*counts) == pytest.approx(chi2.sf(statistic, 1), rel=0.01)
    assert exact_p(5_640_000, 360_000, 0) == 0


@pytest.mark.parametrize("animals", [0, 63, 40_001])
def test_counting_agrees_with_plain_sums(animals):
    codes = np.random.default_rng(1).choice(np.int8([1, 0, -1, MISSING]), (animals, 3))
    codes[:, 0] = 1
    assert genotype_counts(codes).T.tolist() == [(codes == code).sum(axis=0).tolist() for code in (1, 0, -1)]


def test_the_table_has_regions_and_remarks_on_missing_homozygotes(tmp_path):
    codes = {f"n{index}": index % 2 for index in range(100)} | {"s1": 1, "s2": 1}
    rows = "".join(f"{cow},{cow[0]},{cow[0].upper()}\n" for cow in codes)
    loci = [Locus("HH1", "T", "rs1", effect="embryo_lethal")]
    table = hardy_weinberg(build(tmp_path, codes, loci, "animal_id,herd_id,region\n" + rows).population)
    assert table.select("level", "unit", "called").rows() == [
        ("population", "all", 102),
        ("region", "N", 100),
        ("region", "S", 2),
    ]
    north = table.row(1)
    assert north[4:10] == (50, 50, 0, 56.25, 37.5, 6.25)
    assert north[10] == pytest.approx(by_enumeration(50, 50, 0))
    assert north[11] == "Homozygotes are missing (none, against 6.2 expected), as they are for a lethal."
