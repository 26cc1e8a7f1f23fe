"""Reading, layering and refusing settings."""

import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from herdsim.config import Config, load_config
from herdsim.config.base import sections
from herdsim.config.loading import parse_overrides
from herdsim.config.management import by_year
from herdsim.findings import HerdsimError
from tests.support import ROOT


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("config") / "my.yaml"

    def load(text, **overrides):
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_config(path, overrides)

    return load


def test_defaults_and_paths(load):
    config = load("loci: sub/loci.csv\ngenotypes: a.vcf")
    assert (config.seed, config.years, config.replicates, config.thresholds) == (1, 30, 500, [0.01, 0])
    assert list(config.scenarios) == ["catalogue"]
    assert str(config.outdir) == "results"
    assert config.loci.parent.parent == config.genotypes[0].path.parent != ROOT


def test_names_stay_text(load):
    config = load("scenarios: {no: {sires: {policy: sequence, bulls: [007, [1e3, 12:30]]}}, 2030: {}}")
    assert list(config.scenarios) == ["no", "2030"]
    assert config.sires_of("no").bulls == [["007"], ["1e3", "12:30"]]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_as_windows_saves_it(load, encoding):
    assert load("title:\xa0Taupō\r\nyears: 7\r\n".encode(encoding)).title == "Taupō"


def test_a_windows_code_page(load):
    assert load("title: Søndergård – 5 €".encode("cp1252")).title == "Søndergård – 5 €"
    assert load("title: Łódź\ntable_encoding: cp1250".encode("cp1250")).title == "Łódź"
    with pytest.raises(HerdsimError, match="line 1: the text is not UTF-8"):
        load("title: Стадо".encode("cp1251"))
    with pytest.raises(HerdsimError, match="line 2: the text is not UTF-8"):
        load("title: Müller\n".encode() + "outdir: Müller".encode("cp1252"))


def test_fixed_words_take_any_case_and_names_keep_theirs(load):
    text = """
status_coding: {Free: CARRIER}
management: {preset: Paper, market: {mode: TOP-UP, frequency: {Population: POPULATION}}}
scenarios: {CATALOGUE: {sires: {policy: CATALOGUE}}, b: {sires: {policy: Exclude carriers, loci: Optimised}}}
"""
    config = load(text)
    assert config.status_coding == {"Free": "carrier"}
    assert (config.management.preset, config.management.market.mode) == ("paper", "top_up")
    assert config.management.market.frequency == {"Population": "population"}
    assert config.sires_of("CATALOGUE").policy == "catalogue"
    assert (config.sires_of("b").policy, config.sires_of("b").loci) == ("exclude_carriers", ["Optimised"])


@pytest.mark.parametrize(
    ("entry", "value"),
    [
        ("history=null", None),
        ("history=", None),
        ("history='null'", Path("null")),
        ("outdir=2026", Path("2026")),
        ("outdir=007", Path("007")),
        ("outdir=2026.10", Path("2026.10")),
        ("outdir=[old]", Path("[old]")),
        ("title=Herds: run #3", "Herds: run #3"),
        ("title=True", "True"),
        ("batches=null", None),
        ("replicates=20", 20),
        ("thresholds=[0.1, 0]", [0.1, 0]),
    ],
)
def test_an_override_means_what_it_would_in_the_file(load, entry, value):
    config = load("history: h\nbatches: 2", **parse_overrides([entry]))
    assert getattr(config, entry.split("=")[0]) == value


def test_overrides_of_one_section_add_up(load):
    entries = ["management={preset: paper}", "management={min_age: 3}"]
    management = load("management: {calving_rate: 0.5}", **parse_overrides(entries)).management
    assert (management.preset, management.min_age, management.calving_rate) == ("paper", 3, 0.5)
    with pytest.raises(HerdsimError, match="expected KEY=VALUE"):
        parse_overrides(["years"])


