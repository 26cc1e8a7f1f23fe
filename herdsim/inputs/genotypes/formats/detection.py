"""Which reader a file is for. Formats that are known but cannot be read are refused by name."""

import re
from itertools import islice
from pathlib import Path

from herdsim.findings import HerdsimError
from herdsim.inputs.compression import unpacked
from herdsim.inputs.genotypes.formats import text
from herdsim.inputs.genotypes.formats.lab.layout import read_layout
from herdsim.inputs.genotypes.sources import FileSet
from herdsim.inputs.genotypes.variants import Wanted

_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
AXIOM_HEADER = re.compile(rb'(?!#)(.*[\t,;])?[ "]*probe[ _]?set[ _]?(id|name)?[ "]*[\t,;\n]', re.IGNORECASE)
_TITLE_LINES = 5
_FIMPUTE_HEADER = re.compile(rb"\s*(animal_?)?id\s+chip\b", re.IGNORECASE)
# An ID, FImpute's chip number, and a digit for each SNP or BLUPF90's dosages of four characters.
_DIGITS = re.compile(rb"\s*\S+\s+([0-9]{1,2}\s+)?([0-9]{3,}|(?:[0-2]\.[0-9]{2}){2,})\s*")
_TO_PLINK = "Convert it with plink2, which keeps the dosages and the alleles"


def reader_of(files: FileSet, wanted: Wanted) -> str:
    """The module under `formats`."""
    path = files.path
    if files.plink:
        return f"plink.{files.plink}"
    if path.suffix.lower() in _WORKBOOKS:
        return "lab.workbook"
    if path.name.lower().endswith((".bgen", ".gen", ".gen.gz")):
        kind = "bgen" if path.suffix.lower() == ".bgen" else "gen"
        raise HerdsimError(
            f"{path} is in the Oxford format, which herdsim does not read. {_TO_PLINK}: "
            f"`plink2 --cow --{kind} FILE ref-first --sample FILE.sample --make-pgen` (or ref-last)."
        )
    with unpacked(path) as file:
        start = file.read(4)
    if start == b"BCF\x02":
        return "vcf.bcf"
    if start.startswith(b"\x6c\x1b"):
        raise HerdsimError(
            f"{path} is a PLINK binary file. Its name must end in .bed or .pgen, uncompressed."
        )
    opening = [line for _, line in islice(text.opening_lines(path), 4)]
    if not opening:
        raise HerdsimError(f"{path} is empty. {text.DAMAGED}")
    if opening[0].startswith((b"##fileformat=VCF", b"#CHROM")):
        return "vcf.plain"
    body = (line for _, line in text.opening_lines(path) if not line.lstrip(b'"').startswith(b"#"))
    if any(map(AXIOM_HEADER.match, islice(body, _TITLE_LINES))):
        return "lab.axiom"
    if opening[0].startswith(b"##") or ".vcf" in path.suffixes[-2:]:
        return "vcf.plain"
    _refuse_digits(path, opening)
    return f"lab.{read_layout(path, wanted).kind}"


def _refuse_digits(path: Path, opening: list[bytes]) -> None:
    headed = not _DIGITS.fullmatch(opening[0])
    rows = [match for line in opening[headed:] if (match := _DIGITS.fullmatch(line))]
    is_fimpute = _FIMPUTE_HEADER.match(opening[0])
    if not is_fimpute and (not rows or len(rows) < len(opening) - headed):
        return
    # A list of IDs and birth years has the same shape, but not just these digits.
    if not is_fimpute and any(b"." not in row[2] and row[2].strip(b"0123459") for row in rows):
        return
    name = "an FImpute" if is_fimpute or rows[0][1] else "a BLUPF90"
    raise HerdsimError(
        f"{path} looks like {name} genotype file: an ID, then a digit for each SNP. It does not say which "
        "SNP a digit is, or which allele it counts. Give the FinalReport, PLINK set or VCF that it was made "
        "from, or convert it to a PLINK .ped (0 is A A; 1, 3 or 4 is A B; 2 is B B; any other is 0 0) with a "
        ".map of its SNPs in order. docs/genotype-files.md has the command, under 'Digit strings'."
    )
