"""The codes that breed societies and studs print for a test result, and which trait each is about."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from herdsim.inputs.tables.headings import plain

Status = tuple[float, float]  # the chances of one copy and of two
FREE = (0.0, 0.0)
CARRIER = (1.0, 0.0)
HOMOZYGOUS = (0.0, 1.0)
# For muscle weakness, about 40% of CDCB's probable carriers tested free. Its 4 is a probable homozygote.
CDCB = {"0": FREE, "1": CARRIER, "2": HOMOZYGOUS, "3": (0.6, 0.0), "4": HOMOZYGOUS}

_SPELLINGS = {
    FREE: "free f clear noncarrier notcarrier nc normal negative testedfree",
    CARRIER: "carrier c heterozygous heterozygote het testedcarrier",
    HOMOZYGOUS: "homozygous homozygote affected",
    None: "untested nottested nt u pending noresult nocall failed",
}
WORDS = {word: status for status, words in _SPELLINGS.items() for word in words.split()}
DOUBTS = frozenset(["not", "no", "suspect", "suspected", "probable", "possible", "unconfirmed"])
_ENDINGS = WORDS | {"t": FREE, "s": HOMOZYGOUS}
_HAPLOTYPE = re.compile(r"[a-z]h\d\d?|hh[brpm]")
# Coat colour, the alleles of κ-casein and β-lactoglobulin, and embryo transfer share a cell with the defects.
_NOT_DEFECTS = frozenset(["rc", "tr", "br", "dr", "aa", "ab", "ae", "bb", "be", "ee", "et", "none"])


@dataclass(frozen=True)
class Trait:
    name: str
    stems: tuple[str, ...]  # its names; each makes a code with an ending such as F, C or S
    codes: Mapping[str, Status | None] = field(default_factory=dict, compare=False)  # those of other forms
    wanted: bool | None = None  # whether breeders want the allele that the codes count; None if not known

    def meanings(self, code: str) -> list[Status | None]:
        """What a plain code says of this trait: nothing if it is not one of its own."""
        if code in self.codes:
            return [self.codes[code]]
        endings = (code.removeprefix(stem) for stem in self.stems if code.startswith(stem))
        return [_ENDINGS[ending] for ending in endings if ending in _ENDINGS][:1]

    def is_named_in(self, code: str) -> bool:
        """As in HH1?, or in codes that have run together. Two letters could be there by chance."""
        return any(len(stem) > 2 and re.search(rf"{re.escape(stem)}(?!\d)", code) for stem in self.stems)


def _defect(name: str, stems: str, free: str = "", carrier: str = "", **others: Status) -> Trait:
    codes = dict.fromkeys(free.split(), FREE) | dict.fromkeys(carrier.split(), CARRIER) | others
    return Trait(name, (plain(name), *stems.split()), codes, wanted=False)


def _numbered(stem: str) -> dict[str, Status]:
    return {stem + number: status for number, status in CDCB.items()}


_CASEIN = ("csn2", "betacasein", "bcasein", "βcasein", "bcn", "a1a2", "a2a2")
_A2 = Trait("A2", ("a2",), {"a1a1": FREE, "a1a2": CARRIER, "a2a1": CARRIER, "a2a2": HOMOZYGOUS}, True)
_A1 = Trait("A1", ("a1",), {"a2a2": FREE, "a1a2": CARRIER, "a2a1": CARRIER, "a1a1": HOMOZYGOUS}, False)
# PO and POR say that the animal was seen to be hornless, which is no test.
_POLLED = {"tp": FREE, "pf": FREE, "pc": CARRIER, "pp": HOMOZYGOUS, "po": None, "por": None}
TRAITS = (
    _defect("BLAD", "bl itgb2 hhb", "tl", "bl"),
    _defect("CVM", "cv slc35a3 hhc", "tv", "cv"),
    _defect("brachyspina", "by brachy fanci hh0", "ty", "by"),
    _defect("DUMPS", "dp umps hhd", "td", "dp"),
    _defect("mulefoot", "mf lrp4 syndactyly hhm", "tm", "mf"),
    _defect("cholesterol deficiency", "cd hcd cdh apob", "tc", "cd", **_numbered("hcd")),
    _defect("muscle weakness", "mw hmw cacna1s", "te", "mw", mw2=HOMOZYGOUS, **_numbered("hmw")),
    _defect("citrullinaemia", "cn cit citrullinemia ass1"),
    _defect("factor XI", "xi fxi"),
    _defect("JNS", "uchl1", "jnstf", "jnstc"),
    _defect("SDM", "spinaldysmyelination", "td", "d"),
    _defect("SMA", "spinalmuscularatrophy", "tm", "m"),
    _defect("weaver", "", "tw", "w"),
    _defect("arachnomelia", "saa ar", "ta", "a"),
    *(_defect(name, stems) for name, stems in (("HH1", "apaf1"), ("HH3", "smc2"), ("HH4", "gart"))),
    *(_defect(name, stems) for name, stems in (("JH1", "cwc15"), ("BH2", "b2"), ("BMS", "ms"))),
    *(_defect(f"FH{number}", f"f{number}") for number in (2, 4, 5)),
    Trait("polled", ("polled", "po", "poll", "hhp"), _POLLED, True),
    _A2,
    _A1,
)
# TD and TM are one defect's codes in Holsteins, and another's in Brown Swiss.
TWO_MEANINGS = {"DUMPS": "SDM", "mulefoot": "SMA", "SDM": "DUMPS", "SMA": "mulefoot"}
SWISS_DEFECTS = ("SDM", "SMA", "weaver", "BH2")


def trait_named(name: str, goal: str) -> Trait | None:
    """The trait that a name shows, whole or in one of its words: BLAD, HH1_APAF1."""
    words = [word for word in map(plain, re.split(r"[\W_]+", name)) if len(word) > 2 or word in ("a1", "a2")]
    for candidates in ([plain(name)], words):
        found = {trait.name: trait for trait in TRAITS for word in candidates if word in trait.stems}
        if not found and (
            set(candidates) & set(_CASEIN) or ("casein" in candidates and "beta" in candidates)
        ):
            return _A2 if goal == "introduce" else _A1
        known = {stem for trait in found.values() for stem in trait.stems}
        found |= {w: _defect(w.upper(), "") for w in candidates if _HAPLOTYPE.fullmatch(w) and w not in known}
        if len(found) == 1:
            return found.popitem()[1]
    return None


def trait_of(code: str, goal: str) -> Trait | None:
    """The trait that a plain code is about, also one of which only the form is known."""
    if len(code) == 1:  # a Brown Swiss carrier code, but only where its defect is asked for
        return None
    if known := [trait for trait in TRAITS if trait.meanings(code)]:
        return trait_named("csn2", goal) if known[0] == _A2 and len(known) > 1 else known[0]
    stem = code[:-1]
    ending = code[-1:]
    if _HAPLOTYPE.fullmatch(stem) and ending in list("fcts"):
        return _defect(stem.upper(), "")
    return Trait(stem.upper(), (stem,)) if re.fullmatch(r"[a-z][a-z\d][fc]", code) else None


def is_known(code: str) -> bool:
    """Whether a plain code is surely about some trait, or is a word for a result."""
    is_haplotype = _HAPLOTYPE.fullmatch(code[:-1]) and code[-1] in "fcts"
    if is_haplotype or code in WORDS or code in _NOT_DEFECTS:
        return True
    return any(trait.meanings(code) for trait in TRAITS)


def codes_in(cell: str) -> list[str]:
    """The plain codes of a cell such as `TL TV HH1C A1/A2` or `BLAD free, HH1: C`."""
    # In the usual notation for polled, letter case tells the alleles apart.
    text = re.sub(r"\b[Pp]/?[Pp]\b", lambda pair: ("pf", "pc", "pp")[pair[0].count("P")], cell).casefold()
    text = re.sub(r"\b(a[12])\s*[/|]\s*(a[12])\b", r"\1\2", text)
    text = re.sub(r"\b([abe])\s*[/|]\s*([abe])\b", r"\1\2", text)  # a milk protein's A is no arachnomelia
    text = re.sub(r"\b(non|not|no|tested)[\s-]+(?=carrier|tested|free|result|call)", r"\1", text)
    codes: list[str] = []
    for part in re.split(r"[,;/|*+]", text):
        words = [word for word in part.split() if plain(word) or "?" in word]
        for index, word in enumerate(words):
            # A question mark is kept, so that a doubted code is no code.
            code = plain(word) + "?" if "?" in word else plain(word)
            if index and (code in _ENDINGS or code == "?"):
                codes[-1] += code
            else:
                codes.append(code)
    return codes
