from dataclasses import replace

import pytest
import zstandard
from hypothesis import given
from hypothesis import strategies as st

from herdsim.inputs.genotypes.formats.plink.row_filter import sift
from herdsim.inputs.genotypes.variants import Wanted
from herdsim.loci import Locus
from tests.inputs.genotypes.writers import (
    G_BY_POSITION,
    G_CODES,
    G,
    M,
    Snp,
    bed,
    codes,
    edit,
    error,
    ped,
    pgen,
    read,
    said,
    write,
)

TWO = [Snp("snp0", "C/C C/C T/C T/T", "C/T", pos=50), Snp()]


def test_allele_1_differs_between_files(tmp_path):
    calls = read([bed(tmp_path, [Snp(alleles="A/G")], "a"), bed(tmp_path, [Snp(alleles="G/A")], "b")])
    assert codes(calls, 0) == codes(calls, 1) == G_CODES


@pytest.mark.parametrize(
    "rows",
    [
        ["f1 007 0 0 1 -9", "f2 007 0 0 2 -9", "0 b 0 0 0 -9", "f1 c 0 0 F -9"],
        ["f1\t007 0 0 1\t-9\r", "", "  f2   007 0 0 2 -9 ", "0 b 0 0 NA -9", "f1 c 0 0 2 -9", ""],
    ],
)
def test_families_and_sexes(tmp_path, rows):
    path = bed(tmp_path, TWO)
    write(path.with_suffix(".fam"), rows)
    expected = [("007", "f1", True), ("007", "f2", False), ("b", None, None), ("c", "f1", False)]
    assert read(path).files[0].samples.rows() == expected


@pytest.mark.parametrize(
    ("ending", "old", "new", "words"),
    [
        (".fam", b"cow1", b"cow0", "duplicate sample IDs: cow0"),
        (".fam", b"cow1", b"cow 1", "line 2: 7 columns"),
        (".fam", b"cow1", b"", "line 2: 5 columns"),
        (".fam", b"cow1", b"c\xf6w", "not UTF-8"),
        (".fam", b"farm cow0", b"FID IID", "is a header"),
        (".fam", b"farm cow0 0 0 2 -9\n", b"", "padding bits"),
        (".fam", b"farm cow0", b"farm new 0 0 2 -9\nfarm cow0", "size of 5 bytes"),
        (".bim", b"1\tsnp0\t0\t50\tT\tC\n", b"", "size of 5 bytes"),
        (".bim", b"\t100\t", b"\t1.00E+02\t", "line 2: the position '1.00E+02'"),
        (".bim", b"G\tA", b"0\tA", "allele with no letter"),
        (".bim", b"G\tA", b"G\tG", "one allele twice"),
        (".bed", b"\x6c\x1b", b"ch", "not a PLINK .bed"),
    ],
)
def test_broken_sets(tmp_path, ending, old, new, words):
    path = bed(tmp_path, TWO)
    edit(path.with_suffix(ending), old, new)
    assert words in error(read(path))


def test_fam_with_a_row_too_many(tmp_path):
    calls = ["G/G A/A A/G", "A/A A/G G/G", "A/G A/A A/A"]
    path = bed(tmp_path, [Snp(f"snp{number}", calls[number % 3], pos=number + 1) for number in range(60)])
    assert codes(read(path)) == [1, 0, -1]
    edit(path.with_suffix(".fam"), b"farm cow1", b"farm new 0 0 2 -9\nfarm cow1")
    assert "rows were added to herd.fam" in error(read(path))


def test_position_as_r_writes_it(tmp_path):
    path = bed(tmp_path, TWO)
    edit(path.with_suffix(".bim"), b"\t100\t", b"\t1e+02\t")
    assert codes(read(path, G_BY_POSITION)) == G_CODES
    edit(path.with_suffix(".bim"), b"\tsnp0", b" \tsnp0")
    assert codes(read(path, G_BY_POSITION)) == G_CODES


def test_fault_met_while_looking_for_similar_ids(tmp_path):
    path = bed(tmp_path, TWO)
    edit(path.with_suffix(".bim"), b"\t50\t", b"\tfifty\t")
    calls = read(path, replace(G, variant_id="snp7"))
    assert "line 1: the position 'fifty'" in said(calls, "genotype_file")
    assert "snp7" in "".join(calls.absent.values())


