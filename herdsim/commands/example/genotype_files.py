"""Writing the example's genotypes as an indexed VCF or a PLINK set."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import polars as pl
import pysam
from numpy.typing import NDArray

from herdsim.commands.example.variants import ExampleVariant

FILES = {
    "vcf": ("genotypes.vcf.gz", "genotypes.vcf.gz.tbi"),
    "bed": ("genotypes.bed", "genotypes.bim", "genotypes.fam"),
}
# In genome order; for each sample 0, 1 or 2 copies of alt, or 3 for no call.
Records = Iterable[tuple[ExampleVariant, NDArray[np.uint8]]]

_GT = np.frombuffer(b"\t0/0\t0/1\t1/1\t./.", np.uint32)
_BITS = np.array([0b11, 0b10, 0b00, 0b01], np.uint8)  # with alt as PLINK's A1


def write_vcf(folder: Path, samples: pl.DataFrame, records: Records) -> None:
    """Write a compressed VCF and its index.

    Args:
        folder: Where to write.
        samples: Each sample's family, id and sex.
        records: The variants and their calls.
    """
    header = [
        "##fileformat=VCFv4.2",
        "##source=herdsim example (simulated animals)",
        "##reference=UMD3.1",
        *(f"##contig=<ID={chrom}>" for chrom in range(1, 30)),
        '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">',
        "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t" + samples["id"].str.join("\t").item(),
    ]
    path = str(folder / FILES["vcf"][0])
    with pysam.BGZFile(path, "wb", None) as file:
        file.write(("\n".join(header) + "\n").encode())
        for site, copies in records:
            fixed = f"{site.chrom}\t{site.pos}\t{site.name}\t{site.ref}\t{site.alt}\t.\tPASS\t.\tGT"
            file.write(fixed.encode() + _GT[copies].tobytes() + b"\n")
    pysam.tabix_index(path, preset="vcf")


def write_bed(folder: Path, samples: pl.DataFrame, records: Records) -> None:
    """Write a PLINK set by hand, because bed-reader writes a .fam line by line, which is slow for millions.

    Args:
        folder: Where to write.
        samples: Each sample's family, id and sex.
        records: The variants and their calls.
    """
    bed, bim, fam = (folder / name for name in FILES["bed"])
    with fam.open("wb") as file:
        rows = samples.select("family", "id", father=0, mother=0, sex="sex", phenotype=-9)
        rows.write_csv(file, include_header=False, separator=" ")
    padded = np.zeros(-(-samples.height // 4) * 4, np.uint8)
    with bed.open("wb") as calls, bim.open("w", encoding="utf-8") as sites:
        calls.write(b"\x6c\x1b\x01")
        for site, copies in records:
            sites.write(f"{site.chrom}\t{site.name}\t0\t{site.pos}\t{site.alt}\t{site.ref}\n")
            padded[: len(copies)] = _BITS[copies]
            calls.write((padded[0::4] | padded[1::4] << 2 | padded[2::4] << 4 | padded[3::4] << 6).tobytes())
