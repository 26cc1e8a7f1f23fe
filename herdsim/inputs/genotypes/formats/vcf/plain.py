"""VCF text: plain, gzip or bgzip.

Parsing every call of every record is what makes a scan slow. So the wanted lines are picked out as text,
and cyvcf2 is given only those that need parsing.
"""

import re
import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import cyvcf2
import numpy as np
import pysam

from herdsim.config.genotypes import GenotypeSource
from herdsim.findings import HerdsimError
from herdsim.inputs.genotypes.formats import columns, text
from herdsim.inputs.genotypes.formats.samples import sample_table
from herdsim.inputs.genotypes.formats.vcf import evidence, records, search
from herdsim.inputs.genotypes.sources import FileSet
from herdsim.inputs.genotypes.variants import ANY_OTHER, Extract, Marker, Variant, Wanted
from herdsim.inputs.splitting import split_line

Record = search.Record[bytes]

_FIXED = b"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT"
_HEADER = b'##fileformat=VCFv4.2\n##contig=<ID=1>\n##FORMAT=<ID=GT,Number=1,Type=String,Description="">\n'
_RECORD_START = re.compile(rb"([^\t]+)\t([0-9]{1,18})\t([^\t]*)\t")
_ALLELES = re.compile(rb"(?:[^\t]*\t){3}([^\t]*)\t([^\t]*)")
# What follows the ID in a record with no ALT of its own.
_NO_ALT = re.compile(
    rb"[^\t]*\t(\.|%b)\t[^\t]*\t[^\t]*\t(?:(?:[^\t]*;)?END=([0-9]{1,18}))?"
    % "|".join(map(re.escape, ANY_OTHER)).encode()
)


def read(files: FileSet, wanted: Wanted) -> Extract:
    records.silence()
    path = files.path
    header, header_line, names = _header(path)
    samples = sample_table(path, names)
    has_lengths = records.declares_lengths(header)
    found = None if has_lengths else _indexed(files, wanted)  # not every indexer knows LEN
    if found is None:
        every = _records(path, header_line, len(names))
        found = search.scan(path, _with_lengths(every) if has_lengths else every, wanted, _is_snp)
    return Extract(
        "vcf",
        samples,
        _variants(found, names, files.source),
        lambda: search.listing(_records(path, header_line, len(names))),
        has_reference=True,
        findings=records.header_findings(path, header),
    )


def _header(path: Path) -> tuple[str, int, list[str]]:
    """The lines on bcftools' commands and on FORMAT, the number of the #CHROM line, and the samples."""
    commands = ""
    for number, line in text.opening_lines(path):
        if line.startswith(b"##"):
            commands += text.decode(line) if line.startswith((b"##bcftools", b"##FORMAT")) else ""
            continue
        if b"\0" in line or not line.upper().startswith(_FIXED.removesuffix(b"\tFORMAT")):
            raise HerdsimError(
                f"{path}, line {number}: expected the VCF's #CHROM line, with tabs between its columns. "
                f"{text.DAMAGED}"
            )
        return commands, number, split_line(text.decode(line).rstrip(), "\t")[9:]
    raise HerdsimError(f"{path} is truncated: it ends before the #CHROM line. {text.DAMAGED}")


def _records(path: Path, header_line: int, samples: int) -> Iterator[Record]:
    number = 0
    line = b""
    for number, line in text.lines(path):
        if number <= header_line:
            continue
        if not (start := _RECORD_START.match(line)):
            raise HerdsimError(
                f"{path}, line {number}: expected a chromosome, a position and an ID between tabs, but found "
                f"{text.shown(text.decode(line))}. Correct the line; to join files, list each in `genotypes`."
            )
        yield _record(start, line)
    if number > header_line:  # only the last line can show that a plain file was cut short
        columns.fit(text.decode(line).rstrip().split("\t"), 9 + samples, path, number)


def _record(start: re.Match[bytes], line: bytes) -> Record:
    pos = int(start[2])
    ids = text.decode(start[3])
    end = 0
    if rest := _NO_ALT.match(line, start.end()):
        end = records.block_end(pos, ids, rest[1] != b".", int(rest[2] or 0))
    return text.decode(start[1]), pos, ids, line, end


def _is_snp(line: bytes) -> bool:
    alleles = _ALLELES.match(line)
    return not alleles or records.is_snp(text.decode(alleles[1]), text.decode(alleles[2]).split(","))


