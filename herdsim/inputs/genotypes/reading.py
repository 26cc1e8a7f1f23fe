"""Reading every genotype file at the chosen loci."""

from collections.abc import Sequence
from importlib import import_module
from itertools import islice
from pathlib import Path

from herdsim.config.genotypes import GenotypeSource
from herdsim.findings import Finding, HerdsimError
from herdsim.inputs.genotypes.calls import Calls
from herdsim.inputs.genotypes.coding.absent_loci import Searched, absences
from herdsim.inputs.genotypes.coding.between_files import compare
from herdsim.inputs.genotypes.coding.codes import chromosome_fault, code_file
from herdsim.inputs.genotypes.formats import text
from herdsim.inputs.genotypes.sources import FileSet, file_error, file_sets
from herdsim.inputs.genotypes.variants import Extract, Wanted, place_of
from herdsim.loci import Locus


def read_calls(sources: Sequence[GenotypeSource], loci: Sequence[Locus]) -> Calls:
    """Coded calls, by file in order of path. Faults become findings, so that all are seen at once."""
    sets, findings = file_sets(sources)
    all_read = not findings
    autosomal = []
    for locus in loci:
        if fault := chromosome_fault(locus.chrom):
            findings.append(Finding("error", "locus_unreadable", f"Locus {locus.name}: {fault}.", locus.name))
        else:
            autosomal.append(locus)

    # A locus with neither an ID nor a position is known by status alone.
    placed = [locus for locus in autosomal if locus.variant_id or place_of(locus)]
    files = []
    for one in sets:
        try:
            files.append(_search(one, placed))
            findings += files[-1].coded.findings
        except (HerdsimError, OSError) as error:
            findings.append(file_error(error, one.path))
            all_read = False
    if files:
        findings += compare([file.coded for file in files], placed)
        findings += absences(files, placed, all_read)
    absent = {f.locus: f.message for f in findings if f.locus and f.topic == "locus_not_found"}
    for locus in autosomal if files else ():
        if locus not in placed:
            absent[locus.name] = (
                f"Locus {locus.name} cannot be looked up in the genotype files: "
                "give its variant_id, or both chrom and pos, in the loci table."
            )
    findings = [finding for finding in dict.fromkeys(findings) if finding.topic != "locus_not_found"]
    return Calls([file.coded.calls for file in files], findings, absent)


def _search(files: FileSet, loci: Sequence[Locus]) -> Searched:
    # Imported on demand: each format's library takes longer to load than most files take to read.
    name = f"plink.{files.plink}" if files.plink else _format(files.path)
    reader = import_module(f"herdsim.inputs.genotypes.formats.{name}")
    extract: Extract = reader.read(files, Wanted(loci))
    if files.source.min_gc_score and not extract.has_scores:
        raise HerdsimError(
            f"{files.path} has no GC scores. Remove `min_gc_score` from its entry in `genotypes`."
        )
    return Searched(code_file(files, extract, loci), extract.listing, extract.has_positions)


def _format(path: Path) -> str:
    with text.decompressed(path) as stream:
        start = stream.read(4)
    if start == b"BCF\x02":
        return "vcf.bcf"
    if start.startswith(b"\x6c\x1b"):
        raise HerdsimError(
            f"{path} is a PLINK binary file. Its name must end in .bed or .pgen, uncompressed."
        )
    opening = [line for _, line in islice(text.opening_lines(path), 1)]
    if not opening:
        raise HerdsimError(f"{path} is empty. {text.DAMAGED}")
    is_vcf = opening[0].startswith((b"##", b"#CHROM")) or ".vcf" in path.suffixes[-2:]
    return "vcf.plain" if is_vcf else "lab"
