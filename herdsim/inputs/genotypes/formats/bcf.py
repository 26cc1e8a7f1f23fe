"""BCF."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import cyvcf2
import pysam

from herdsim.findings import HerdsimError
from herdsim.inputs.genotypes.formats import htslib, index, text
from herdsim.inputs.genotypes.formats.samples import sample_table
from herdsim.inputs.genotypes.records import Extract, Listing, Marker, Variant, Wanted
from herdsim.inputs.genotypes.sources import FileSet


def read(files: FileSet, wanted: Wanted) -> Extract:
    htslib.silence()
    with _opened(files.path) as reader:
        samples = sample_table(files.path, reader.samples)
        variants = _indexed(files, wanted)
        if variants is None:
            variants = _variants(index.scan(_records(reader), wanted))
    return Extract("bcf", samples, variants, lambda: _listing(files.path), has_reference=True)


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


def _records(records: Iterable[Any]) -> Iterator[index.Record[Any]]:
    return ((record.CHROM, record.POS, record.ID or ".", record) for record in records)


def _indexed(files: FileSet, wanted: Wanted) -> list[Variant] | None:
    if not (index_path := index.sound_index(files, wanted)):
        return None
    try:
        # The header lists every contig; the index, only those with records.
        with pysam.VariantFile(str(files.path), index_filename=str(index_path)) as file:
            contigs = [str(name) for name in file.index or ()]
        with _opened(files.path) as reader:
            reader.set_index(str(index_path))
            records = index.look_up(
                wanted, contigs, lambda name, pos: _records(reader(f"{name}:{pos}-{pos}"))
            )
            return _variants(records) if contigs and records is not None else None
    except (OSError, ValueError, HerdsimError):
        return None  # the scan either succeeds or says what is wrong with the file


def _variants(records: list[index.Record[Any]]) -> list[Variant]:
    return [
        htslib.variant(
            record, Marker.of(ids, chrom, pos), htslib.alleles_of(record.REF, record.ALT), record.FILTER
        )
        for chrom, pos, ids, record in records
    ]


def _listing(path: Path) -> Listing:
    with _opened(path) as reader:
        yield from index.listing(_records(reader))
