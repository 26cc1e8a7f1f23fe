"""Reading every genotype file at the chosen loci."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from herdsim.config.genotypes import GenotypeSource
from herdsim.findings import Finding, HerdsimError
from herdsim.inputs.genotypes.calls import Calls
from herdsim.inputs.genotypes.coding import absent_loci, between_files, missing_calls, reference_blocks
from herdsim.inputs.genotypes.coding.allele_meaning import AlleleMeaning, meaning_of
from herdsim.inputs.genotypes.coding.codes import Coded, chromosome_fault, code_file
from herdsim.inputs.genotypes.coding.respelling import respelt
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
    files, autosomal = _code_files(sets, autosomal, findings)
    findings += missing_calls.account(files, autosomal)
    findings += between_files.compare(files, autosomal)
    absent = absent_loci.not_found(files, autosomal, findings) if files else {}
    findings += absent_loci.gaps(files, autosomal)
    return Calls([file.calls for file in files], list(dict.fromkeys(findings)), absent)


def _code_files(
    sets: list[FileSet], loci: list[Locus], findings: list[Finding]
) -> tuple[list[Coded], list[Locus]]:
    """The files that could be read, and the loci whose alleles are not in doubt."""
    coded: dict[FileSet, Coded] = {}

    @contextmanager
    def reading(files: FileSet) -> Iterator[None]:
        try:
            yield
        except (HerdsimError, OSError) as error:
            findings.append(file_error(error, files.path))
        findings.extend(coded[files].findings if files in coded else ())

    # A file of SNPs is coded at once. Any other waits until all have shown what the letters at the loci are.
    waiting: dict[FileSet, Extract] = {}
    records: dict[FileSet, list[Variant]] = {}
    for files in sets:
        with reading(files):
            extract = _extract(files, loci)
            if extract.has_reference:
                records[files] = [variant.without_samples() for variant in extract.variants]
            if _needs_other_files(extract, loci):
                waiting[files] = extract
            else:
                coded[files] = code_file(files, extract, loci, {})
            del extract  # before the next is read

    meanings = _meanings(loci, records, findings) if waiting else {}
    loci = [locus for locus in loci if locus.name in meanings or not waiting]
    gvcfs = {files: extract for files, extract in waiting.items() if reference_blocks.is_gvcf(extract)}
    for files, extract in waiting.items():
        if files not in gvcfs:
            with reading(files):
                coded[files] = code_file(files, extract, loci, meanings)
    if gvcfs:
        vcfs = [variants for files, variants in records.items() if not files.plink]
        models = {locus.name: _model(locus, vcfs, meanings[locus.name]) for locus in loci}
        placed = [reference_blocks.placed(locus, models[locus.name]) for locus in loci]
        for files, extract in gvcfs.items():
            with reading(files):
                complete = extract if placed == loci else _extract(files, placed)
                coded[files] = code_file(files, complete, placed, meanings, models)
    return [coded[files] for files in sets if files in coded], loci


def _needs_other_files(extract: Extract, loci: list[Locus]) -> bool:
    if reference_blocks.is_gvcf(extract):
        return True
    spelt_out = [variant for variant in extract.variants if variant.first_is_reference]
    if spelt_out and any(locus.ref_allele and len(locus.ref_allele) != len(locus.allele) for locus in loci):
        return True
    return not all(variant.is_snp for variant in spelt_out)


def _meanings(
    loci: list[Locus], records: dict[FileSet, list[Variant]], findings: list[Finding]
) -> dict[str, AlleleMeaning]:
    # An allele map has put a file's letters into the loci table's already.
    by_path = {str(files.path): found for files, found in records.items() if not files.source.allele_map}
    meanings = {}
    for locus in loci:
        try:
            meanings[locus.name], remarks = meaning_of(locus, by_path)
        except HerdsimError as error:
            remarks = [Finding("error", "locus_unreadable", f"Locus {locus.name}: {error}.", locus.name)]
        findings += remarks
    return meanings


def _model(locus: Locus, files: list[list[Variant]], meaning: AlleleMeaning) -> Variant | None:
    records = (record for variants in files for record in respelt(locus, variants, meaning))
    return reference_blocks.spelt_out(locus, records)


def _extract(files: FileSet, loci: Sequence[Locus]) -> Extract:
    wanted = Wanted(loci)
    # Imported on demand: each format's library takes longer to load than most files take to read.
    reader = import_module(f"herdsim.inputs.genotypes.formats.{reader_of(files, wanted)}")
    extract: Extract = reader.read(files, wanted)
    source = files.source
    has_reads = extract.format in ("vcf", "bcf")
    for key, applies, lack in (
        ("min_gc_score", extract.has_scores, "has no GC scores"),
        ("min_depth", has_reads, "is not a VCF or BCF, so it has no depths"),
        ("min_gq", has_reads, "is not a VCF or BCF, so it has no genotype qualities"),
        ("sample_column", extract.id_columns, "has no columns of IDs to choose from"),
    ):
        if getattr(source, key) and not applies:
            raise HerdsimError(f"{files.path} {lack}. Remove `{key}` from its entry in `genotypes`.")
    return extract
