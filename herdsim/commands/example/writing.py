"""`herdsim example`: a simulated population and its config, in a folder."""

import hashlib
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.commands.example.breeds import PURE
from herdsim.commands.example.configuration import config_text
from herdsim.commands.example.genotype_files import FILES, Records, write_bed, write_vcf
from herdsim.commands.example.herd_book import HerdBook, simulate_herd_book
from herdsim.commands.example.herds import CENSUS_YEAR, TodaysHerds, simulate_todays_herds
from herdsim.commands.example.inheritance import NO_CALL, simulate_copies
from herdsim.commands.example.past import Past, simulate_past
from herdsim.commands.example.variants import NAMED, ExampleVariant, variants
from herdsim.files import atomic
from herdsim.findings import HerdsimError, some
from herdsim.limits import MAX_LOCI

DEFAULT_HERDS = 10
MAX_HERDS = 20_000
MAX_HERDS_WITH_PAST = 2_000  # about five million animals
LOCI_WITH_PAST = 30  # each is about one trial of a back-test, and six would say little
OTHER_SNPS = 30  # in a small genotype file but not in the loci table, as on a real chip
TABLES = ("animals.csv", "bulls.csv", "loci.csv", "config.yaml")
PEDIGREE = "pedigree.csv"
CHECKSUMS = ".herdsim-example"  # how it knows its own files from ones that the user has made or changed

Stock = HerdBook | Past | TodaysHerds


def write_example(
    folder: Path,
    herds: int | None = None,
    loci: int | None = None,
    format: str = "vcf",
    seed: int = 1,
    breeds: int | None = None,
    past: bool = False,
    fully_tested: bool = False,
) -> None:
    """Write a simulated population and its config. Files that are not the example's own are never replaced.

    Args:
        folder: Where to write.
        herds: The number of farms.
        loci: The number of variants to follow.
        format: Of the genotypes: "vcf" or "bed".
        seed: Chooses the random numbers.
        breeds: The number of pure breeds.
        past: Write 20 years of records, with nearly every cow tested, for a back-test.
        fully_tested: Write today's animals alone, nearly all tested, in place of a herd book.
    """
    loci = (LOCI_WITH_PAST if past else len(NAMED)) if loci is None else loci
    breeds = 2 if breeds is None else breeds
    herds = max(DEFAULT_HERDS, 2 * breeds) if herds is None else herds
    for name, value, low, high in (
        ("breeds", breeds, 1, len(PURE)),
        (
            f"herds of {breeds} breeds" if breeds > 2 else "herds",
            herds,
            breeds + 1 if breeds > 2 else 1,
            MAX_HERDS,
        ),
        ("herds with a past", herds, 1, MAX_HERDS_WITH_PAST if past else MAX_HERDS),
        ("loci", loci, 1, MAX_LOCI),
    ):
        if not low <= value <= high:
            raise HerdsimError(f"The example cannot have {value:,} {name}. Choose from {low} to {high:,}.")
    if format not in FILES:
        raise HerdsimError(f"The example has no format '{format}'. Choose {' or '.join(FILES)}.")
    if seed < 0:
        raise HerdsimError(f"The seed cannot be {seed}. Choose 0 or more.")
    names = FILES[format] + TABLES
    if not past and not fully_tested:
        names += (PEDIGREE,)
    try:
        own = _own_files(folder)
        if foreign := [name for name in names if name not in own and _taken(folder / name)]:
            raise HerdsimError(
                f"{folder} already has {some(foreign)}, which `herdsim example` did not write or which "
                "changed since. Nothing was overwritten: choose another folder, or move them away."
            )
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as scratch:
            stock = _simulate(herds, breeds, seed, past, fully_tested)
            _write(Path(scratch), stock, herds, loci, format, seed)
            with atomic(folder / CHECKSUMS) as checksums:
                checksums.write_text("".join(_checksum(Path(scratch, name)) for name in names), "utf-8")
                for name in own:
                    (folder / name).unlink()
            for name in names:
                Path(scratch, name).replace(folder / name)
    except OSError as error:
        raise HerdsimError(
            f"{folder}: cannot write the example ({error.strerror or error}). "
            "Choose a folder that you can write to, with room for it."
        ) from None


def _taken(path: Path) -> bool:
    return path.exists() or path.is_symlink()


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return f"{hashlib.file_digest(file, 'sha256').hexdigest()}  {path.name}\n"


