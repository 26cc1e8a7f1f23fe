"""Small genotype files in every format, and short ways to read them."""

import gzip
from dataclasses import dataclass

import numpy as np
import pgenlib
import pysam

from herdsim.config.genotypes import GenotypeSource
from herdsim.inputs.genotypes.reading import read_calls
from herdsim.loci import MISSING, Locus

M = MISSING


@dataclass
class Snp:
    id: str = "snp1"
    calls: str = "A/A A/G G/G ./."
    alleles: str = "A/G"  # REF first
    chrom: str = "1"
    pos: int = 100

    def pairs(self, missing):
        return [[missing if a == "." else a for a in call.split("/")] for call in self.calls.split()]

    def indexes(self):
        letters = self.alleles.split("/")
        return [[letters.index(a) if a else -9 for a in pair] for pair in self.pairs("")]


G = Locus("L", "G", "snp1")
G_BY_POSITION = Locus("L", "G", None, "1", 100)
G_CODES = [1, 0, -1, M]


def cows(snps):
    return [f"cow{number}" for number in range(len(snps[0].calls.split()))]


def write(path, lines):
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
    return path


def raw_vcf(path, *records, samples=None):
    """Each record is 'CHROM POS ID REF ALT call call …'."""
    rows = [record.split() for record in records]
    samples = samples or [f"cow{number}" for number in range(len(rows[0]) - 5)]
    header = [
        "##fileformat=VCFv4.2",
        *(f"##contig=<ID={chrom}>" for chrom in dict.fromkeys(row[0] for row in rows)),
        '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">',
        "\t".join(["#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT", *samples]),
    ]
    return write(path, header + ["\t".join([*row[:5], ".", ".", ".", "GT", *row[5:]]) for row in rows])


FIELDS = {
    "INFO": {
        "1,Type=Integer": "END",
        ".,Type=Integer": "SVLEN",
        "A,Type=Float": "R2 DR2 INFO INFO_SCORE",
        "0,Type=Flag": "IMP IMPUTED PR",
    },
    "FORMAT": {
        "1,Type=String": "GT FT",
        ".,Type=Integer": "AD DP MIN_DP GQ PL LAA LPL",
        ".,Type=Float": "GL GP DS HDS AP1 AP2",
    },
}


def full_vcf(path, *records, samples=None, version="4.2"):
    """Each record is 'CHROM POS ID REF ALT INFO FORMAT call call …'."""
    rows = [record.split() for record in records]
    samples = samples or [f"cow{number}" for number in range(len(rows[0]) - 7)]
    header = [
        f"##fileformat=VCFv{version}",
        *(f"##contig=<ID={chrom}>" for chrom in sorted({row[0] for row in rows})),
    ]
    if version == "4.5":
        header.append('##FORMAT=<ID=LEN,Number=1,Type=Integer,Description="">')
    for column, kinds in FIELDS.items():
        for kind, keys in kinds.items():
            header += [f'##{column}=<ID={key},Number={kind},Description="">' for key in keys.split()]
    header.append("\t".join(["#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT", *samples]))
    return write(path, header + ["\t".join([*row[:5], ".", ".", *row[5:]]) for row in rows])


def vcf(folder, snps, name="herd"):
    records = []
    for snp in snps:
        ref, *alts = snp.alleles.split("/")
        calls = " ".join(f"{a}/{b}".replace("-9", ".") for a, b in snp.indexes())
        records.append(f"{snp.chrom} {snp.pos} {snp.id} {ref} {','.join(alts) or '.'} {calls}")
    return raw_vcf(folder / f"{name}.vcf", *records)


def gzipped(path):
    packed = path.with_name(path.name + ".gz")
    packed.write_bytes(gzip.compress(path.read_bytes()))
    path.unlink()
    return packed


def bgzipped(path, index=True):
    packed = path.with_name(path.name + ".gz")
    pysam.tabix_compress(str(path), str(packed), force=True)
    path.unlink()
    if index:
        pysam.tabix_index(str(packed), preset="vcf", force=True)
    return packed


def as_bcf(path, index=True):
    import pysam.bcftools

    packed = path.with_suffix(".bcf")
    with (
        pysam.VariantFile(str(path)) as source,
        pysam.VariantFile(str(packed), "wb", header=source.header) as out,
    ):
        for record in source:
            out.write(record)
    path.unlink()
    if index:
        pysam.bcftools.index(str(packed))
    return packed


def bed(folder, snps, name="herd", by_animal=False):
    path = folder / f"{name}.bed"
    write(path.with_suffix(".fam"), [f"farm {cow} 0 0 2 -9" for cow in cows(snps)])
    letters = [[*snp.alleles.split("/"), "0"] for snp in snps]
    bim = [f"{s.chrom}\t{s.id}\t0\t{s.pos}\t{a[1]}\t{a[0]}" for s, a in zip(snps, letters, strict=True)]
    write(path.with_suffix(".bim"), bim)
    bits = np.array([[{0: 3, 1: 2, 2: 0}.get(sum(pair), 1) for pair in snp.indexes()] for snp in snps])
    bits = bits.T if by_animal else bits
    bits = np.pad(bits, ((0, 0), (0, -bits.shape[1] % 4))).reshape(len(bits), -1, 4)
    packed = (bits << np.arange(0, 8, 2)).sum(axis=2).astype(np.uint8)
    path.write_bytes(bytes([0x6C, 0x1B, not by_animal]) + packed.tobytes())
    return path


