"""The loci table → the loci of a run."""

import re
from dataclasses import replace
from itertools import pairwise

import polars as pl

from herdsim.config import Config
from herdsim.findings import Finding, some
from herdsim.inputs.genotypes.calls import Calls
from herdsim.inputs.genotypes.chromosomes import normalise
from herdsim.inputs.tables.dispensable import ColumnFault, read_sparing
from herdsim.inputs.tables.headings import plain
from herdsim.inputs.tables.numbers import numbers, whole_numbers
from herdsim.inputs.tables.reading import read_table
from herdsim.inputs.tables.table import Table
from herdsim.limits import MAX_LOCI
from herdsim.loci import Locus

COLUMNS = {
    "locus": ["locus name", "name"],
    "allele": ["named allele"],
    "ref_allele": ["reference allele"],
    "variant_id": ["snp", "snp id", "snp name", "marker", "marker id", "marker name", "rsid"],
    "chrom": ["chr", "chromosome", "bta"],
    "pos": ["position", "bp"],
    "goal": [],
    "effect": [],
    "cost": [],
    "penetrance": [],
    "target": [],
    "code": ["status code"],
    "merit_effect": ["effect on merit"],
}
GOALS = {"eliminate": "remove", "introduce": "introgress"}
EFFECTS = {"neutral": "none", "embryo_lethal": "embryonic_lethal", "calf_lethal": ""}
CLOSE = 10_000_000  # base pairs; about 10 cM in cattle


def read_loci(config: Config, frame: pl.DataFrame | None = None) -> tuple[list[Locus], list[Finding]]:
    """The rows that are valid, by name, and what is wrong with the others."""
    findings: list[Finding] = []
    if frame is None and config.loci is None:
        message = "The config names no loci table. Add `loci: FILE`, with columns locus, allele, variant_id."
        return [], [Finding("error", "no_loci", message)]

    def read(config: Config, findings: list[Finding]) -> list[Locus]:
        return _loci(config, findings, frame)

    return read_sparing(config, "loci", read, _means_something_else, findings), findings


def _means_something_else(fault: ColumnFault) -> bool:
    """As a gene's name under `target`, or a catalogue number under `code`."""
    return fault.throughout and (fault.column in ("code", "ref_allele") or fault.topic == "not_a_target")


def _loci(config: Config, findings: list[Finding], frame: pl.DataFrame | None) -> list[Locus]:
    table = read_table(config, "loci", COLUMNS, ("locus", "allele"), findings, frame)
    if table is None:
        return []
    if len(table) > MAX_LOCI:
        message = (
            f"{table.source}: {len(table):,} loci, above the limit of {MAX_LOCI:,}. "
            "List only the loci to be simulated, or split them over several runs."
        )
        findings.append(Finding("error", "limit", message))
        return []
    rows = _parse(table, config).filter(~table.refused).sort("name")
    return [Locus(**row) for row in rows.iter_rows(named=True)]


