"""BCF."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import cyvcf2
import pysam

from herdsim.config.genotypes import GenotypeSource
from herdsim.findings import HerdsimError
from herdsim.inputs.genotypes.formats import text
from herdsim.inputs.genotypes.formats.samples import sample_table
from herdsim.inputs.genotypes.formats.vcf import evidence, records, search
from herdsim.inputs.genotypes.sources import FileSet
from herdsim.inputs.genotypes.variants import ANY_OTHER, Extract, Listing, Marker, Variant, Wanted


def read(files: FileSet, wanted: Wanted) -> Extract:
    records.silence()
    with _opened(files.path) as reader:
        samples = sample_table(files.path, reader.samples)
        has_lengths = records.declares_lengths(reader.raw_header)
        variants = None if has_lengths else _indexed(files, wanted)  # not every indexer knows LEN
        if variants is None:
            found = search.scan(files.path, _records(reader, has_lengths), wanted, _is_snp)
            variants = _variants(found, files.source)
        findings = records.header_findings(files.path, reader.raw_header)
    return Extract(
        "bcf", samples, variants, lambda: _listing(files.path), has_reference=True, findings=findings
    )


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with closing(cyvcf2.VCF(str(path))) as reader:
            yield reader
    except HerdsimError:
        raise
    except Exception:  # cyvcf2 raises nothing narrower
        raise HerdsimError(
            f"{path} is truncated or damaged, or names a sample twice: it cannot be read as BCF. "
            f"{text.DAMAGED}"
        ) from None


def _records(found: Iterable[Any], has_lengths: bool = False) -> Iterator[search.Record[Any]]:
    """One record can be a variant of some samples and, by LEN, a reference block of others."""
    for record in found:
        pos = record.POS
        ids = record.ID or "."
        alts = record.ALT
        end = 0
        if not alts or (len(alts) == 1 and alts[0] in ANY_OTHER):
            stated = record.INFO.get("END")
            end = records.block_end(pos, ids, bool(alts), stated if isinstance(stated, int) else 0)
        longest = max(int(record.format("LEN").max()), 0) if has_lengths and "LEN" in record.FORMAT else 0
        if not end:
            yield record.CHROM, pos, ids, record, 0
        if end or longest:
            yield record.CHROM, pos, ids, record, max(end, pos + longest - 1)


def _is_snp(record: Any) -> bool:
    return records.is_snp(record.REF, record.ALT)


def _indexed(files: FileSet, wanted: Wanted) -> list[Variant] | None:
    if not (index_path := search.sound_index(files, wanted)):
        return None
    try:
        # The header lists every contig; the index, only those with records.
        with pysam.VariantFile(str(files.path), index_filename=str(index_path)) as file:
            contigs = [str(name) for name in file.index or ()]
        with _opened(files.path) as reader:
            reader.set_index(str(index_path))

            def fetch(contig: str, first: int, last: int) -> Iterator[search.Record[Any]]:
                return _records(reader(f"{contig}:{first}-{last}"))

            found = search.look_up(wanted, contigs, fetch, _is_snp)
            return _variants(found, files.source) if contigs and found is not None else None
    except (OSError, ValueError, HerdsimError):
        return None  # the scan either succeeds or says what is wrong with the file


def _variants(found: list[search.Record[Any]], source: GenotypeSource) -> list[Variant]:
    variants = []
    for chrom, pos, ids, record, end in found:
        alleles = records.alleles_of(record.REF, record.ALT)
        info = ";".join(f"{key}={_in_text(value)}" for key, value in record.INFO)
        fixed = records.Fixed(Marker.of(ids, chrom, pos), alleles, record.FILTER, info, end)
        # As text, so that one reading of the other fields serves both VCF and BCF.
        more = None if evidence.FIELDS.isdisjoint(record.FORMAT) else str(record).encode().split(b"\t", 8)[8]
        variants.append(records.variant(fixed, records.gt_of(record), more, source))
    return variants


def _in_text(value: object) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_in_text, value))
    return f"{value:.6g}" if isinstance(value, float) else "." if value is None else str(value)


def _listing(path: Path) -> Listing:
    with _opened(path) as reader:
        yield from search.listing(_records(reader))
