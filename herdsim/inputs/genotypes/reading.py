"""Reading every genotype file at the chosen loci."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from herdsim.config.genotypes import GenotypeSource
from herdsim.findings import Finding, HerdsimError
from herdsim.inputs.genotypes.calls import Calls
from herdsim.inputs.genotypes.coding import absent_loci, between_files, missing_calls, reference_blocks
from herdsim.inputs.genotypes.coding.codes import Coded, chromosome_fault, code_file
from herdsim.inputs.genotypes.formats.detection import reader_of
from herdsim.inputs.genotypes.sources import FileSet, file_error, file_sets
from herdsim.inputs.genotypes.variants import Extract, Variant, Wanted
from herdsim.loci import Locus


def read_calls(sources: Sequence[GenotypeSource], loci: Sequence[Locus]) -> Calls:
    """Coded calls, by file in order of path. Faults become findings, so that all are seen at once."""
    sets, findings = file_sets(sources)
    autosomal = []
    for locus in loci:
        if fault := chromosome_fault(locus.chrom):
            findings.append(Finding("error", "locus_unreadable", f"Locus {locus.name}: {fault}.", locus.name))
        else:
            autosomal.append(locus)
    files = _code_files(sets, autosomal, findings)
    findings += missing_calls.account(files, autosomal)
    findings += between_files.compare(files, autosomal)
    absent = absent_loci.not_found(files, autosomal, findings) if files else {}
    findings += absent_loci.gaps(files, autosomal)
    return Calls([file.calls for file in files], list(dict.fromkeys(findings)), absent)


def _code_files(sets: list[FileSet], loci: list[Locus], findings: list[Finding]) -> list[Coded]:
    coded: dict[FileSet, Coded] = {}

    @contextmanager
    def reading(files: FileSet) -> Iterator[None]:
        try:
            yield
        except (HerdsimError, OSError) as error:
            findings.append(file_error(error, files.path))
        findings.extend(coded[files].findings if files in coded else ())

    # A gVCF waits until every file has shown what the letters at the loci are.
    gvcfs: dict[FileSet, Extract] = {}
    records: list[Variant] = []
    for files in sets:
        with reading(files):
            extract = _extract(files, loci)
            if extract.format in ("vcf", "bcf"):
                records += [variant.without_samples() for variant in extract.variants]
            if reference_blocks.is_gvcf(extract):
                gvcfs[files] = extract
            else:
                coded[files] = code_file(files, extract, loci)
            del extract  # before the next is read
    if gvcfs:
        models = {locus.name: reference_blocks.spelt_out(locus, records) for locus in loci}
        placed = [reference_blocks.placed(locus, models[locus.name]) for locus in loci]
        for files, extract in gvcfs.items():
            with reading(files):
                complete = extract if placed == loci else _extract(files, placed)
                coded[files] = code_file(files, complete, placed, models)
    return [coded[files] for files in sets if files in coded]


def _extract(files: FileSet, loci: Sequence[Locus]) -> Extract:
    wanted = Wanted(loci)
    # Imported on demand: each format's library takes longer to load than most files take to read.
    reader = import_module(f"herdsim.inputs.genotypes.formats.{reader_of(files, wanted)}")
    extract: Extract = reader.read(files, wanted)
    source, has_reads = files.source, extract.format in ("vcf", "bcf")
    for key, applies, lack in (
        ("min_gc_score", extract.has_scores, "has no GC scores"),
        ("min_depth", has_reads, "is not a VCF or BCF, so it has no depths"),
        ("min_gq", has_reads, "is not a VCF or BCF, so it has no genotype qualities"),
        ("sample_column", extract.id_columns, "has no columns of IDs to choose from"),
    ):
        if getattr(source, key) and not applies:
            raise HerdsimError(f"{files.path} {lack}. Remove `{key}` from its entry in `genotypes`.")
    return extract