def _own_files(folder: Path) -> list[str]:
    if not (folder / CHECKSUMS).is_file():
        return []
    recorded = (folder / CHECKSUMS).read_text("utf-8", "replace")
    names = [*TABLES, PEDIGREE, *(name for files in FILES.values() for name in files)]
    return [name for name in names if (folder / name).is_file() and _checksum(folder / name) in recorded]


def _simulate(herds: int, breeds: int, seed: int, past: bool, fully_tested: bool) -> Stock:
    rng = np.random.default_rng([seed, 0])
    if past:
        return simulate_past(herds, breeds, rng)
    if fully_tested:
        return simulate_todays_herds(herds, breeds, rng)
    return simulate_herd_book(herds, breeds, rng)


def _write(folder: Path, stock: Stock, herds: int, count: int, format: str, seed: int) -> None:
    sites = variants(count + (OTHER_SNPS if herds <= 200 else 0), seed)
    loci = sites[:count]
    sires = pl.DataFrame({"id": stock.sire_ids}).with_row_index()
    if not isinstance(stock, HerdBook):
        is_wanted = pl.col("id").is_in(stock.animals["sire_id"].unique().implode())
        sires = sires.filter(is_wanted | (pl.col("index") < stock.bulls.height))
    cows = stock.animals.filter(pl.Series(stock.genotyped))
    samples = pl.concat(
        [
            cows.select(family="herd_id", id="animal_id", sex=2),
            sires.select(family=pl.lit("bulls"), id="id", sex=1),
        ]
    )
    # A herd book's tested cows are no fair sample, so its deadline is set from all of them.
    judged = stock.genotyped | isinstance(stock, HerdBook)
    breed, calvings_left = _outlook(stock.animals.filter(judged))
    frequencies = {}

    def records() -> Records:
        carrying = np.zeros(len(stock.sire_ids), bool)
        for site in sorted(sites, key=lambda site: (site.chrom, site.pos)):
            rng = np.random.default_rng([seed, site.chrom, site.pos])
            if isinstance(stock, TodaysHerds):
                copies, sire_copies = simulate_copies(site, stock, carrying, rng)
            else:
                copies, sire_copies = stock.copies(site, rng)
            if site.harmful:
                passed_on = np.bincount(breed, copies[judged] % NO_CALL * calvings_left)
                frequencies[site.name] = float((passed_on / np.bincount(breed, calvings_left)).max()) / 2
            yield site, np.concatenate([copies[stock.genotyped], sire_copies[sires["index"].to_numpy()]])

    (write_vcf if format == "vcf" else write_bed)(folder, samples, records())
    tables = {"animals": stock.animals, "bulls": stock.bulls.sort("bull_id"), "loci": _loci_table(loci)}
    if isinstance(stock, HerdBook):
        tables["pedigree"] = stock.ancestors
    for name, table in tables.items():
        with (folder / f"{name}.csv").open("wb") as file:
            table.write_csv(file)
    text = config_text(FILES[format][0], loci, frequencies, herds, stock.breeds, isinstance(stock, HerdBook))
    (folder / "config.yaml").write_text(text, "utf-8")


def _outlook(cows: pl.DataFrame) -> tuple[NDArray[np.uint32], NDArray[np.float32]]:
    """A number for each one's breed, and her calvings to come: roughly, and only in proportion."""
    age = CENSUS_YEAR - cows["birth_year"].to_numpy()
    calvings = np.exp(-0.25 * np.maximum(age, 1), dtype=np.float32)
    if "left_year" in cows:
        calvings *= cows["left_year"].is_null().to_numpy()
    if "breed" not in cows:
        return np.zeros(cows.height, np.uint32), calvings
    return cows["breed"].cast(pl.Enum(cows["breed"].unique().sort())).to_physical().to_numpy(), calvings


def _loci_table(loci: list[ExampleVariant]) -> pl.DataFrame:
    rows = [(v.name, v.name, v.chrom, v.pos, v.allele, v.goal, v.effect, v.cost, v.target) for v in loci]
    columns = ["locus", "variant_id", "chrom", "pos", "allele", "goal", "effect", "cost", "target"]
    return pl.DataFrame(rows, schema=columns, orient="row", infer_schema_length=None)
