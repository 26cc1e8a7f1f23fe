"""Finding the animal that each genotyped sample belongs to."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from herdsim.findings import counted
from herdsim.inputs.genotypes.calls import FileCalls
from herdsim.population.ids.positions import positions
from herdsim.population.ids.spellings import find_respelt, tell_respelt
from herdsim.population.ledger import Ledger, few

NOBODY = -1


def match_samples(
    file: FileCalls, known: pl.DataFrame, other_ids: pl.DataFrame, ledger: Ledger
) -> NDArray[np.int32]:
    """Find each sample's animal.

    Args:
        file: A genotype file.
        known: The animals, with id, herd_id, and male, which is null where the sex is not known.
        other_ids: The second IDs (`other_id`) that some of them (`id`) have.
        ledger: Is told of samples that were matched by anything but their exact ID.

    Returns:
        For each sample its row of `known`, or NOBODY.
    """
    samples = file.samples.select(
        "sample_id", "family_id", at=positions(file.samples["sample_id"], known["id"])
    )
    if samples["at"].has_nulls():
        samples = _match_respelt(samples, known, other_ids, file, ledger)
    rows = samples["at"].drop_nulls().to_numpy()
    taken = np.zeros(known.height, bool)
    taken[rows] = True
    if np.count_nonzero(taken) < len(rows):
        samples = _settle_shared(samples, known, file, ledger)
    _check_families(samples, known, file, ledger)
    if samples["at"].has_nulls():
        samples = _match_joined(samples, known, file, ledger)
    return samples["at"].cast(pl.Int32).fill_null(NOBODY).to_numpy()


def _match_respelt(
    samples: pl.DataFrame, known: pl.DataFrame, other_ids: pl.DataFrame, file: FileCalls, ledger: Ledger
) -> pl.DataFrame:
    """A cow and a bull may share a number, so an ID's letter for the sex must fit."""
    loose = samples["at"].is_null().arg_true()
    found = find_respelt(samples["sample_id"].gather(loose), known["id"], other_ids)
    is_male = known["male"].gather(found["at"])
    found = found.filter((found["sex"] == "") | ((found["sex"] == "M") == is_male).fill_null(True))
    rows = loose.gather(found["index"])
    tell_respelt(file.path, samples["sample_id"].gather(rows), known["id"].gather(found["at"]), ledger)
    return samples.with_columns(samples["at"].scatter(rows, found["at"]))


def _herd_of(known: pl.DataFrame, at: pl.Series) -> pl.Series:
    return known["herd_id"].gather(at).cast(pl.String)


def _check_families(samples: pl.DataFrame, known: pl.DataFrame, file: FileCalls, ledger: Ledger) -> None:
    """A cow may have moved, or two farms may each have a cow 12; only the user can tell."""
    farm = known["herd_id"].gather(samples["at"])
    elsewhere = samples["sample_id"].filter(samples["family_id"].cast(farm.dtype, strict=False) != farm)
    if len(elsewhere):
        ledger.tell(
            "warning",
            "other_family",
            f"{file.path}: the family ID is another farm than the animal's own for {few(elsewhere)}. "
            "They are matched by ID all the same. If farms reuse IDs, write them as FAMILY_ID in the tables.",
        )


def _settle_shared(
    samples: pl.DataFrame, known: pl.DataFrame, file: FileCalls, ledger: Ledger
) -> pl.DataFrame:
    """One ID in several families: only the family that is the animal's farm has her."""
    taken = np.bincount(samples["at"].drop_nulls().to_numpy(), minlength=known.height)
    shared = samples.with_row_index().filter(pl.Series(taken).gather(samples["at"]) > 1)
    shared = shared.filter(pl.col("family_id").n_unique().over("at") > 1)
    shared = shared.with_columns(own=(shared["family_id"] == _herd_of(known, shared["at"])).fill_null(False))
    unsettled = shared.filter(~pl.col("own").any().over("at"))["sample_id"].unique().sort()
    if len(unsettled):
        ledger.tell(
            "error",
            "ambiguous_ids",
            f"{file.path}: these IDs are in several families, none of them the animal's farm: "
            f"{few(unsettled)}. Write them as FAMILY_ID in the tables, or make them unique in the genotype "
            "file.",
        )
    return samples.with_columns(samples["at"].scatter(shared.filter(~pl.col("own"))["index"], None))


