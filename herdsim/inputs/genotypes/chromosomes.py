"""Cattle chromosome names."""

import re
from functools import lru_cache

NOT_AUTOSOMES = ("X", "Y", "MT")
PSEUDOAUTOSOMAL = "XY"
UNPLACED = "0"

_NUMBERED = [*map(str, range(1, 30)), "X"]
# Each assembly numbers its accessions in a run from chromosome 1 to X.
_ACCESSIONS = {
    f"{prefix}{first + offset:06d}": name
    for prefix, first in (
        ("AC_", 158),  # UMD3.1, RefSeq
        ("GK", 1),  # UMD3.1, GenBank
        ("NC_", 37328),  # ARS-UCD1.2 and later, RefSeq
        ("CM", 8168),  # ARS-UCD1.2 and later, GenBank
    )
    for offset, name in enumerate(_NUMBERED)
} | {"NC_016145": "Y", "NC_082638": "Y", "NC_006853": "MT"}
# 30 to 33 are PLINK's numbers for cattle.
_ALIASES = {"30": "X", "31": "Y", "32": "XY", "33": "MT", "M": "MT", "PAR": "XY", "PAR1": "XY", "PAR2": "XY"}
_NAME = re.compile(r"(?:CHROMOSOME|CHROM|CHR|BTA)?[ _.-]?0*([0-9]+|X|Y|XY|MT?|PAR[12]?)(?:\.0)?")
_ACCESSION = re.compile(r"(?:.*\|)?([A-Z]{2}_?[0-9]{6})(?:\.[0-9]+)?\|?")


@lru_cache(maxsize=4096)
def normalise(name: str) -> str:
    """'1' to '29', 'X', 'Y', 'XY' or 'MT', however it is spelt. Other names, such as scaffolds', are kept."""
    name = name.strip()
    if match := _NAME.fullmatch(name.upper()):
        return _ALIASES.get(match[1], match[1])
    if match := _ACCESSION.fullmatch(name.upper()):
        return _ACCESSIONS.get(match[1], name)
    return name