def _parse(table: Table, config: Config) -> pl.DataFrame:
    table.check_key("locus")
    name = table.text("locus")
    table.report(
        name.str.contains(r";|^\*$|^\^.*\$$") | (name == "animal_id"),
        "locus",
        "a name that the output tables cannot hold",
        "Choose one without ';' that is not animal_id, * or a ^pattern$.",
        "bad_value",
    )
    allele = table.text("allele")
    table.report(allele.is_null(), "allele", "empty", "Give its letters, such as T.", "bad_value")
    table.report(
        allele.str.contains(r"^(?i:true|false|.+[/|>,;\s].+)$"),
        "allele",
        "not one allele",
        "Give the letters of the allele to eliminate or introduce, such as T.",
        "bad_value",
    )
    rows = pl.DataFrame(
        {
            "name": name,
            "allele": allele.str.to_uppercase().zip_with(allele.str.contains("^[a-zA-Z]+$"), allele),
            "ref_allele": table.parse(
                "ref_allele", _bases, pl.String, "Give REF as a VCF has it, such as CT."
            ),
            "variant_id": table.parse("variant_id", str, pl.String, ""),
            "chrom": table.parse("chrom", normalise, pl.String, ""),
            "pos": whole_numbers(table, "pos", config.decimal_mark, 1, 2**31 - 1),
            "goal": table.words("goal", GOALS).fill_null("eliminate"),
            "effect": table.words("effect", EFFECTS).fill_null("neutral"),
            "cost": numbers(table, "cost", config.decimal_mark, 0),
            "penetrance": numbers(
                table, "penetrance", config.decimal_mark, 0, 1, "Give a share from 0 to 1, such as 0.8."
            ).fill_null(1.0),
            "code": table.parse("code", _code, pl.String, "Give one, such as BL or HH1."),
            "target": _targets(table, config),
            "merit_effect": numbers(
                table,
                "merit_effect",
                config.decimal_mark,
                -1e9,
                1e9,
                "Give the points of merit that each copy of the allele adds, such as 20 or -20.",
            ),
        }
    )
    for column, default in (("goal", "eliminate"), ("effect", "neutral")):
        if column in table:
            blank = table.categories(column).is_null() & ~table.refused
            table.report(blank, column, f"empty, so taken as {default}", "", "locus_defaults", "note")
    table.report(
        (rows["goal"] == "introduce") & (rows["target"] > 0.5),
        "target",
        "read, like `thresholds`, as the frequency that the other alleles must fall to",
        "For a wanted allele to reach 90%, write 0.1.",
        "target_of_wanted",
        "major",
    )
    # A locus may have no place at all, if statuses cover it.
    table.report(
        ~table.refused & rows["chrom"].is_null() & rows["pos"].is_not_null(),
        "locus",
        "not said where it is",
        "Give its variant_id, or both chrom and pos.",
        "bad_value",
    )
    table.report(
        ~table.refused & (rows["effect"] == "neutral") & (rows["penetrance"] != 1),
        "penetrance",
        "given for a locus that is not lethal",
        "Set its effect to embryo_lethal or calf_lethal, or leave penetrance empty.",
        "bad_value",
    )
    return rows


def _targets(table: Table, config: Config) -> pl.Series:
    remedy = "Give a frequency from 0 to 1, such as 0.05 or 5%."
    if all(value[0].isalpha() for value in table.distinct("target")):
        table.report(
            table.categories("target").is_not_null(), "target", "not a number", remedy, "not_a_target"
        )
        return table.nulls(pl.Float64)
    return numbers(table, "target", config.decimal_mark, 0, 1, remedy)


def _bases(value: str) -> str | None:
    """None for a chip's letters and symbolic alleles, which tell no two indels apart."""
    if re.fullmatch("[ACGTN]+", value.upper()):
        return value.upper()
    if re.fullmatch("[BDI]|INS|DEL|<.+>", value.upper()):
        return None
    raise ValueError("not a sequence of bases")


def _code(value: str) -> str:
    if not plain(value) or re.search(r"^\d+$|\d{3}", plain(value)):
        raise ValueError("not a code")
    return value


def with_positions(loci: list[Locus], calls: Calls) -> list[Locus]:
    """Fill in chrom and pos from the files; the least where they differ, so that their order is no matter."""
    places: dict[str, set[tuple[str, int]]] = {}
    for site in (site for file in calls.files for site in file.sites):
        if site.chrom and site.pos:
            places.setdefault(site.locus, set()).add((site.chrom, site.pos))
    result = []
    for locus in loci:
        if locus.pos is None and locus.name in places:
            chrom, pos = min(places[locus.name])
            locus = replace(locus, chrom=chrom, pos=pos)
        result.append(locus)
    return result


def check_linkage(loci: list[Locus]) -> list[Finding]:
    placed = sorted((locus.chrom, locus.pos, locus.name) for locus in loci if locus.chrom and locus.pos)
    pairs = sorted(
        (next_pos - pos, name, next_name, chrom)
        for (chrom, pos, name), (next_chrom, next_pos, next_name) in pairwise(placed)
        if chrom == next_chrom and next_pos - pos < CLOSE
    )
    if not pairs:
        return []
    listed = some((f"{a} and {b} ({gap:,} bp apart on chromosome {chrom})" for gap, a, b, chrom in pairs), 3)
    message = (
        f"Some loci lie close together: {listed}. The model passes every locus on independently, but these "
        "tend to be inherited together, so take results that combine them as approximate."
    )
    return [Finding("warning", "linked_loci", message)]
