from benchmarks.extraction import measure
from herdsim.loci import Locus
from tests.inputs.genotypes.writers import codes, read


def test_both_formats_hold_the_same_calls(tmp_path):
    assert measure(tmp_path, animals=30, snps=60)["PLINK set, herdsim, CPU s"] > 0
    calls = read(tmp_path / "chip-*", Locus("L", "C", "snp49"))
    assert codes(calls, 0) == codes(calls, 1)
    assert set(codes(calls)) == {-1, 0, 1}
