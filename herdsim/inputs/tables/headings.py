"""Which columns a table may have, and finding them among a file's headings."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from herdsim.findings import Finding, HerdsimError, some, suggest
from herdsim.inputs.tables.dispensable import ColumnFault

HEADER_WITHIN = 50  # rows
# These have nearly as many different values as rows.
_DAM_COLUMNS = ("dam_id", "genetic_dam_id", "recipient_id")
# The headings of a table with a row for each animal and field, over the field's name and over its value.
_FIELD_HEADINGS = (
    *("information", "field", "fieldname", "attribute", "variable", "key", "item", "test", "testname"),
    *("trait", "traitname", "condition", "defect", "haplotype", "locus", "assay"),
)
_VALUE_HEADINGS = ("value", "result", "testresult", "genotype", "call", "carrierstatus", "status")


def plain(text: str) -> str:
    """Letters and digits only, in lower case, so that `Animal ID` is `animal_id`."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text).casefold()))


def field_and_value(headings: Sequence[str]) -> tuple[int, int] | None:
    """Where such a pair of columns is, if the headings have one."""
    words = [plain(heading) for heading in headings]
    fields = [words.index(word) for word in _FIELD_HEADINGS if word in words]
    values = [words.index(word) for word in _VALUE_HEADINGS if word in words]
    return (fields[0], values[0]) if fields and values else None


def _hint(heading: str, names: Sequence[str]) -> str:
    """The column that a heading may be meant for: `HH1 carrier status` opens with the name of one."""
    first = plain(heading.replace("_", " ").strip().partition(" ")[0])
    return suggest(first, [name for name in names if plain(name) == first]) or suggest(heading, names)