def ped(folder, snps, name="herd", lead="farm {} 0 0 2 -9", between=" "):
    write(folder / f"{name}.map", [f"{snp.chrom} {snp.id} 0 {snp.pos}" for snp in snps])
    calls = zip(*(map(between.join, snp.pairs("0")) for snp in snps), strict=True)
    rows = [" ".join([lead.format(cow), *row]) for cow, row in zip(cows(snps), calls, strict=True)]
    return write(folder / f"{name}.ped", rows)


def pgen(folder, snps, name="herd"):
    path = folder / f"{name}.pgen"
    write(path.with_suffix(".psam"), ["#IID\tSEX", *(f"{cow}\t2" for cow in cows(snps))])
    letters = [snp.alleles.split("/") for snp in snps]
    rows = [
        f"{s.chrom}\t{s.pos}\t{s.id}\t{a[0]}\t{','.join(a[1:]) or '.'}"
        for s, a in zip(snps, letters, strict=True)
    ]
    write(path.with_suffix(".pvar"), ["##source=test", "#CHROM\tPOS\tID\tREF\tALT", *rows])
    most = max(2, *map(len, letters))
    with pgenlib.PgenWriter(bytes(path), len(cows(snps)), len(snps), False, allele_ct_limit=most) as writer:
        for snp, alleles in zip(snps, letters, strict=True):
            writer.append_alleles(np.array(snp.indexes(), np.int32).ravel(), False, max(2, len(alleles)))
    return path


def report(path, rows, delimiter="\t", stated=None):
    header = [["[Header]"], ["GSGT Version", "2.0.4"], ["Content", "", "chip.bpm"]]
    header += [["Num Samples", str(stated)]] if stated else []
    return write(path, [delimiter.join(row) for row in [*header, ["[Data]"], *rows]])


def long(folder, snps, name="herd", delimiter="\t", coding="Forward"):
    rows = [["SNP Name", "Sample ID", f"Allele1 - {coding}", f"Allele2 - {coding}", "GC Score"]]
    for number, cow in enumerate(cows(snps)):
        rows += [[snp.id, cow, *snp.pairs("-")[number], "0.9"] for snp in snps]
    return report(folder / f"{name}.txt", rows, delimiter, len(cows(snps)))


def matrix(folder, snps, name="herd", delimiter="\t"):
    rows = [["", *cows(snps)], *([snp.id, *map("".join, snp.pairs("-"))] for snp in snps)]
    return report(folder / f"{name}.txt", rows, delimiter, len(cows(snps)))


WITH_POSITIONS = {
    "vcf": vcf,
    "gzip": lambda *args: gzipped(vcf(*args)),
    "bgzip": lambda *args: bgzipped(vcf(*args), index=False),
    "tabix": lambda *args: bgzipped(vcf(*args)),
    "bcf": lambda *args: as_bcf(vcf(*args), index=False),
    "csi": lambda *args: as_bcf(vcf(*args)),
    "bed": bed,
    "bed by animal": lambda *args: bed(*args, by_animal=True),
    "ped": ped,
    "pgen": pgen,
}
# The same VCF as text and as BCF, without and with an index.
PACKS = {
    "vcf": lambda path: path,
    "tabix": bgzipped,
    "bcf": lambda path: as_bcf(path, index=False),
    "csi": as_bcf,
}
FORMATS = WITH_POSITIONS | {"long": long, "matrix": matrix, "long.gz": lambda *args: gzipped(long(*args))}


def read(entries, *loci, **settings):
    """`entries` is a path or a list of paths and mappings; `settings` go to a lone path."""
    entries = entries if isinstance(entries, list) else [{"path": entries, **settings}]
    return read_calls([GenotypeSource.model_validate(entry) for entry in entries], loci or [G])


def codes(calls, file=0, site=0):
    assert errors(calls) == []
    return calls.files[file].codes[:, site].tolist()


def errors(calls):
    """What stops a run that has no statuses."""
    return [*(f.message for f in calls.findings if f.severity == "error"), *calls.absent.values()]


def error(calls):
    (message,) = errors(calls)
    return message


def topics(calls):
    return {finding.topic: finding.severity for finding in calls.findings}


def said(calls, topic):
    (message,) = [finding.message for finding in calls.findings if finding.topic == topic]
    return message


def edit(path, old, new):
    data = path.read_bytes()
    assert old in data
    path.write_bytes(data.replace(old, new, 1))
    return path
