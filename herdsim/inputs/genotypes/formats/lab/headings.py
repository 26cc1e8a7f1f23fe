"""Which columns of a report or a sheet name the animal, and which hold a locus's calls."""

import re
from collections.abc import Sequence
from pathlib import Path

from herdsim.config.genotypes import GenotypeSource
from herdsim.findings import HerdsimError, some, suggest
from herdsim.inputs.genotypes.variants import Wanted

# Without case or punctuation, the preferred first.
ANIMAL_IDS = ("animalid", "animal", "cowid", "cow", "bullid", "eartag", "tag", "officialid", "iid")
_SAMPLE_IDS = ("sampleid", "samplename", "sample")
_ONE_ALLELE = re.compile(r"(.+?)[ _.-]+(?:allele[ _]?|a)?[12AB]", re.IGNORECASE)


def plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.lower())


def id_columns(path: Path, names: Sequence[str], source: GenotypeSource, is_report: bool) -> list[int]:
    """The column of IDs to go by, and a second that may be meant instead, unless the config has chosen."""
    titles = [plain(name) for name in names]
    if source.sample_column:
        chosen = plain(source.sample_column)
        for title in (chosen, f"sample{chosen}"):
            if title in titles:
                return [titles.index(title)]
        raise HerdsimError(
            f"{path} has no column '{source.sample_column}', only {some(names, 8)}."
            f"{suggest(source.sample_column, names[:50])} Correct `sample_column` in `genotypes`."
        )
    known = _SAMPLE_IDS if is_report else (*ANIMAL_IDS, "id", *_SAMPLE_IDS)
    return [titles.index(title) for title in known if title in titles][:2]


def call_columns(names: Sequence[str], wanted: Wanted) -> dict[str, list[int]]:
    """By variant ID or locus name, its column, or its two columns of one allele each."""
    names_sought = [*sorted(locus.name for locus in wanted.loci), *sorted(wanted.ids)]
    sought = {name.lower(): name for name in names_sought} | {name: name for name in names_sought}
    whole: dict[str, list[int]] = {}
    halves: dict[str, list[int]] = {}
    for column, heading in enumerate(names):
        if name := sought.get(heading) or sought.get(heading.lower()):
            whole.setdefault(name, []).append(column)
        elif (match := _ONE_ALLELE.fullmatch(heading)) and (name := sought.get(match[1].lower())):
            halves.setdefault(name, []).append(column)
    for name, columns in halves.items():
        if name not in whole and len(columns) == 2:
            whole[name] = columns
    return whole


def heads_animal_rows(names: Sequence[str], wanted: Wanted) -> bool:
    """Whether a row has a locus's heading after its first cell. A title such as "Test, HH1" is no header."""
    places = [place for found in call_columns(names, wanted).values() for place in found]
    titles = {plain(name) for name in names[:20]}
    has_ids = not titles.isdisjoint((*ANIMAL_IDS, "id", *_SAMPLE_IDS))
    return bool(places) and (has_ids or (min(places) > 0 and not wanted.ids.isdisjoint(names)))
