"""A bull catalogue's carrier status columns → copies of the named allele."""

import re

import polars as pl

from herdsim.config import Config
from herdsim.inputs.tables.headings import plain
from herdsim.inputs.tables.table import NO_VALUE, Table
from herdsim.loci import Locus

COPIES = {"free": 0, "carrier": 1, "homozygous": 2, "unknown": None}
_SPELLINGS = {
    "free": "free f clear noncarrier notcarrier nc normal negative testedfree tl tv ty td tm",
    "carrier": "carrier c heterozygous heterozygote het testedcarrier bl cv by dp mf",
    "homozygous": "homozygous homozygote affected",
    "unknown": "untested nottested nt u pending",
}
_WORDS = {word: COPIES[status] for status, words in _SPELLINGS.items() for word in words.split()}
_CODINGS = {
    # CDCB's 3 is a suspect carrier, and its 4 a probable carrier that may be homozygous.
    "cdcb": {"0": 0, "1": 1, "2": 2, "3": 1, "4": 1},
    "copies": {"0": 0, "1": 1, "2": 2},
}
_SUFFIXES = {"f": 0, "c": 1, "t": 0, "s": 2}
_NUMBER = re.compile(r"[+-]?\d+(?:[.,]0+)?")
_REMEDY = "Write carrier or free, or say what the codes mean, as in `status_coding: {N: free, Y: carrier}`."
_UNDECLARED = (
    "numbers, whose meaning differs between publishers (set `status_coding` to cdcb, to copies for the "
    "count of the named allele, or to herdsim for −1, 0, 1)"
)


def read_status(table: Table, column: str, locus: Locus, config: Config, alleles: set[str]) -> pl.Series:
    """herdsim's codes as Int8, null where unknown. `alleles` are those that the genotype files have there."""
    coding = config.status_coding
    own = {_key(code): COPIES[status] for code, status in coding.items()} if isinstance(coding, dict) else {}
    blanks = NO_VALUE - own.keys()
    values = table.distinct(column, blanks)
    others = [value for value in values if _key(value) not in own]
    prefixes = {parts[0] for value in others if (parts := _suffixed(value, locus))}
    letters = {letter for value in others for letter in _pair(value) or ()}
    sign = 1 if locus.goal == "eliminate" else -1

    def copies(value: str) -> int | None:
        key = _key(value)
        if key in own:
            return own[key]
        if _NUMBER.fullmatch(key):
            if not isinstance(coding, str):
                raise ValueError(_UNDECLARED)
            meanings = _CODINGS.get(coding) or {str(code): 1 - sign * code for code in (-1, 0, 1)}
            if key not in meanings:
                raise ValueError(f"not a code of `status_coding: {coding}`")
            return meanings[key]
        if pair := _pair(value):
            known = alleles if locus.allele in alleles and len(alleles) > 1 else letters
            if locus.allele not in known or not letters <= known or len(letters | {locus.allele}) > 2:
                raise ValueError(f"genotypes that do not fit the locus's allele {locus.allele}")
            return pair.count(locus.allele)
        if plain(value) in _WORDS:
            return _WORDS[plain(value)]
        if parts := _suffixed(value, locus):
            if len(prefixes) > 1:
                raise ValueError("codes of more than one defect")
            return _SUFFIXES[parts[1]]
        raise ValueError("not a status that herdsim knows")

    named = table.parse(column, copies, pl.Int8, _REMEDY, blanks=blanks)
    if coding == "cdcb" and (suspect := [value for value in values if _key(value) in ("3", "4")]):
        problem = "suspected carriers, counted as carriers"
        table.report(table.text(column).is_in(suspect), column, problem, "", "suspect_status", "warning")
    return (1 - named) * sign


def _key(value: str) -> str:
    text = value.replace("−", "-").casefold()
    return re.sub(r"^\+|[.,]0+$", "", text) if _NUMBER.fullmatch(text) else text


def _pair(value: str) -> tuple[str, ...] | None:
    """C/T, but not CT: TC and CC are also status codes."""
    match = re.fullmatch(r"([ACGTBID]+)[/|]([ACGTBID]+)", value.upper())
    return match.groups() if match else None


def _suffixed(value: str, locus: Locus) -> tuple[str, str] | None:
    """BLC or HH1F as the defect and the letter. T (tested free) and S (homozygous) follow haplotypes only."""
    word = plain(value)
    prefix, suffix = word[:-1], word[-1:]
    haplotype = re.fullmatch(r"[a-z]{2}\d", prefix)
    defect = haplotype or re.fullmatch(r"[a-z]{2}|hcd|hmw", prefix) or prefix == plain(locus.name)
    return (prefix, suffix) if defect and suffix in list("fcts" if haplotype else "fc") else None