@dataclass(frozen=True)
class TableSchema:
    kind: str  # the table's key in the config
    synonyms: Mapping[str, Sequence[str]]  # for each column, its other usual headings
    required: tuple[str, ...]  # the first identifies a row
    chosen: Mapping[str, str | None] = field(default_factory=dict)  # the config's `columns`
    # For a column, sets of less sure headings. Each set is tried only if nothing surer is there.
    fallbacks: Mapping[str, Sequence[Sequence[str]]] = field(default_factory=dict)

    @cached_property
    def _known(self) -> dict[str, str]:
        known = {plain(w): name for name, sets in self.fallbacks.items() for words in sets for w in words}
        known |= {plain(word): name for name, words in self.synonyms.items() for word in words}
        known |= {plain(name): name for name in self.synonyms}
        return known | {plain(heading): name for name, heading in self.chosen.items() if heading}

    def repeats_values(self, name: str) -> bool:
        """Whether a column has few different values, and so is best held as an Enum and not as text."""
        return name != self.required[0] and name not in _DAM_COLUMNS

    def score(self, cells: Sequence[str]) -> tuple[int, int, float]:
        """How much a row looks like the header: required columns, known columns, and their share of it."""
        words = [word for word in map(plain, cells) if word]
        found = {self._known[word] for word in words if word in self._known}
        return len(found.intersection(self.required)), len(found), len(found) / max(len(words), 1)

    def header_row(self, rows: Sequence[Sequence[str]]) -> int:
        """The likeliest header; the fullest row if none has a known heading."""
        scores = [self.score(row) for row in rows]
        for index in range(len(rows)):
            if scores[index][1] and self._is_row_of_fields(rows, index):
                scores[index] = (0, 0, 0.0)
        # The headings that the config names settle it, unless the row has nothing else, as a title has not.
        named = {plain(heading) for heading in self.chosen.values() if heading}
        fitting = [named <= set(map(plain, row)) and sum(map(bool, row)) > 1 for row in rows]
        if named and any(fitting):
            scores = [score if fits else (0, 0, 0.0) for score, fits in zip(scores, fitting, strict=True)]
        if not max(scores)[1]:
            ranks = [(field_and_value(row) is not None, sum(map(bool, row))) for row in rows]
            return ranks.index(max(ranks))
        best = scores.index(max(scores))
        # Of two tables one below the other, the first must not pass for a title.
        for index, (required, known, _) in enumerate(scores[: max(best - 1, 0)]):
            if required == len(self.required) and known > 1:
                return index
        return best

    def _is_row_of_fields(self, rows: Sequence[Sequence[str]], index: int) -> bool:
        """Where each animal has several rows, a field's name looks like a heading. Her ID gives it away."""
        first = rows[index][0] if rows[index] else ""
        if not re.search("[0-9]", first) or plain(first) in self._known:
            return False
        neighbours = [*rows[max(index - 1, 0) : index], *rows[index + 1 : index + 2]]
        if any(row and row[0] == first for row in neighbours):
            return True
        return any(map(field_and_value, rows[:index]))

    def check_has_headings(self, cells: Sequence[str], place: str, separator: str | None) -> None:
        """Refuse a table that starts with data. The order of its columns is not safe to guess."""
        if len(cells) == 1 and separator:
            separator = " "
            cells = cells[0].split()
        if self.score(cells)[1] or not cells:
            return
        like_data = [cell for cell in cells if re.search("[0-9]", cell) or cell.upper() in ("NA", ".", "-")]
        if 2 * len(like_data) < len(cells):
            return
        names = list(self.required)
        if "sire_id" in self.synonyms and len(cells) >= 3:
            names += ["sire_id", "dam_id"]
        between = separator or ", "
        raise HerdsimError(
            f"{place} seems to have no row of headings: it starts with {between.join(cells)[:60]!r}. Add a "
            f"first line that names every column in the order that your file has, such as "
            f"{between.join(names)!r}. The {self.kind} table may have {some(self.synonyms, 12)}."
        )

    def match(self, headings: Sequence[str], place: str) -> tuple[dict[str, int], list[Finding]]:
        """The position of each column that is there. Any error means that the table cannot be used."""
        errors = [
            f"columns.{self.kind} in the config names '{name}', which the {self.kind} table does not have."
            + (suggest(name, self.synonyms) or f" Its columns are {some(self.synonyms, 20)}.")
            + " Write herdsim's name first, then your heading."
            for name in self.chosen
            if name not in self.synonyms
        ]
        words = [plain(heading) for heading in headings]
        positions: dict[str, int] = {}
        unsure: list[Finding] = []
        settled = {name for name, heading in self.chosen.items() if heading is None}
        # Surest first, so that a synonym never takes a column from its rightful name.
        depth = max(map(len, self.fallbacks.values()), default=0)
        for sureness in ("chosen", "exact", "plain", *range(depth + 1)):
            for name in self.synonyms:
                if name in settled or (name in self.chosen) != (sureness == "chosen"):
                    continue
                wanted = self.chosen.get(name) or name
                sets = [self.synonyms[name], *self.fallbacks.get(name, ()), *[()] * depth]
                accepted = set(map(plain, [wanted] if isinstance(sureness, str) else sets[sureness]))
                hits = [i for i, word in enumerate(words) if word and word in accepted]
                # The config may give one heading to several columns, as a cell of codes serves several loci.
                hits = [i for i in hits if sureness == "chosen" or i not in positions.values()]
                exact = [i for i in hits if headings[i] == wanted]
                if sureness == "chosen":
                    hits = exact or hits
                elif sureness == "exact" and not exact:
                    continue
                elif sureness == "exact" and sum(plain(other) in accepted for other in self.synonyms) > 1:
                    hits = exact
                if len(hits) > 1:
                    message = (
                        f"{place}: the columns {some(repr(headings[i]) for i in hits)} could each be {name}. "
                        f"Rename all but one, or choose in the config: {self._example(name)}."
                    )
                    unsure.append(ColumnFault("error", "columns", message, column=name))
                elif hits:
                    positions[name] = hits[0]
                if hits:
                    settled.add(name)
        unused = [h for i, h in enumerate(headings) if h and i not in positions.values()]
        for name in self.synonyms:
            if self.chosen.get(name) and name not in settled:
                errors.append(self._absent(place, name, self.chosen[name] or "", headings, unused))
            elif name in self.required and (name not in settled or self.chosen.get(name, "") is None):
                errors.append(self._absent(place, name, name, headings, unused))
        if errors or unsure:
            return positions, unsure + [Finding("error", "columns", message) for message in errors]
        return positions, self._remarks(headings, positions, unused, place)

    def _example(self, name: str) -> str:
        return f"columns: {{{self.kind}: {{{name}: YOUR HEADING}}}}"

    def _absent(self, place: str, name: str, sought: str, headings: Sequence[str], unused: list[str]) -> str:
        seen = some((repr(heading[:30]) for heading in headings if heading), 12) or "no headings"
        return (
            f"{place}: there is no column '{sought}' (found {seen}).{suggest(sought, unused)} "
            f"Add or rename the column, or say which it is in the config: {self._example(name)}."
        )

    def _remarks(
        self, headings: Sequence[str], positions: dict[str, int], unused: list[str], place: str
    ) -> list[Finding]:
        findings = []
        guessed = [
            f"'{headings[i]}' as {name}"
            for name, i in positions.items()
            if name not in self.chosen and plain(headings[i]) != plain(name)
        ]
        if guessed:
            findings.append(Finding("note", "column_synonyms", f"{place}: read {some(guessed, 10)}."))
        if unused:
            absent = [name for name in self.synonyms if name not in positions and name not in self.chosen]
            strange = [heading for heading in unused if plain(heading) not in self._known]
            near = next(((h, hint) for h in strange[:50] if (hint := _hint(h, absent))), None)
            message = f"{place}: columns not used: {some((repr(h) for h in unused), 10)}."
            if near:
                message += f" For '{near[0]}':{near[1]} If so, rename it or map it under `columns`."
            findings.append(Finding("warning" if near else "note", "unused_columns", message))
        return findings
