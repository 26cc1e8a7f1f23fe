"""The calls that are missing at a locus, over all files: why, and whether they are the non-carriers'."""

from collections.abc import Iterator, Sequence

import numpy as np

from herdsim.findings import Finding, counted, some
from herdsim.inputs.genotypes.coding.codes import Coded, LocusInFile
from herdsim.inputs.genotypes.coding.reference_blocks import UNSEEN_REFERENCE
from herdsim.inputs.genotypes.dropped import EXPLANATIONS
from herdsim.loci import MISSING, Locus


def account(files: Sequence[Coded], loci: Sequence[Locus]) -> Iterator[Finding]:
    """One finding for each locus and cause, however many files there are: a gVCF holds one animal."""
    for locus in loci:
        readings = [file.readings[locus.name] for file in files if locus.name in file.readings]
        for reason, why in EXPLANATIONS.items():
            if hit := [reading for reading in readings if reading.dropped[reason]]:
                count = sum(r.dropped[reason] for r in hit)
                total = sum(len(r.codes) for r in hit)
                message = f"{_where(hit, locus)}: {count:,} of {total:,} calls treated as missing: {why}."
                yield Finding("warning", reason, message, locus.name)
        if empty := [reading for reading in readings if reading.codes.max() == MISSING]:
            yield Finding(
                "warning", "no_calls", f"{_where(empty, locus)}: every call is missing.", locus.name
            )
        if blind := [reading for reading in readings if reading.reference == UNSEEN_REFERENCE]:
            message = (
                f"{_where(blind, locus)}: the position is inside a reference block, and no VCF has a record "
                f"there to show its letters. {locus.allele} is taken not to be the reference allele, so none "
                "of these animals has it. Check that, and that the position is from the files' assembly."
            )
            yield Finding("major", "reference_unseen", message, locus.name)
        yield from _only_carriers(locus, [file for file in files if not file.is_gvcf])


def _where(readings: list[LocusInFile], locus: Locus) -> str:
    return f"{some((reading.path for reading in readings), 3)}, locus {locus.name}"


def _only_carriers(locus: Locus, files: Sequence[Coded]) -> Iterator[Finding]:
    """A file of variant sites alone leaves out whoever has two reference alleles."""
    suspects = [file.readings[locus.name] for file in files if locus.name in file.readings]
    suspects = [
        r for r in suspects if r.reference or 2 * np.count_nonzero(r.codes == MISSING) >= len(r.codes)
    ]
    suspects = [r for r in suspects if r.codes.max() != MISSING and not _has_plain_homozygote(locus, r)]
    if not suspects:
        return
    carriers = sum(int(np.count_nonzero(reading.codes == 0)) for reading in suspects)
    called = sum(int(np.count_nonzero(reading.codes != MISSING)) for reading in suspects)
    # Calls that were dropped for a reason have their own finding, but a merge's fillings were never calls.
    missing = sum(len(r.codes) - r.dropped.total() + r.dropped["filled_in"] for r in suspects) - called
    if most := max((len(reading.codes) for reading in suspects if reading.reference), default=0):
        tested = {name for file in files if locus.name in file.readings for name in _few_samples(file, most)}
        lacking = (f for f in files if f.calls.format in ("vcf", "bcf") and locus.name not in f.readings)
        missing += len({name for file in lacking for name in _few_samples(file, most)} - tested)
    # Where the other allele is merely near fixation, heterozygotes and missing calls are both few.
    if 2 * carriers < called or 9 * missing < called:
        return
    # Nothing in a chip's file suggests such a history, so chance must be ruled out.
    if not most and (called < 2 or missing < max(called, 6)):
        return
    cause = (
        "Files that hold only each sample's variant sites look like this, merged or not: a site that is "
        "absent is not a call. Give the gVCFs, or call all samples together at this site"
        if most
        else "The file probably comes from a list of carriers, or from a merge of variant-only VCFs. Give "
        "the calls of the free animals too"
    )
    message = (
        f"{_where(suspects, locus)}: only carriers are called ({counted(called, 'sample')}, with no call for "
        f"{missing:,} more), so these calls give no frequency. {cause}."
    )
    yield Finding("major", "only_carriers_called", message, locus.name)


def _few_samples(file: Coded, most: int) -> list[str]:
    """A larger file that lacks the site is another chip, not one of a set of variant-only files."""
    samples = file.calls.samples
    return samples["sample_id"].to_list() if samples.height <= most else []


def _has_plain_homozygote(locus: Locus, reading: LocusInFile) -> bool:
    """One with two reference alleles; where the file does not say which that is, with the commoner one."""
    if not reading.reference:
        heterozygous = np.count_nonzero(reading.codes == 0)
        return any(3 * np.count_nonzero(reading.codes == code) > heterozygous for code in (1, -1))
    is_named = reading.reference == locus.allele.strip().upper()
    return bool((reading.codes == (-1 if is_named == (locus.goal == "eliminate") else 1)).any())
