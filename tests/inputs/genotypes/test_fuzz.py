"""Any bytes give a result or a clear error."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from herdsim.loci import MISSING, Locus
from tests.inputs.genotypes.writers import FORMATS, G, Snp, errors, full_vcf, read, write

SNPS = [Snp("snp0", "C/C C/C T/C T/T", "C/T", pos=50), Snp(), Snp("snp2", "A/T T/T A/A A/A", "A/T")]
LOCI = G, Locus("placed", "T", None, "1", 50), Locus("ref", "A", "snp2")
TARGETS = [
    ("vcf", ".vcf"),
    ("gzip", ".gz"),
    ("bed", ".bed"),
    ("bed", ".bim"),
    ("bed", ".fam"),
    ("ped", ".ped"),
    ("ped", ".map"),
    ("pgen", ".pvar"),
    ("pgen", ".psam"),
    ("long", ".txt"),
    ("matrix", ".txt"),
    ("bed", ".alleles"),
    ("reads", ".vcf"),
    ("sheet", ".csv"),
    ("axiom", ".txt"),
]
WRITERS = FORMATS | {
    "reads": lambda folder, _: full_vcf(
        folder / "x.vcf",
        "1 40 . C <NON_REF> END=60 GT:MIN_DP 0/0:9 0/0:0",
        "1 100 snp1 A G,<NON_REF> . GT:AD:PL 0/1:4,4,0:9,0,9,9,9,9 0/0:0,0,0:0,0,0,0,0,0",
        "1 100 snp2 A T DR2=0.5 GT:DS:GP 0|0:0.3:0.7,0.3,0 ./.:1:0,1,0",
    ),
    "sheet": lambda folder, _: write(folder / "x.csv", ["cow,placed,snp1,snp2", "a,CT,AG,AT", "b,CC,AA,AA"]),
    "axiom": lambda folder, _: write(
        folder / "x.txt",
        [
            "##samples-per-snp=2",
            "probeset_id,a,b,Chr_id,Start,Allele_A,Allele_B",
            *(f"snp{n},AB,AA,1,{50 + n},{alleles}" for n, alleles in enumerate(("C,T", "A,G", "A,T"))),
        ],
    ),
}
AWKWARD = [
    *(bytes([byte]) for byte in b'\t\n\r ,;|"#/.-0B\0\x1c\xff'),
    b"\xff\xfe",
    b"\xc2\xa0",
    b"9" * 30,
    b"[Data]\n",
    b"",
]
edits = st.lists(
    st.tuples(
        st.floats(0, 1), st.sampled_from([0, 1, 2, 5, 20, 999]), st.sampled_from(AWKWARD) | st.binary()
    ),
    max_size=3,
)


@pytest.mark.parametrize(("name", "ending"), TARGETS)
def test_any_bytes(tmp_path, name, ending):
    path = WRITERS[name](tmp_path, SNPS)
    target, entry = path.with_suffix(ending), {}
    if ending == ".alleles":
        entry["allele_map"] = write(target, ["snp0 T C T C", "snp1 A G G A"])
    original = target.read_bytes()

    @settings(max_examples=settings.default.max_examples // 2)
    @given(st.just(original) | st.just(original) | st.binary(), edits)
    def check(data, changes):
        for share, removed, added in changes:
            at = int(share * len(data))
            data = data[:at] + added + data[at + removed :]
        target.write_bytes(data)
        calls = read(path, *LOCI, **entry)
        said = errors(calls)
        assert all(str(tmp_path) in message for message in said)
        assert said or len(calls.files[0].sites) == len(LOCI)
        for file in calls.files:
            assert file.codes.shape == (file.samples.height, len(file.sites))
            assert set(file.codes.ravel()) <= {-1, 0, 1, MISSING}

    check()