def test_unplaced_variant_is_found_by_id(tmp_path):
    calls = read(bed(tmp_path, [Snp(chrom="0", pos=0)]), Locus("L", "G", "snp1", "1", 100))
    assert codes(calls) == G_CODES
    assert calls.files[0].sites[0].chrom is None


names = st.text("ab1", min_size=1, max_size=12)
positions = st.integers(1, 10**10)


@given(st.lists(st.tuples(names, positions, st.sampled_from(["{}", "0{}", "{}.0"])), min_size=1), st.data())
def test_sieve_loses_no_wanted_row(rows, data):
    lines = [["1", name, "0", spelling.format(pos), "A", "G"] for name, pos, spelling in rows]
    (name, _, _), (_, pos, _) = data.draw(st.sampled_from(rows)), data.draw(st.sampled_from(rows))
    wanted = Wanted([Locus("a", "A", name), Locus("b", "A", None, "1", pos)])
    sifted = sift("".join("\t".join(line) + "\n" for line in lines).encode(), 6, {"id": 1, "pos": 3}, wanted)
    assert sifted.total == len(rows)
    assert {at for at, row in enumerate(rows) if row[0] == name or row[1] == pos} <= sifted.rows.keys()
    assert all(cells == lines[at] for at, cells in sifted.rows.items())


@pytest.mark.parametrize("lead", ["farm {} 0 0 2 -9", "{}"])
@pytest.mark.parametrize("between", [" ", "\t", ""])
def test_ped_layouts(tmp_path, lead, between):
    assert codes(read(ped(tmp_path, TWO, lead=lead, between=between))) == G_CODES


@pytest.mark.parametrize("ids", [["snp1"], ["snp0", "snp1", "snp2"], ["a", "b", "snp0", "snp1"]])
def test_map_of_the_wrong_length(tmp_path, ids):
    path = ped(tmp_path, TWO)
    write(path.with_suffix(".map"), [f"1 {name} 5" for name in ids])
    assert "do not fit" in error(read(path))


def test_ped_faults(tmp_path):
    assert "line 2: 9 columns" in error(read(edit(ped(tmp_path, TWO), b"A G", b"A")))
    assert "more than two alleles" in error(read(edit(ped(tmp_path, TWO), b"A G", b"T C")))
    calls = read(edit(ped(tmp_path, TWO), b"A G", b"0 G"))
    assert codes(calls) == [1, M, -1, M]
    assert "1 of 4" in said(calls, "half_calls")


def test_dash_in_a_ped_is_a_deletion_only_if_a_heterozygote_has_it(tmp_path):
    assert codes(read(ped(tmp_path, [Snp(calls="A/A A/G -/-")]))) == [1, 0, M]
    assert codes(read(ped(tmp_path, [Snp(calls="A/A A/- -/-")]), replace(G, allele="D"))) == [1, 0, -1]


def test_compressed_pvar(tmp_path):
    path = pgen(tmp_path, TWO)
    pvar = path.with_suffix(".pvar")
    path.with_suffix(".pvar.zst").write_bytes(zstandard.compress(pvar.read_bytes()))
    pvar.unlink()
    assert codes(read(path)) == G_CODES


def test_pgen_that_does_not_fit(tmp_path):
    edit(pgen(tmp_path, TWO).with_suffix(".psam"), b"cow0\t2\n", b"")
    assert "holds 4 animals, but herd.psam lists 3" in error(read(tmp_path / "herd"))
    edit(pgen(tmp_path, TWO).with_suffix(".pvar"), b"1\t50\tsnp0\tC\tT\n", b"")
    assert "holds 2 variants, but herd.pvar lists 1" in error(read(tmp_path / "herd"))
    path = pgen(tmp_path, TWO)
    path.write_bytes(path.read_bytes()[:-1])
    assert "truncated" in error(read(path, Locus("first", "T", "snp0")))


def test_pvar_that_lost_an_allele(tmp_path):
    path = pgen(tmp_path, [Snp(calls="A/T T/T G/T", alleles="A/G/T")])
    edit(path.with_suffix(".pvar"), b"G,T", b"G")
    assert "herd.pvar" in error(read(path))