def _match_joined(
    samples: pl.DataFrame, known: pl.DataFrame, file: FileCalls, ledger: Ledger
) -> pl.DataFrame:
    """PLINK joins family and ID with an underscore, and either side may have been through it."""
    loose = samples.with_row_index().filter(pl.col("at").is_null())
    joined = loose.drop_nulls("family_id").select(
        "index", id=pl.col("family_id") + "_" + pl.col("sample_id"), family=pl.lit(None, pl.String)
    )
    parts = loose.filter(pl.col("sample_id").str.contains("_", literal=True)).select(
        "index", part=pl.col("sample_id").str.split("_")
    )
    splits = (
        parts.with_columns(cut=pl.int_ranges(1, pl.col("part").list.len()))
        .explode("cut")
        .select(
            "index",
            id=pl.col("part").list.slice(pl.col("cut")).list.join("_"),
            family=pl.col("part").list.head(pl.col("cut")).list.join("_"),
        )
    )
    options = pl.concat([joined, splits])
    if options.is_empty():
        return samples
    options = options.with_columns(at=positions(options["id"], known["id"])).drop_nulls("at")
    family = pl.col("family")
    herd = pl.col("herd")
    options = options.with_columns(herd=_herd_of(known, options["at"])).with_columns(
        sure=(family.is_null() | (family == pl.col("id")) | (family == "0") | family.eq_missing(herd))
    )
    # Any other prefix, a breed say, is trusted only if the whole file is named so and it is no farm's name.
    farms = known["herd_id"].unique().cast(pl.String).drop_nulls()
    plausible = (herd.is_null() | ~family.is_in(farms.implode())) & (loose.height == samples.height)
    options = (
        options.filter(pl.col("sure") | plausible)
        .filter(~pl.col("at").is_in(samples["at"].drop_nulls().implode()))
        .filter(pl.col("sure") | ~(pl.col("sure").any().over("index") | pl.col("sure").any().over("at")))
    )
    clear = pl.col("index").is_unique() & pl.col("at").is_unique()
    if len(unclear := options.filter(~clear)["index"].unique().sort()):
        ledger.tell(
            "warning",
            "ambiguous_ids",
            f"{file.path}: {few(samples['sample_id'].gather(unclear))} look like FAMILY_ID, but cannot be "
            "matched to one animal each, so they are not used. Give them the same IDs as in the tables.",
        )
    options = options.filter(clear).sort("index")
    if options.height:
        ledger.tell(
            "note" if options["sure"].all() else "warning",
            "joined_ids",
            f"{file.path}: {counted(options.height, 'sample')} matched through PLINK's FAMILY_ID form, such "
            f"as '{samples['sample_id'][options['index'][0]]}' to '{options['id'][0]}'.",
        )
    return samples.with_columns(samples["at"].scatter(options["index"], options["at"]))


def explain_unmatched(file: FileCalls, at: NDArray[np.int32], wanting: pl.Series, ledger: Ledger) -> None:
    """Say why samples found no animal.

    Args:
        file: A genotype file.
        at: Each sample's animal, or NOBODY.
        wanting: The IDs in the tables that no file has a sample for.
        ledger: Gains the findings.
    """
    ids = file.samples["sample_id"]
    loose = ids.filter(pl.Series(at == NOBODY))
    if loose.is_empty():
        return
    nothing = len(loose) == len(ids)
    zeros = _alike(loose, wanting, pl.col("id").str.strip_chars_start("0"))
    near = _alike(
        loose, wanting, pl.col("id").str.to_lowercase().str.replace_all(r"\.0$|[\W_]", "").pipe(_unpadded)
    )
    only_zeros = near.select((_unpadded(pl.col("id")) == _unpadded(pl.col("id_listed"))).all()).item()
    padding = ", which differ in the zeros that pad them" if only_zeros else ""
    # A spreadsheet keeps 15 digits of a number, and writes zeros for the rest.
    long = r"^(\d{15})\d+$"
    rounded = _alike(
        loose.filter(loose.str.contains(long)),
        wanting.filter(wanting.str.contains(r"^\d{15}0+$")),
        pl.col("id").str.head(15),
    )
    # It also strips every leading zero, so a chance likeness among many padded IDs is not its work.
    lost = pl.concat([zeros.filter(pl.col("id").str.contains(r"^0\d*$")), rounded])
    padded = ids.str.starts_with("0").sum()
    if rounded.height or (lost.height and lost.height * 2 > padded):
        ledger.tell(
            "error",
            "mangled_ids",
            f"{file.path}: IDs differ from the tables' only by digits that a spreadsheet drops: "
            f"{_pairs(lost)}. IDs are text, so these do not match. Export the table again with its ID "
            "column as text.",
        )
    elif nothing:
        examples = (
            _pairs(near) + padding
            if near.height
            else f"it has {few(loose, 3)}; they have {few(wanting, 3) or 'others'}"
        )
        ledger.tell(
            "error",
            "no_ids_match",
            f"{file.path}: none of its {counted(len(ids), 'sample')} is in the tables ({examples}). "
            "Use the same IDs in both, or take the file out of `genotypes`.",
        )
    else:
        message = (
            f"{file.path}: {len(ids) - len(loose):,} of {len(ids):,} samples match the tables "
            f"({1 - len(loose) / len(ids):.1%}). Not used: {few(loose)}; see checks/left_out.csv."
        )
        if near.height:
            message += f" Some nearly match an ungenotyped animal: {_pairs(near)}{padding}. Spell them alike."
        ledger.tell("major" if near.height else "warning", "unmatched_samples", message)


def _unpadded(ids: pl.Expr) -> pl.Expr:
    return ids.str.replace_all(r"(^|\D)0+(\d)", "$1$2")


def _alike(samples: pl.Series, listed: pl.Series, form: pl.Expr) -> pl.DataFrame:
    left, right = (pl.DataFrame({"id": ids}).with_columns(form=form) for ids in (samples, listed))
    pairs = left.join(right.unique("form", keep="first"), "form", suffix="_listed").drop("form")
    return pairs.filter(pl.col("id") != pl.col("id_listed")).sort("id")


def _pairs(pairs: pl.DataFrame) -> str:
    return few("'" + pairs["id"] + "' against '" + pairs["id_listed"] + "'", 3)
