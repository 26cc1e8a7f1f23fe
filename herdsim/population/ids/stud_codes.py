"""One spelling for each bull's stud code, which some files pad with zeros: 7HO1234 is 007HO01234."""

from dataclasses import replace

import polars as pl

from herdsim.findings import counted
from herdsim.inputs.animals import Listed, names_of
from herdsim.inputs.genotypes.calls import Calls
from herdsim.population.ledger import Ledger, few

# NAAB's stud, breed and number; or a breed, a country and a registration number. The USA is
# also 840, and Canada 124.
_FORM = r"^(?:0*(\d{1,3})([A-Za-z]{2})0*(\d{1,5})|([A-Z]{5,7}|[A-Z]{2,3}(?:840|124)[MF]?)0*(\d{4,12}))$"


def _coded(ids: pl.Series) -> pl.DataFrame:
    ids = ids.filter(ids.str.contains(_FORM)).unique().sort()
    return pl.DataFrame({"id": ids, "code": ids.str.replace(_FORM, "$1$2$3$4$5").str.to_uppercase()})


def with_one_spelling(
    calls: Calls, listed: Listed | None, bulls: pl.Series, ledger: Ledger
) -> tuple[Calls, Listed | None]:
    """Samples and sires, spelt as in the bull's own row, or else as the first of his spellings as a sire."""
    rows, sires, taken = bulls, bulls.clear(), bulls
    if listed:
        rows = pl.concat([bulls, listed.animals["animal_id"].filter(listed.animals["male"])])
        sires, taken = names_of(listed.animals["sire_id"]), pl.concat([bulls, listed.animals["animal_id"]])
    own, as_sire = _coded(rows), _coded(sires)
    if len(twins := own.filter(pl.col("code").is_duplicated())["id"]):
        message = (
            f"These stud codes differ only in the zeros that pad them, yet each has a row: {few(twins)}. "
            "They count as different bulls, and match only as spelt. If they are one bull, spell him one way."
        )
        ledger.tell("warning", "padded_ids", message)
    only_sires = as_sire.join(own, "code", "anti").sort("id").unique("code", keep="first")
    chosen = pl.concat([own.filter(pl.col("code").is_unique()), only_sires])
    if chosen.is_empty():
        return calls, listed

    def respelt(ids: pl.Series, source: str) -> dict[str, str]:
        pairs = _coded(ids).join(chosen, "code", suffix="_own").filter(pl.col("id") != pl.col("id_own"))
        pairs = pairs.filter(~pl.col("id").is_in(taken.filter(taken.is_in(pairs["id"].implode())).implode()))
        if pairs.height:
            examples = few(("'" + pairs["id"] + "' to '" + pairs["id_own"] + "'").sort(), 3)
            message = (
                f"{source}: matched {counted(pairs.height, 'stud code')} padded in another way: {examples}."
            )
            ledger.tell("note", "padded_ids", message)
        return dict(pairs.select("id", "id_own").iter_rows())

    files = []
    for file in calls.files:
        new = respelt(file.samples["sample_id"], file.path)
        files.append(
            replace(file, samples=file.samples.with_columns(pl.col("sample_id").replace(new)))
            if new
            else file
        )
    if listed and (new := respelt(sires, listed.source)):
        names = sires.replace(new)
        sire = names.cast(pl.Enum(names.unique().sort())).gather(listed.animals["sire_id"].to_physical())
        listed = replace(listed, animals=listed.animals.with_columns(sire_id=sire))
    return replace(calls, files=files), listed
