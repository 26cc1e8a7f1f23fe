"""A variant is a change of sequence, however a file spells it."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from herdsim.loci import Locus
from tests.inputs.genotypes.writers import PACKS, M, Snp, bed, codes, error, full_vcf, read, said, topics

# The reference is GACTTTGCAG from position 998, so the C before the run of T is at 1000.
REFERENCE = dict(enumerate("GACTTTGCAG", 998))
LOSS_OF_T = Locus("L", "C", None, "1", 1000)
SPRING = "1000 . CT C . GT 0/1 0/0 1/1"


def files(folder, *contents, pack=PACKS["vcf"]):
    """Each file is a record from POS on, or a list of them."""
    return [
        pack(
            full_vcf(
                folder / f"{number}.vcf",
                *(f"1 {each}" for each in ([rows] if isinstance(rows, str) else rows)),
            )
        )
        for number, rows in enumerate(contents)
    ]


@pytest.mark.parametrize("pack", PACKS.values(), ids=PACKS)
@pytest.mark.parametrize(
    "autumn",
    [
        "1000 . CTT CT . GT 0/1 0/0 1/1",
        "1000 . CTT C,CT . GT 0/2 0/1 2/2",
        "1000 . CTT CTTT,*,CT . GT 1/3 1/2 3/3",
        "1000 . ct c . GT 0/1 0/0 1/1",
        "998 . GACT GAC . GT 0/1 0/0 1/1",
        "1001 . TT T . GT 0/1 0/0 1/1",
        "1002 . TT T . GT 0/1 0/0 1/1",
        ["1000 . CTT C . GT 0/0 0/1 0/0", "1000 . CTT CT . GT 0/1 0/0 1/1"],
        "1000 . C CT PR GT 0/1 1/1 0/0",
    ],
)
def test_a_deletion_in_two_files(tmp_path, pack, autumn):
    result = read(files(tmp_path, SPRING, autumn, pack=pack), LOSS_OF_T)
    assert codes(result, 0) == codes(result, 1) == [0, 1, -1]
    assert set(topics(result)) <= {"allele_ambiguous"}


@pytest.mark.parametrize("allele", ["C", "D", "-", "<DEL>"])
@pytest.mark.parametrize("record", ["1000 . CTT CT", "999 . ACTT ACT", "1000 . CTT CTTT,CT"])
def test_a_padded_record_against_the_loci_table(tmp_path, allele, record):
    alt = record.count(",") + 1
    result = read(files(tmp_path, f"{record} . GT 0/{alt} 0/0"), replace(LOSS_OF_T, allele=allele))
    assert (codes(result), result.findings) == ([0, 1], [])


def test_an_id_finds_a_record_whose_padding_moved_it(tmp_path):
    paths = files(tmp_path, "999 rs1 ACT AC . GT 0/1 0/0")
    assert codes(read(paths, replace(LOSS_OF_T, variant_id="rs1"))) == [0, 1]
    paths = files(tmp_path, "1000 rs1 CT C . GT 0/1", "5000 rs1 CTT C,CT . GT 0/1 0/2")
    assert codes(read(paths, Locus("L", "C", "rs1")), 1) == [1, 0]


def test_letters_that_could_mean_two_changes(tmp_path):
    paths = files(tmp_path, "1000 . CTT CT,C . GT 0/1 0/2")
    result = read(paths, LOSS_OF_T)
    assert (codes(result), topics(result)) == ([1, 0], {"allele_ambiguous": "major"})
    assert "taken to be the deletion of TT" in said(result, "allele_ambiguous")
    for ref, expected in (("CT", [0, 1]), ("CTT", [1, 0])):
        result = read(paths, replace(LOSS_OF_T, ref_allele=ref))
        assert (codes(result), result.findings) == (expected, [])
    assert "does not have the deletion of TTT" in error(read(paths, replace(LOSS_OF_T, ref_allele="CTTT")))


@pytest.mark.parametrize("other", ["1000 . CTT C", "1000 . C T", "1000 . C CT"])
def test_one_letter_for_two_variants_is_refused_until_ref_says_which(tmp_path, other):
    paths = files(tmp_path, SPRING, f"{other} . GT 0/1")
    assert "C is not one allele" in error(read(paths, LOSS_OF_T))
    result = read(paths, replace(LOSS_OF_T, ref_allele="CT"))
    assert (codes(result), result.files[1].sites) == ([0, 1, -1], [])
    assert topics(result) == {"locus_not_in_file": "warning"}


def test_the_anchor_base_of_a_site_without_alt_is_not_the_deletion(tmp_path):
    assert codes(read(files(tmp_path, SPRING, "1000 . C . . GT 0/0"), LOSS_OF_T), 1) == [1]


@pytest.mark.parametrize(
    "record",
    [
        "1000 . CT AT . GT 0/1 0/0 1/1",
        "1000 . CT C,AT . GT 1/2 0/1 2/2",
        "999 . ACT GAT,AAT,GCT . GT 0/1 3/3 1/2",
        "999 . ACT AAG . GT 0/1 0/0 1/1",
    ],
)
def test_a_snp_inside_a_longer_record(tmp_path, record):
    result = read(files(tmp_path, "1000 . C A . GT 0/1 0/0 1/1", record), replace(LOSS_OF_T, allele="A"))
    assert codes(result, 0) == codes(result, 1) == [0, 1, -1]
    assert result.findings == []


def test_the_reference_of_an_insertion_may_be_named(tmp_path):
    result = read(files(tmp_path, "1000 . C CT . GT 0/1 0/0", "1000 . CT CTT . GT 0/1 0/0"), LOSS_OF_T)
    assert (codes(result, 0), codes(result, 1), result.findings) == ([0, -1], [0, -1], [])


def test_an_indel_at_a_snps_position_is_another_variant(tmp_path):
    paths = files(tmp_path, "1000 . C A . GT 0/1", SPRING)
    snp = replace(LOSS_OF_T, allele="A")
    assert topics(read(paths, snp)) == {"locus_not_in_file": "warning"}
    assert "does not fit" in error(read(paths[1:], snp))


@pytest.mark.parametrize(("indel", "expected"), [("1003 . TT T", M), ("1003 . TG T", 1), ("1060 . AT A", 1)])
def test_a_block_does_not_clear_an_indel_that_may_not_be_left_aligned(tmp_path, indel, expected):
    gvcf = [f"900 . A <*> END={int(indel[:4]) - 1} GT 0/0", f"{indel},<*> . GT 0/1"]
    assert codes(read(files(tmp_path, SPRING, gvcf), LOSS_OF_T), 1) == [expected]


def test_haplotypes_in_separate_records_add_up_but_one_call_written_twice_does_not(tmp_path):
    snp = replace(LOSS_OF_T, allele="A")
    split = ["999 . ACT GAT . GT 0/1 0/0 0/1", "999 . ACT AAT . GT 0/0 0/1 0/1"]
    assert codes(read(files(tmp_path, split), snp)) == [0, 0, -1]
    twice = ["999 . ACT GAT . GT 0/1 0/0", "1000 . C A . GT 0/1 0/1"]
    assert "more than one variant" in error(read(files(tmp_path, twice), snp))


def test_a_complex_allele_across_the_locus_clears_nobody(tmp_path):
    result = read(files(tmp_path, "1000 . CTT ATT,AG . GT 0/1 0/2 0/0"), replace(LOSS_OF_T, allele="A"))
    assert (codes(result), topics(result)) == ([0, M, 1], {"overlapping_allele": "warning"})


@pytest.mark.parametrize("allele", ["<DEL>", "D", "C"])
@pytest.mark.parametrize(
    "symbolic",
    [
        "1000 . C <DEL> END=1300",
        "1000 . C <DEL:ME> SVLEN=-300",
        "1000 . C <CN0> SVLEN=300",
        "1012 . G <DEL> END=1305",
    ],
)
def test_a_symbolic_and_a_spelt_out_deletion(tmp_path, allele, symbolic):
    paths = files(tmp_path, f"1000 . C{'TTG' * 100} C . GT 0/1 0/0", f"{symbolic} GT 1/1 0/0")
    result = read(paths, replace(LOSS_OF_T, allele=allele))
    assert (codes(result, 0), codes(result, 1)) == ([0, 1], [-1, 1])


def test_symbolic_deletions_of_other_lengths_are_other_variants(tmp_path):
    paths = files(tmp_path, "1000 . C <DEL> END=4300 GT 0/1", "1000 . C <DEL> END=1200 GT 0/1")
    assert "deletion of 3,300 bases" in error(read(paths, replace(LOSS_OF_T, allele="<DEL>")))


def test_a_plink_set_has_no_reference_but_may_be_padded(tmp_path):
    padded = bed(tmp_path, [Snp(calls="CT/CTT CTT/CTT", alleles="CT/CTT", pos=1000)], "a")
    assert codes(read(padded, LOSS_OF_T)) == [0, 1]
    other = bed(tmp_path, [Snp(calls="C/CTT CTT/CTT", alleles="C/CTT", pos=1000)], "b")
    assert "C is not one allele" in error(read([padded, other], LOSS_OF_T))


# Each allele as the sequence that it leaves from 998 to 1007.
WHOLE = "".join(REFERENCE.values())
HAPLOTYPES = {
    ("C", "A"): "GAATTTGCAG",
    ("C", "G"): "GAGTTTGCAG",
    ("CT", "C"): "GACTTGCAG",
    ("CTT", "C"): "GACTGCAG",
    ("C", "CT"): "GACTTTTGCAG",
    ("C", "CAG"): "GACAGTTTGCAG",
}


@st.composite
def joint_call(draw, named):
    """Records for four animals, in any spelling; and the copies of the named allele that each truly has."""
    alts = draw(
        st.permutations(
            [named, *draw(st.sets(st.sampled_from(sorted(HAPLOTYPES.keys() - {named}))).map(sorted))]
        )
    )
    allele = st.integers(0, len(alts))
    calls = draw(st.lists(st.none() | st.tuples(allele, allele), min_size=4, max_size=4))
    before = draw(st.integers(0, 2))
    after = draw(st.integers(0, 5))

    def spelt(sequence):
        return sequence[2 - before : len(sequence) - after]

    def record(own):
        numbers = {alts.index(alt) + 1: number for number, alt in enumerate(own, 1)}
        cells = ["/".join(str(numbers.get(a, 0)) for a in call) if call else "./." for call in calls]
        letters = ",".join(spelt(HAPLOTYPES[alt]) for alt in own)
        return f"{1000 - before} . {spelt(WHOLE)} {letters} . GT {' '.join(cells)}"

    records = [record([alt]) for alt in alts] if draw(st.booleans()) else [record(alts)]
    if draw(st.booleans()):
        records = [f"900 . A <*> END=990 GT{' 0/0' * 4}", *records, f"1010 . AT A . GT{' 0/1' * 4}"]
    return records, [1 - call.count(alts.index(named) + 1) if call else M for call in calls]


@st.composite
def reference_blocks(draw):
    """Two blocks with a gap between them, which may or may not hold the locus."""
    end = draw(st.integers(997, 1001))
    start = end + draw(st.integers(1, 3))
    other = draw(st.sampled_from(["<*>", "<NON_REF>", "."]))
    records = [f"800 . A {other} END={end} GT 0/0", f"{start} . {REFERENCE[start]} {other} END=1400 GT 0/0"]
    return records, [] if end < 1000 < start else [1]


@settings(max_examples=40)
@given(data=st.data(), named=st.sampled_from(sorted(HAPLOTYPES)))
def test_the_same_records_give_the_true_codes_in_every_container(tmp_path_factory, data, named):
    contents, truths = zip(
        *map(data.draw, [joint_call(named), joint_call(named), reference_blocks()]), strict=True
    )
    locus = Locus("L", named[1], None, "1", 1000, ref_allele=named[0])
    for name, pack in PACKS.items():
        result = read(files(tmp_path_factory.mktemp(name), *contents, pack=pack), locus)
        assert [file.codes.ravel().tolist() for file in result.files] == list(truths), name
