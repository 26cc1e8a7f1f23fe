"""What was read, on one screen."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from herdsim.findings import counted, some
from herdsim.model.arrays import Farms
from herdsim.planning.carriers import probabilities_of
from herdsim.population.building import Reading
from herdsim.population.population import Population
from herdsim.results.as_read import breeds_table, herds_table, loci_table

MOST_FILES = 4
MOST_LOCI = 10
MOST_FARMS = 5
MOST_BREEDS = 5
NEARLY_ALL = 0.8  # with fewer tested, the tested animals may not speak for the rest


def overview(reading: Reading) -> str:
    """With errors, this describes the rows that could be read."""
    files = reading.checks["files"]
    parts = [_files(files)] if files.height or not reading.population else []
    if population := reading.draft:
        herds = herds_table(population)
        parts += [
            _animals(population, herds, reading.checks["accounting"]),
            _breeds(population),
            _farms(herds),
            _loci(population),
        ]
    else:
        parts.append(["The animals could not be read, so there are no farms or frequencies to show."])
    return "\n\n".join("\n".join(part) for part in parts if part)


def estimates(population: Population, farms: Farms) -> str:
    """The frequencies among all the listed animals, by the pedigree. Empty if nearly all are tested."""
    if population.pedigree is None or population.tested().mean() >= NEARLY_ALL:
        return ""
    alleles = probabilities_of(population, farms).alleles_in_animals()
    by_locus = zip(population.loci, alleles / (2 * population.animals.height), strict=True)
    lethals_first = sorted(by_locus, key=lambda pair: not pair[0].lethal)
    shown = some((f"{locus.name} {freq:.2%}" for locus, freq in lethals_first), MOST_LOCI)
    return f"Estimated from the pedigree, for tested and untested animals together: {shown}."


def _grid(heading: Sequence[str], rows: Sequence[Sequence[object]], texts: int, hidden: int) -> list[str]:
    """The first `texts` columns are set to the left, and the numbers to the right."""
    cells = [heading, *([_cell(value) for value in row] for row in rows)]
    widths = [max(len(row[index]) for row in cells) for index in range(len(heading))]
    lines = [
        "  ".join(
            cell.ljust(width) if index < texts else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in cells
    ]
    return lines + ([f"and {hidden:,} more"] if hidden > 0 else [])


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.2%}"
    text = "-" if value is None else f"{value:,}" if isinstance(value, int) else str(value)
    return text if len(text) <= 28 else f"{text[:12]}...{text[-13:]}"


def _files(files: pl.DataFrame) -> list[str]:
    if files.is_empty():
        return ["No genotype file could be read."]
    worst = files.sort("unmatched", descending=True, maintain_order=True).head(MOST_FILES)
    rows = [(Path(path).name, *rest) for path, *rest in worst.iter_rows()]
    heading = ("Genotype file", "format", "samples", "matched", "not matched", "loci")
    return _grid(heading, rows, 2, files.height - MOST_FILES)


def _animals(population: Population, herds: pl.DataFrame, accounting: pl.DataFrame) -> list[str]:
    total = population.animals.height
    genotyped = int(herds["genotyped"].sum())
    cows, heifers = (int(herds[column].sum()) for column in ("cows_listed", "heifers_listed"))
    lines = [
        f"Animals: {counted(cows, 'cow')} and {counted(heifers, 'heifer')}; "
        f"{genotyped:,} genotyped ({genotyped / total:.1%}), {total - genotyped:,} not"
    ]
    if added := int(population.head.sum()) - total:
        lines.append(
            f"The herds table adds {added:,} untested: {genotyped / (total + added):.2%} of all are observed"
        )
    left = accounting.filter(pl.col("source").is_in(["animals", "bulls", "herds"]), outcome="left out")
    if left.height:
        reasons = (f"{count:,} from {source} ({reason})" for source, _, reason, count in left.iter_rows())
        lines.append(f"Left out: {', '.join(reasons)}")
    bulls = population.bulls
    if bulls.is_empty():
        return [*lines, "Bulls: none"]
    top = bulls["share"].top_k(5)
    text = f"Bulls: {bulls.height:,}, of which {(bulls['share'] > 0).sum():,} in use"
    return [*lines, text + (f"; the top 5 have {top.sum():.0%} of the use" if bulls.height > 5 else "")]


def _breeds(population: Population) -> list[str]:
    if not population.breeds:
        return []
    breeds = breeds_table(population).sort("head", descending=True, maintain_order=True)
    rows = breeds.head(MOST_BREEDS).select("breed", "head", "observed_share", "farms", "bulls", "bull_share")
    heading = ("Breed", "animals", "genotyped", "farms", "bulls", "of the use")
    return _grid(heading, rows.rows(), 1, breeds.height - MOST_BREEDS)


def _farms(herds: pl.DataFrame) -> list[str]:
    sizes = herds["main_size"].sort()
    regions = herds["region"].drop_nulls().n_unique()
    within = f" in {counted(regions, 'region')}" if regions else ""
    summary = (
        f"Farms: {herds.height:,}{within}, "
        f"of {sizes[0]:,} to {sizes[-1]:,} cows (median {sizes[len(sizes) // 2]:,})"
    )
    largest = herds.sort("main_size", descending=True, maintain_order=True).head(MOST_FARMS)
    texts = ["region", "breed"] if "breed" in herds else ["region"]
    rows = largest.select("herd_id", *texts, "main_size", "replacement_size", "genotyped").rows()
    heading = ("Farm", *texts, "cows", "heifers", "genotyped")
    return [summary, *_grid(heading, rows, 1 + len(texts), herds.height - MOST_FARMS)]


def _loci(population: Population) -> list[str]:
    loci = loci_table(population)
    if loci.is_empty():
        return []
    shown = loci
    if loci.height > MOST_LOCI:  # lethals first, then the worst called
        shown = loci.sort(pl.col("effect") == "neutral", "call_rate", "locus").head(MOST_LOCI)
    rows = shown.select(
        "locus",
        "allele",
        pl.when(goal="introduce").then(pl.lit("introduce")).otherwise("effect"),
        "call_rate",
        "freq",
        "carrier_rate",
        pl.format("{} of {}", "bull_carriers", "bulls_called"),
    ).rows()
    heading = ("Locus", "allele", "", "called", "frequency", "carriers", "carrier bulls")
    lines = _grid(heading, rows, 3, loci.height - MOST_LOCI)
    if loci.height > MOST_LOCI:
        rates = loci["call_rate"].sort()
        lines[-1] += f"; call rates run from {rates[0]:.1%} to {rates[-1]:.1%}"
    if population.tested().sum() < int(population.head.sum()) * NEARLY_ALL:
        lines.append("The frequency and the carriers are among the tested animals only.")
    if (shown["goal"] == "introduce").any():
        lines.append("Frequencies are of the unwanted allele: for 'introduce', any but the one named.")
    return lines
