"""Whether the files mean the same thing by a locus's letters. One file alone often cannot show it."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from herdsim.findings import Finding, Severity, some
from herdsim.inputs.genotypes.coding.alleles import complement, named_allele, same_on_both_strands
from herdsim.inputs.genotypes.coding.changes import BASES
from herdsim.inputs.genotypes.coding.codes import Coded, LocusInFile
from herdsim.inputs.genotypes.coding.sites import ASSEMBLIES
from herdsim.loci import MISSING, Locus

_Remark = tuple[Severity, str, str]
_CALLS_TO_COMPARE = 10
_OPPOSITE_MEANS = 0.4  # mean codes beyond ± this are frequencies under 30% and over 70%


def compare(files: Sequence[Coded], loci: Sequence[Locus]) -> Iterator[Finding]:
    for locus in loci:
        readings = [one for file in files if (one := file.readings.get(locus.name)) and one.site.alleles]
        for check in (_alphabets, _monomorphic, _strand, _identity):
            for severity, topic, message in check(named_allele(locus), readings):
                yield Finding(severity, topic, f"Locus {locus.name}: {message}.", locus.name)


def _alphabets(allele: str, readings: list[LocusInFile]) -> Iterator[_Remark]:
    first = {reading.site.alleles: reading for reading in reversed(readings)}
    whole = [reading for reading in readings if len(reading.site.alleles) > 1]
    whole = [reading for reading in whole if reading is first[reading.site.alleles]]
    for a, b in combinations(whole, 2):
        if ("B" in a.site.alleles) != ("B" in b.site.alleles):
            message = (
                f"the letters are {a} but {b}. Illumina's allele A need not be adenine: "
                "give the A/B file an `allele_map`"
            )
            yield "error", "letters_disagree", message
            return
    for a, b in combinations(whole, 2):
        if set(a.site.alleles) & set(b.site.alleles) == {allele}:
            if len({_gain(allele, a), _gain(allele, b)} - {None}) == 2:
                message = (
                    f"the letters are {a} but {b}, so {allele} is not one allele. If they are one variant, "
                    "give one file an `allele_map`; if not, remove the other variant from its file"
                )
                yield "error", "letters_disagree", message
                return
            message = (
                f"the letters are {a} but {b}. {allele} is counted in both; check that they are one variant"
            )
            yield "major", "letters_disagree", message
            return


def _gain(allele: str, reading: LocusInFile) -> int | None:
    """How many bases longer the allele is than the other, where a file spells out exactly two."""
    letters = reading.site.alleles
    if len(letters) != 2 or not all(map(BASES.fullmatch, letters)):
        return None
    return 2 * len(allele) - sum(map(len, letters))


def _monomorphic(allele: str, readings: list[LocusInFile]) -> Iterator[_Remark]:
    whole = [reading for reading in readings if len(reading.site.alleles) > 1]
    lone = [reading for reading in readings if len(reading.site.alleles) == 1]
    known = {letter for reading in whole for letter in reading.site.alleles}
    seen = {reading.site.alleles[0] for reading in lone}
    if not whole and len(seen - {allele}) > 1:
        message = (
            f"every animal has {some(lone)}, and the loci table names {allele}. "
            "The files cannot all be on its strand: give an `allele_map` to those that are not"
        )
        yield "error", "letters_disagree", message
        return
    for letter in sorted(seen):
        paths = some(reading.path for reading in lone if reading.site.alleles == (letter,))
        fact = f"the site is monomorphic in {paths}: every called animal has two copies of {letter}"
        if whole and letter not in known:
            cause = f" Its complement {complement(letter)} would fit." if complement(letter) in known else ""
            message = f"{fact}, but the letters are {whole[0]}.{cause} Give one of the files an `allele_map`"
            yield "error", "letters_disagree", message
        elif whole:
            yield "note", "monomorphic", f"{fact}, which fits {whole[0]}"
        elif letter == complement(allele):
            message = (
                f"{fact}, so none is counted as having {allele}. But {letter} is the complement "
                f"of {allele}: if the file is on the other strand, they all have it. Check the strand"
            )
            yield "major", "monomorphic", message
        else:
            message = (
                f"{fact}. A wrong strand or a wrong letter would look the same: check the allele {allele}"
            )
            yield "warning", "monomorphic", message


def _strand(allele: str, readings: list[LocusInFile]) -> Iterator[_Remark]:
    letters = sorted({letter for reading in readings for letter in reading.site.alleles})
    if not same_on_both_strands(letters) or len(letters) < 2:
        return
    fact = f"{'/'.join(letters)} reads the same on both strands"
    strands = {reading.coding: reading.path for reading in readings if reading.coding not in (None, "mapped")}
    if len(strands) > 1:
        codings = some(f"{path} is in {coding} coding" for coding, path in strands.items())
        yield "error", "strand_ambiguous", f"{fact}, and {codings}. Bring them to one with an `allele_map`"
        return
    means = {}
    for reading in readings if len(readings) > 1 else ():
        if len(called := reading.codes[reading.codes != MISSING]) >= _CALLS_TO_COMPARE:
            means[reading.path] = called.mean()
    if means and min(means.values()) < -_OPPOSITE_MEANS and max(means.values()) > _OPPOSITE_MEANS:
        common, *_, rare = sorted(means, key=means.__getitem__)
        message = (
            f"{fact}, and the unwanted allele is common in {common} but rare in {rare}. "
            "If one is on the other strand, give it an `allele_map`"
        )
        yield "major", "strand_ambiguous", message
    elif unsure := [reading.path for reading in readings if reading.coding != "mapped"]:
        message = (
            f"{fact}, so a wrong strand cannot be seen. {allele} is taken as written in {some(unsure)}: "
            "check that the loci table uses the same strand"
        )
        yield "warning", "strand_ambiguous", message


def _identity(allele: str, readings: list[LocusInFile]) -> Iterator[_Remark]:
    places = {f"{r.site.chrom}:{r.site.pos}": r.path for r in reversed(readings) if r.site.pos}
    ids = {r.site.variant_id: r.path for r in reversed(readings) if r.site.variant_id}
    for names, verb in ((places, "is at"), (ids, "is called")):
        if len(names) > 1:
            where = some(sorted(f"{name} in {path}" for name, path in names.items()))
            message = f"it {verb} {where}. {ASSEMBLIES}; check that this is one variant"
            yield "warning", "sites_differ", message
