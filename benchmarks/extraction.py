"""Taking 20 loci from 20,000 animals × 50,000 SNPs, against plink2 and bcftools.

Start-up is left out on both sides: herdsim is timed after a first call has imported everything, and a
tool's time for `--version` is taken off its own.
"""

import resource
import shutil
import struct
import subprocess
import time
import zlib
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np
import pysam

from herdsim.config.genotypes import GenotypeSource
from herdsim.files import atomic
from herdsim.findings import HerdsimError, raise_errors
from herdsim.inputs.compression import BGZF_END
from herdsim.inputs.genotypes.reading import read_calls
from herdsim.loci import Locus

ANIMALS = 20_000
SNPS = 50_000
LOCI = 20
TURNS = 31
_PATTERNS = 50  # distinct rows of calls; each is compressed once, which is what makes the files cheap
_BGZF_BYTES = 0xFF00


def measure(folder: Path, animals: int = ANIMALS, snps: int = SNPS) -> dict[str, float]:
    """The programs take turns, and each time is a median. A tool that is not installed has no entry."""
    prefix = folder / f"chip-{animals}x{snps}"
    bed = prefix.with_suffix(".bed")
    vcf = prefix.with_suffix(".vcf.gz")
    if not Path(f"{vcf}.tbi").exists():
        _simulate(bed, vcf, animals, snps)
    chosen = np.linspace(0, snps - 1, LOCI).astype(int)
    placed = [Locus(f"L{snp}", "C", None, *_place(snp, snps)) for snp in chosen]
    named = [
        replace(locus, variant_id=f"snp{snp}", chrom=None, pos=None)
        for locus, snp in zip(placed, chosen, strict=True)
    ]
    ids = folder / "ids.txt"
    regions = folder / "regions.txt"
    out = folder / "extracted"
    ids.write_text("".join(f"{locus.variant_id}\n" for locus in named))
    regions.write_text("".join(f"{locus.chrom}\t{locus.pos}\n" for locus in placed))

    extract: list[str | Path] = ["--cow", "--bfile", prefix, "--extract", ids, "--make-bed", "--out", out]
    return (
        # Told its threads and memory, or it would spend time on setting up both.
        _compare("PLINK set", bed, named, "plink2", [*extract, "--threads", "1", "--memory", "640"])
        | _compare("indexed VCF", vcf, placed, "bcftools", ["view", "-R", regions, "-o", out, vcf])
        # No index knows IDs, so the whole file is read.
        | {"VCF by variant ID, herdsim, CPU s": _herdsim(vcf, named)}
    )


def _compare(
    what: str, path: Path, loci: list[Locus], tool: str, arguments: list[str | Path]
) -> dict[str, float]:
    _herdsim(path, loci)  # imports, and fills the page cache
    if not shutil.which(tool):
        return {f"{what}, herdsim, CPU s": median(_herdsim(path, loci) for _ in range(TURNS))}
    ours, theirs = np.transpose(
        [(_herdsim(path, loci), _tool(tool, *arguments) - _tool(tool, "--version")) for _ in range(TURNS)]
    )
    return {
        f"{what}, herdsim, CPU s": median(ours),
        f"{what}, {tool}, CPU s": median(theirs),
        f"{what}, times as long as {tool}": median(ours) / median(theirs),
    }


def _herdsim(path: Path, loci: list[Locus]) -> float:
    sources = [GenotypeSource(path=path.absolute())]
    start = time.process_time()
    calls = read_calls(sources, loci)
    seconds = time.process_time() - start
    raise_errors(calls.findings)
    if calls.absent:
        raise HerdsimError("\n".join(calls.absent.values()))
    return seconds


def _tool(*command: str | Path) -> float:
    start = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run(command, check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - start


def _place(snp: int, snps: int) -> tuple[str, int]:
    chrom, offset = divmod(int(snp), -(-snps // 29))
    return str(chrom + 1), 50_000 * (offset + 1)


def _simulate(bed: Path, vcf: Path, animals: int, snps: int) -> None:
    frequencies = np.linspace(0.05, 0.5, _PATTERNS)[:, np.newaxis]
    copies = np.random.default_rng(1).binomial(2, frequencies, (_PATTERNS, animals))
    names = [f"cow{animal}" for animal in range(animals)]
    places = [_place(snp, snps) for snp in range(snps)]

    bits = np.pad(np.array([3, 2, 0])[copies], ((0, 0), (0, -animals % 4))).reshape(_PATTERNS, -1, 4)
    packed = (bits << np.arange(0, 8, 2)).sum(axis=2).astype(np.uint8)
    with atomic(bed) as scratch, scratch.open("wb") as out:
        out.write(b"\x6c\x1b\x01")
        out.writelines(packed[snp % _PATTERNS] for snp in range(snps))
    bed.with_suffix(".fam").write_text("".join(f"farm {name} 0 0 2 -9\n" for name in names))
    bim = (f"{chrom}\tsnp{snp}\t0\t{pos}\tC\tA\n" for snp, (chrom, pos) in enumerate(places))
    bed.with_suffix(".bim").write_text("".join(bim))

    calls = [_bgzf("\t".join(row) + "\n") for row in np.array(["0/0", "0/1", "1/1"])[copies]]
    header = [
        "##fileformat=VCFv4.2",
        *(f"##contig=<ID={chrom}>" for chrom in range(1, 30)),
        '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">',
        "\t".join(["#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT", *names]),
    ]
    with atomic(vcf) as scratch, scratch.open("wb") as out:
        out.write(_bgzf("\n".join(header) + "\n"))
        for snp, (chrom, pos) in enumerate(places):
            out.write(_bgzf(f"{chrom}\t{pos}\tsnp{snp}\tA\tC\t.\t.\t.\tGT\t") + calls[snp % _PATTERNS])
        out.write(BGZF_END)
    pysam.tabix_index(str(vcf), preset="vcf", force=True)


def _bgzf(text: str) -> bytes:
    data = text.encode()
    blocks = []
    for start in range(0, len(data), _BGZF_BYTES):
        piece = data[start : start + _BGZF_BYTES]
        deflated = zlib.compress(piece, wbits=-15)
        size = struct.pack("<H", len(deflated) + 25)
        trailer = struct.pack("<II", zlib.crc32(piece), len(piece))
        blocks.append(BGZF_END[:16] + size + deflated + trailer)
    return b"".join(blocks)