def _with_lengths(found: Iterator[Record]) -> Iterator[Record]:
    """With the blocks that LEN gives. One record can be a variant of some samples and a block of others."""
    for record in found:
        chrom, pos, ids, line, end = record
        fields = line.rstrip().split(b"\t", 9)
        keys = fields[8].split(b":") if len(fields) == 10 else []
        if b"LEN" not in keys:
            yield record
            continue
        lengths = re.findall(rb"\t(?:[^\t:]*:){%d}([0-9]{1,10})" % keys.index(b"LEN"), b"\t" + fields[9])
        longest = max(map(int, lengths), default=0)
        if not end:
            yield record
        if end or longest:
            yield chrom, pos, ids, line, max(end, pos + longest - 1)


def _indexed(files: FileSet, wanted: Wanted) -> list[Record] | None:
    if not (index_path := search.sound_index(files, wanted)):
        return None

    def fetch(contig: str, first: int, last: int) -> Iterator[Record]:
        for row in tabix.fetch(contig, first - 1, last):
            if not (start := _RECORD_START.match(line := row.encode())):
                raise ValueError(row)
            yield _record(start, line)

    try:
        with pysam.TabixFile(str(files.path), index=str(index_path), encoding="utf-8") as tabix:
            return search.look_up(wanted, tabix.contigs, fetch, _is_snp)
    except (OSError, ValueError):
        return None  # the scan either succeeds or says what is wrong with the file


def _variants(found: list[Record], names: list[str], source: GenotypeSource) -> list[Variant]:
    variants: dict[int, Variant] = {}
    pending = {}
    for number, (chrom, pos, ids, line, end) in enumerate(found):
        fields = line.rstrip().split(b"\t", 8)
        ref, alt, _, filters, info = (text.decode(field) for field in (fields + [b""] * 5)[3:8])
        alleles = records.alleles_of(ref, alt.split(","))
        fixed = records.Fixed(Marker.of(ids, chrom, pos), alleles, filters, info, end)
        if fault := _fault(fields, len(names)):
            variants[number] = fixed.unreadable(fault)
            continue
        calls = fields[8]
        indexes = _bare_calls(calls)
        if indexes is not None:
            variants[number] = records.variant(fixed, indexes, None, source)
        else:
            pending[number] = fixed, _without_leading_phase(calls)
    if pending:
        variants |= zip(pending, _parsed(list(pending.values()), names, source), strict=True)
    return [variants[number] for number in range(len(found))]


def _without_leading_phase(calls: bytes) -> bytes:
    """Since VCF 4.4 a call may start with the phase of its first allele, which older htslib refuses."""
    return calls.replace(b"\t|", b"\t").replace(b"\t/", b"\t")


def _bare_calls(calls: bytes) -> np.ndarray | None:
    """Allele indexes if every call is three characters, such as 0/1 or ./., as in a chip's VCF.

    That needs no parsing, and takes a tenth of htslib's time.
    """
    if not calls.startswith(b"GT\t") or len(calls) % 4 != 2:
        return None
    tabs, first, marks, second = np.frombuffer(calls, np.uint8, offset=2).reshape(-1, 4).T.copy()
    characters = np.stack([first, second])
    digits = characters - ord("0")
    unknown = characters == ord(".")
    separated = (tabs == ord("\t")) & ((marks == ord("/")) | (marks == ord("|")))
    if not separated.all() or not ((digits < 10) | unknown).all():
        return None
    return digits.view(np.int8) + unknown  # a dot is two before the digit 0, and unknown is −1


def _parsed(
    pending: list[tuple[records.Fixed, bytes]], names: list[str], source: GenotypeSource
) -> Iterator[Variant]:
    """Each record comes with its FORMAT and its samples' columns."""
    with tempfile.TemporaryDirectory() as folder:
        picked = Path(folder, "picked.vcf")
        with picked.open("wb") as out:
            out.write(b"%b%b\t%b\n" % (_HEADER, _FIXED, "\t".join(names).encode()))
            for fixed, calls in pending:  # with placeholders, so that nothing but the calls can upset htslib
                out.write(
                    b"1\t1\t.\tN\t%b\t.\t.\t.\t%b\n" % (b",".join([b"N"] * len(fixed.alleles[1:])), calls)
                )
        with closing(cyvcf2.VCF(str(picked))) as reader:
            for fixed, calls in pending:
                try:
                    record = next(reader)
                except Exception:  # cyvcf2 raises nothing narrower
                    yield fixed.unreadable(
                        "a call is not of the form 0/1, or does not fit FORMAT. Correct the record"
                    )
                else:
                    more = None if evidence.FIELDS.isdisjoint(record.FORMAT) else calls
                    yield records.variant(fixed, records.gt_of(record), more, source)


def _fault(fields: list[bytes], samples: int) -> str | None:
    calls = text.occurrences(fields[8], b"\t") if len(fields) > 8 else 0
    if calls != samples:
        return f"the record has {calls:,} calls for {samples:,} samples. Export the file again"
    return "the record holds bytes that are not text. Export the file again" if b"\0" in fields[8] else None
