"""The status columns of the animals and bulls tables → genotypes, and chances of them."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import or_

import polars as pl

from herdsim.config import Config
from herdsim.findings import Finding, Severity
from herdsim.inputs import status_codes as official
from herdsim.inputs.status_codes import CARRIER, FREE, HOMOZYGOUS, Status, Trait
from herdsim.inputs.tables.headings import plain
from herdsim.inputs.tables.numbers import in_ascii
from herdsim.inputs.tables.table import NO_VALUE, Table
from herdsim.loci import MISSING, Locus

# Columns that hold all of an animal's codes in one cell, and so serve every locus.
_ALL_CODES = {
    "codes": ["recessives", "recessive codes", "genetic codes", "genetic conditions", "test codes"],
    "haplotypes": ["haplotype codes"],
}
_OWN = {"free": FREE, "carrier": CARRIER, "homozygous": HOMOZYGOUS, "unknown": None}
_NUMBER = re.compile(r"[+-]?(?:\d+(?:[.,]\d+)?|[.,]\d+)")
_COMPLEMENT = str.maketrans("ACGT", "TGCA")
_SWISS = r"(?i)swiss|braunvieh|brun[ae]|^(bs|bsw|bv)$"
_HOLSTEIN = r"(?i)holstein|friesian|^(h|ho|hol|hf)$"
_CHANCES = pl.Schema(
    {"animal_id": pl.String, "locus": pl.String, "carrier": pl.Float64, "homozygous": pl.Float64}
)
_DROPPED = pl.Schema({"animal_id": pl.String, "locus": pl.String, "reason": pl.String, "apparent": pl.Int8})
UNREADABLE = "unreadable_status"
_OTHER_BREED = "other_breeds_code"
_REMEDY = (
    "Write carrier or free, say what the codes mean, as in `status_coding: {N: free, Y: carrier}`, or ignore "
    "the column under `columns`."
)
_UNDECLARED = (
    "numbers, whose meaning differs between publishers (set `status_coding` to cdcb, to lactanet, to copies "
    "for the count of the named allele, or to herdsim for −1, 0, 1)"
)


@dataclass(frozen=True)
class Stated:
    """What a table says of genotypes, at the loci that it has any status for."""

    codes: pl.DataFrame  # animal_id, and an Int8 column for each of those loci; null where not certain
    chances: pl.DataFrame  # animal_id, locus, and the chances of one and of two unwanted alleles
    unread: pl.DataFrame  # animal_id, locus: the cells at fault among readable statuses
    # The cells that say something but count as unknown: why, and each one's apparent code or MISSING.
    dropped: pl.DataFrame = field(default_factory=_DROPPED.to_frame)

    @property
    def loci(self) -> list[str]:
        return self.codes.columns[1:]


NOTHING_STATED = Stated(
    pl.DataFrame(schema={"animal_id": pl.String}),
    _CHANCES.to_frame(),
    _CHANCES.to_frame().select("animal_id", "locus"),
)


def status_columns(loci: Sequence[Locus], others: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
    """Their names and other headings, for a table that also has the columns `others`."""
    return _ALL_CODES | {
        column: [f"{locus.name} status", f"status {locus.name}", f"{locus.name} result"]
        for locus, column in zip(loci, _names(loci, others), strict=True)
    }


def _names(loci: Sequence[Locus], others: Mapping[str, Sequence[str]]) -> list[str]:
    """A locus called "name" or "merit" can still have a column, under "name status"."""
    taken = {plain(word) for name, words in {**others, **_ALL_CODES}.items() for word in (name, *words)}
    return [f"{locus.name} status" if plain(locus.name) in taken else locus.name for locus in loci]


def read_statuses(
    table: Table,
    key: str,
    loci: Sequence[Locus],
    others: Mapping[str, Sequence[str]],
    config: Config,
    spare: Collection[str],
    alleles: Callable[[Locus], set[str]] = lambda _: set(),
) -> Stated:
    """`key` is the column of IDs. `alleles` gives those that the genotype files have at a locus.

    A fault in a `spare` column costs only that cell, since dropping the column would hide its carriers.
    """
    names = _names(loci, others)
    shared = [name for name in _ALL_CODES if name in table]
    if not shared and not any(name in table for name in names):
        return NOTHING_STATED
    traits = [_trait(locus) for locus in loci]
    in_run = {trait.name for trait in traits if trait}
    ids = table.text(key).alias("animal_id")
    nobody = pl.repeat(False, len(table), eager=True)
    codes = []
    chances = []
    unread = [NOTHING_STATED.unread]
    dropped = [NOTHING_STATED.dropped]
    for locus, trait, own in zip(loci, traits, names, strict=True):
        stated = None
        table.forgiven = {name: nobody for name in (own, *shared) if name in spare}
        for name in [own, *shared] if own in table else shared:
            alone = name == own and list(table.headings.values()).count(table.headings[name]) == 1
            reader = _Column(table, name, locus, trait, in_run, alone, config)
            column = reader.read(alleles(locus))
            dropped += [_dropped(ids, locus, *lost) for lost in reader.lost]
            stated = column if stated is None else _combined(stated, column, table, name, locus)
        if stated is None or not stated["one"].count():
            continue
        if (faulty := reduce(or_, table.forgiven.values(), nobody)).any():
            stated = pl.DataFrame([column.set(faulty, None) for column in stated])
            unread.append(ids.filter(faulty).to_frame().with_columns(locus=pl.lit(locus.name)))
            dropped.append(_dropped(ids, locus, faulty, UNREADABLE, None))
        one, two = _unwanted(stated, locus)
        certain = _certain(stated)
        codes.append((1 - one - 2 * two).cast(pl.Int8).set(~certain, None).alias(locus.name))
        probable = pl.DataFrame({"animal_id": ids, "carrier": one, "homozygous": two}).filter(~certain)
        chances.append(probable.drop_nulls().with_columns(locus=pl.lit(locus.name)).select(*_CHANCES))
    kept = ids.filter(~table.refused)
    return Stated(
        pl.DataFrame([ids, *codes]).filter(~table.refused),
        pl.concat([_CHANCES.to_frame(), *chances]).filter(pl.col("animal_id").is_in(kept.implode())),
        pl.concat(unread),
        pl.concat(dropped).unique(maintain_order=True),
    )


def _unwanted(stated: pl.DataFrame, locus: Locus) -> tuple[pl.Series, pl.Series]:
    """The chances of one and of two unwanted alleles, from those of the named allele."""
    if locus.goal == "eliminate":
        return stated["one"], stated["two"]
    return stated["one"], 1 - stated["one"] - stated["two"]


def _dropped(
    ids: pl.Series, locus: Locus, where: pl.Series, reason: str, stated: pl.DataFrame | None
) -> pl.DataFrame:
    """Rows of `Stated.dropped`. `stated` is what the cells appear to say, if anything."""
    apparent = pl.lit(MISSING)
    if stated is not None:
        one, two = _unwanted(stated.filter(where), locus)
        apparent = pl.lit((1 - one - 2 * two).round().fill_null(MISSING))
    frame = ids.filter(where).to_frame()
    return frame.with_columns(locus=pl.lit(locus.name), reason=pl.lit(reason), apparent=apparent).cast(
        _DROPPED
    )


def _trait(locus: Locus) -> Trait | None:
    if locus.code is None:
        return official.trait_named(locus.name, locus.goal)
    code = plain(locus.code)
    known = official.trait_named(code, locus.goal) or next(
        (trait for trait in official.TRAITS if code in trait.codes), None
    )
    return known or Trait(locus.code, (code,))


def _certain(stated: pl.DataFrame) -> pl.Series:
    return ((stated["one"] % 1 == 0) & (stated["two"] % 1 == 0)).fill_null(False)


def _combined(
    first: pl.DataFrame, second: pl.DataFrame, table: Table, name: str, locus: Locus
) -> pl.DataFrame:
    differ = (first["one"] != second["one"]) | (first["two"] != second["two"])
    problem = f"not the status that another column gives for {locus.name}"
    table.report(differ & _certain(first) & _certain(second), name, problem, "Correct one.", "bad_value")
    keep = first["one"].is_not_null() & ~_certain(second)
    return pl.DataFrame([first[part].zip_with(keep, second[part]) for part in first.columns])


@dataclass
class _Column:
    """One column, read for one locus."""

    table: Table
    name: str
    locus: Locus
    trait: Trait | None  # None if neither the locus's name nor its code shows it
    in_run: set[str]  # the names of the traits of all loci
    alone: bool  # the column is for this locus only, so a bare word or number is about it
    config: Config
    # Cells that say something but count as unknown: where, why, and what the column appears to say.
    lost: list[tuple[pl.Series, str, pl.DataFrame | None]] = field(default_factory=list)

    def read(self, alleles: set[str]) -> pl.DataFrame:
        """The chances of one and of two copies of the named allele, null where unknown."""
        coding = self.config.status_coding
        own = {_key(code): _OWN[word] for code, word in coding.items()} if isinstance(coding, dict) else {}
        blanks = NO_VALUE - own.keys()
        values = self.table.distinct(self.name, blanks)
        bare: dict[str, Callable[[str], Status | None]] = {}
        if self.alone:
            bare = dict.fromkeys((value for value in values if _key(value) in own), lambda v: own[_key(v)])
            rest = [value for value in values if value not in bare]
            bare |= self._numbers(rest) | self._genotypes(rest, alleles)
            bare = _words(rest) | bare
        trait = self._own_trait([value for value in values if value not in bare])

        statuses: list[Status] = []

        def read(value: str) -> int | None:
            status = bare[value](value) if value in bare else self._coded(value, trait)
            if status is None:
                return None
            slight = not status[1] and status[0] <= (self.config.free_up_to or 0)
            statuses.append(FREE if slight else status)
            return len(statuses) - 1

        rows = self.table.parse(self.name, read, pl.UInt32, _REMEDY, blanks=blanks)
        stated = pl.DataFrame(statuses, {"one": pl.Float64, "two": pl.Float64}, orient="row")
        stated = pl.DataFrame([column.gather(rows) for column in stated])
        if trait:
            coded = [value for value in values if value not in bare]
            self._note_unreadable(trait, coded, has_results=bool(statuses))
            if trait.name in official.TWO_MEANINGS:
                stated = self._within_breed(stated, trait, coded)
            if any(len(code) == 1 for code in trait.codes):
                stated = self._letters_within_breed(stated, trait, coded)
        return stated

    def _note_unreadable(self, trait: Trait, values: list[str], has_results: bool) -> None:
        """A strange code that never stands beside this trait's may be its own, spelt otherwise."""
        silent = [value for value in values if not _meanings(value, trait)]
        beside = {code for value in set(values).difference(silent) for code in official.codes_in(value)}

        def is_suspect(code: str) -> bool:
            if trait.is_named_in(code):
                return True
            return has_results and code not in beside and not official.is_known(code)

        if unreadable := [value for value in silent if any(map(is_suspect, official.codes_in(value)))]:
            where = self.table.text(self.name).is_in(unreadable).fill_null(False)
            self.lost.append((where, UNREADABLE, None))

    def _letters_within_breed(self, stated: pl.DataFrame, trait: Trait, values: list[str]) -> pl.DataFrame:
        """W, M, D and A mark Brown Swiss carriers. In a Holstein's cell, a lone letter is something else."""
        without = replace(trait, codes={code: s for code, s in trait.codes.items() if len(code) > 1})
        lettered = [value for value in values if _meanings(value, trait) and not _meanings(value, without)]
        holstein = self.table.text("breed").str.contains(_HOLSTEIN)
        unsure = (self.table.text(self.name).is_in(lettered) & holstein).fill_null(False)
        problem = f"a Brown Swiss code on a Holstein, so {self.locus.name} is unknown"
        return self._unknown_for_breed(stated, unsure & (not self.alone), problem)

    def _unknown_for_breed(self, stated: pl.DataFrame, unsure: pl.Series, problem: str) -> pl.DataFrame:
        self.table.report(unsure, self.name, problem, "Give each one's breed.", "other_codes", "warning")
        self.lost.append((unsure, _OTHER_BREED, stated))
        return pl.DataFrame([column.set(unsure, None) for column in stated])

    def _report(self, values: list[str], problem: str, remedy: str, topic: str, severity: Severity) -> None:
        if values:
            where = self.table.text(self.name).is_in(values)
            self.table.report(where, self.name, problem, remedy, topic, severity)

    def _numbers(self, values: list[str]) -> dict[str, Callable[[str], Status]]:
        coding = self.config.status_coding
        sign = 1 if self.locus.goal == "eliminate" else -1
        numbers = {
            value: float(text.replace(",", "."))
            for value in values
            if _NUMBER.fullmatch(text := _key(value).removesuffix("%").strip())
        }
        by_copies = (FREE, CARRIER, HOMOZYGOUS)
        codings = {
            "cdcb": official.CDCB,
            "copies": dict(zip("012", by_copies, strict=True)),
            "herdsim": {str(code): by_copies[1 - sign * code] for code in (-1, 0, 1)},
        }
        # A spreadsheet stores 50% as 0.5.
        shares = max(numbers.values(), default=0) <= 1 and any(0 < each < 1 for each in numbers.values())

        def read(value: str) -> Status:
            is_percent = _key(value).endswith("%")
            if is_percent or coding in ("lactanet", "probability"):
                whole = 1 if coding == "probability" and not is_percent else 100
                if shares and whole == 100 and not is_percent:
                    raise ValueError("shares of 1, not percentages (set `status_coding: probability`)")
                if not 0 <= numbers[value] <= whole:
                    raise ValueError(f"not a probability from 0 to {whole}")
                return (numbers[value] / whole, 0.0)
            if not isinstance(coding, str):
                raise ValueError(_UNDECLARED)
            if _key(value) not in codings[coding]:
                raise ValueError(f"not a code of `status_coding: {coding}`")
            return codings[coding][_key(value)]

        if coding == "cdcb":
            probable = [value for value in numbers if _key(value) == "4"]
            self._report(
                probable, "probable homozygotes, counted as homozygous", "", "suspect_status", "warning"
            )
        return dict.fromkeys(numbers, read)

    def _genotypes(self, values: list[str], alleles: set[str]) -> dict[str, Callable[[str], Status]]:
        """C/T; CT too if the column has only such pairs and a homozygote, since TC is also a code."""
        allele = self.locus.allele
        others = [value for value in values if not _is_word(value)]
        joined = all(re.fullmatch("[ACGTBID]{2}", value) for value in others) and any(
            v[0] == v[1] for v in others
        )
        form = r"(.)(.)" if joined else r"([ACGTBID]+)[/|]([ACGTBID]+)"
        pairs = {value: match.groups() for value in others if (match := re.fullmatch(form, value.upper()))}
        letters = {letter for pair in pairs.values() for letter in pair}
        if allele in alleles and len(alleles) > 1:
            fit = letters <= alleles and len(letters | {allele}) <= 2
        elif allele in letters or len(letters) != 1:
            fit = allele in letters and len(letters) <= 2
        elif fit := letters != {allele.translate(_COMPLEMENT)} and set(allele).union(*letters) <= set("ACGT"):
            problem = f"no animal has the allele {allele} of {self.locus.name}"
            remedy = "Check the strand, since a wrong one looks the same."
            self._report(list(pairs), problem, remedy, "monomorphic", "warning")

        def read(value: str) -> Status:
            if not fit:
                raise ValueError(f"genotypes that do not fit the locus's allele {allele}")
            return (FREE, CARRIER, HOMOZYGOUS)[pairs[value].count(allele)]

        return dict.fromkeys(pairs, read)

    def _own_trait(self, values: list[str]) -> Trait | None:
        """The trait whose codes count for the locus, with a finding on the cells that have only others'."""
        locus = self.locus
        table = self.table
        trait = self.trait or Trait(locus.name, (plain(locus.name),))
        others = {
            value: {
                each for code in official.codes_in(value) if (each := official.trait_of(code, locus.goal))
            }
            for value in values
            if self.alone and not _meanings(value, trait)
        }
        coded = [value for value in values if _meanings(value, trait)]
        foreign = [value for value in others if others[value]]
        seen = set().union(*others.values())
        remedy = f"If they are about {locus.name}, give their letters in a column `code` of the loci table."
        if foreign and not coded:
            (only, *more) = sorted(seen, key=lambda each: each.name)
            heading = table.headings[self.name]
            headed = (
                plain(heading).startswith(plain(locus.name))
                or official.trait_named(heading, locus.goal) == only
            )
            if self.trait or more or only.name in self.in_run or not headed:
                problem = "codes of more than one defect" if more else f"codes of {only.name}"
                self._report(foreign, f"{problem}, and none of {locus.name}", remedy, "bad_value", "error")
                return None
            trait = only
            coded = foreign
            problem = f"codes of {only.name}, taken to be about {locus.name}"
            self._report(coded, problem, remedy, "status_code_assumed", "warning")
        else:
            problem = f"no code of {locus.name} among them, so its status is unknown"
            self._report(foreign, problem, "", "other_codes", "warning")
        unclear = [
            value
            for value in values
            if not _meanings(value, trait) and any(map(trait.is_named_in, official.codes_in(value)))
        ]
        problem = (
            f"{locus.name} is named without a clear result, so these may be carriers but count as unknown"
        )
        self._report(unclear, problem, "Write each code apart, as in HH1C HH3T.", "unclear_codes", "major")
        if coded and locus.code is None and trait.wanted == (locus.goal == "eliminate"):
            message = (
                f"{table.source}, column '{table.headings[self.name]}': the codes count the {trait.name} "
                f"allele, so {locus.allele} is taken to be that allele, which the loci table would "
                f"{locus.goal}. If it is the other one, name the {trait.name} allele and change the goal; if "
                "not, confirm it in a column `code`."
            )
            table.findings.append(Finding("major", "status_direction", message, locus.name))
        return trait

    def _coded(self, value: str, trait: Trait | None) -> Status | None:
        codes = official.codes_in(value)
        meanings = _meanings(value, trait) if trait else []
        # As in "free of BL and CV", which says the opposite of its codes.
        if meanings and len(codes) > 1 and set(codes) & (official.WORDS.keys() | official.DOUBTS):
            raise ValueError("words and codes together")
        if self.alone and not meanings and not any(official.trait_of(code, "") for code in codes):
            raise ValueError("not a status that herdsim knows")
        known = {status for status in meanings if status}
        known = known & {FREE, CARRIER, HOMOZYGOUS} or known  # a gene test settles a probable haplotype
        if len(known) > 1:
            raise ValueError(f"codes of {self.locus.name} that contradict each other")
        return known.pop() if known else None

    def _within_breed(self, stated: pl.DataFrame, trait: Trait, values: list[str]) -> pl.DataFrame:
        """Unknown where only TD or TM speaks, and may be the other breed's."""
        text = self.table.text(self.name)
        breed = self.table.text("breed")
        without = replace(
            trait, codes={code: s for code, s in trait.codes.items() if code not in ("td", "tm")}
        )
        doubtful = [value for value in values if _meanings(value, trait) and not _meanings(value, without)]
        swiss_traits = [each for each in official.TRAITS if each.name in ("weaver", "BH2")]
        with_swiss = [value for value in doubtful if any(_meanings(value, each) for each in swiss_traits)]
        swiss = breed.str.contains(_SWISS).fill_null(False) | text.is_in(with_swiss)
        holstein = breed.str.contains(_HOLSTEIN).fill_null(False)
        own, other = (swiss, holstein) if trait.name in official.SWISS_DEFECTS else (holstein, swiss)
        both_in_run = official.TWO_MEANINGS[trait.name] in self.in_run and not self.alone
        unsure = (text.is_in(doubtful) & (~own if both_in_run else other)).fill_null(False)
        problem = f"TD and TM differ between Holstein and Brown Swiss, so {self.locus.name} is unknown"
        # A Holstein's TD is plainly no test for SDM, so it shows no genotype.
        stated = pl.DataFrame([column.set((unsure & other).fill_null(False), None) for column in stated])
        return self._unknown_for_breed(stated, unsure, problem)


def _meanings(value: str, trait: Trait) -> list[Status | None]:
    return [status for code in official.codes_in(value) for status in trait.meanings(code)]


def _words(values: list[str]) -> dict[str, Callable[[str], Status | None]]:
    words = {value: plain(value) for value in values if _is_word(value)}
    free = {word for word in words.values() if official.WORDS[word] == FREE}

    def read(value: str) -> Status | None:
        if words[value] == "nc" and free - {"nc", "noncarrier", "notcarrier"}:
            raise ValueError("could be non-carrier or no call, since the column has another word for free")
        return official.WORDS[words[value]]

    return dict.fromkeys(words, read)


def _is_word(value: str) -> bool:
    return plain(value) in official.WORDS and "?" not in value and not re.fullmatch(r"[^nN][/|].", value)


def _key(value: str) -> str:
    text = in_ascii(value).casefold()
    return re.sub(r"^\+|(?<=\d)[.,]0+$", "", text) if _NUMBER.fullmatch(text) else text