def test_a_scenario_is_laid_over_the_management_and_that_over_the_preset(load):
    config = load("""
management: {preset: paper, female_share: 0.6, leaving_main: {mean_stay: 4}, market: {mode: top_up, age: 3}}
scenarios:
  a:
    management:
      female_share: {value: 0.9, from_year: 3}
      market: {frequency: 0.1}
      avoid_carrier_matings: {from_year: 2}
""")
    management = config.management_of("a")
    assert by_year(management.female_share, 4) == [0.6, 0.6, 0.9, 0.9]
    assert by_year(management.avoid_carrier_matings, 2) == [False, True]
    assert management.market.model_dump() == {"mode": "top_up", "age": 3, "frequency": 0.1}
    assert management.leaving_main.model_dump(exclude_none=True) == {
        "hazard": "age_proportional",
        "mean_stay": 4,
    }
    assert management.leaving_replacement.rate == 0.25


@pytest.mark.parametrize(
    "text",
    [
        "management: {preset: paper, model: continuous}",
        "management: {model: slots, market: {mode: male_birth, age: {1: 2, 3: 1}}}",
        "management: {penetrance: [{a: 0.5}, {value: 0.1, from_year: 4}]}\nalerts: {year_slipped: "
        "true}\nhistory: h",
        "merit_value: 2\nscenarios: {b: {sires: {policy: optimised, deadline: {year: 9, loci: {x: "
        "null}}}}, a: {}}",
    ],
)
def test_the_resolved_config_is_a_config_that_means_the_same(load, text):
    resolved = load(text).resolved()
    assert Config.model_validate(resolved).resolved() == resolved


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: 1\nreplicate: 5", "line 2: unknown key 'replicate'. Did you mean 'replicates'"),
        (
            "scenarios:\n  a:\n    sires: {polcy: x}",
            "line 3: unknown key 'scenarios.a.sires.polcy'. Did you mean 'policy'",
        ),
        ("years: 5\nyears: 6", "line 2: 'years' is already set on line 1"),
        ("years: [", "not valid YAML"),
        ("", "expected lines of"),
        ("years: 100000000", "less than or equal to 200"),
        ("replicates: 1000000000000", "less than or equal to 100000"),
        ("years: true", "years: got 'true'"),
        ("thresholds: [5]", "less than or equal to 1"),
        ("thresholds: [0,01]", "decimal comma"),
        ("format_version: 2", "Upgrade herdsim"),
        ("management: {leaving_main: {rate: 1, mean_stay: 2}}", "only one of"),
        ("management: {leaving_replacement: {rate: 1}}", "Give both the hazard and its amount"),
        ("management: {leaving_main: {mean_stay: 1}}", "more than 1"),
        ("management: {market: {frequency: 0.1}}", "market needs a mode"),
        ("management: {model: continuous}", "needs constant rates"),
        ("management: {model: slots, calving_rate: 0.8}", "cannot honour calving_rate"),
        ("management: {model: slots, promotion: cull_first, cull_carriers: 0.1}", "promotion, cull_carriers"),
        ("management: {model: slots, market: {mode: top_up}}", "cannot honour market top_up"),
        ("management: {model: slots, female_share: 0.9}", "female_share without market"),
        ("scenarios: {a: {sires: {loci: A}}}", "belongs to policy exclude_carriers"),
        ("scenarios: {a: {sires: {policy: sequence}}}", "either bulls or genotypes"),
        ("scenarios: {a: {sires: {policy: optimised}}}", "needs a deadline or merit_value"),
        (
            "scenarios: {a: {sires: {policy: optimised, deadline: {year: 31}}}}",
            "after the last simulated year",
        ),
    ],
)
def test_refusals(load, text, message):
    with pytest.raises(HerdsimError, match=f"my.yaml.*{re.escape(message)}"):
        load(text)


KEYS = sorted({key for section in sections(Config) for key in section.model_fields})
VALUES = st.recursive(
    st.sampled_from(
        ["1", "0", "-1", "0.5", "null", "x", "slots", ".inf", "''", "!!int x", "*a", "~nobody/x"]
    ),
    lambda inner: (
        st.lists(inner, max_size=2).map(lambda items: f"[{', '.join(items)}]")
        | st.tuples(st.sampled_from(KEYS), inner).map(lambda pair: "{{{}: {}}}".format(*pair))
    ),
)


@given(st.binary(max_size=40) | st.tuples(st.sampled_from(list(Config.model_fields)), VALUES).map(": ".join))
def test_any_text_gives_a_config_or_a_message_naming_the_file(load, text):
    try:
        assert load(text).resolved()["format_version"] == 1
    except HerdsimError as error:
        assert "my.yaml" in str(error)
