"""A small config stays cheap to read, whatever its aliases stand for."""

import pytest

from herdsim.config import load_config
from herdsim.config.loading import parse_overrides
from herdsim.findings import HerdsimError
from herdsim.limits import MAX_CONFIG_BYTES, MAX_LOCI, MAX_SCENARIOS
from tests.damage import memory_cap


def nested(first, template):
    """Thirty levels, each of nine aliases of the one before."""
    lines = [f"a0: &a0 {first}"]
    lines += [f"a{n}: &a{n} " + template.format(", ".join([f"*a{n - 1}"] * 9)) for n in range(1, 30)]
    return "\n".join([*lines, "thresholds: *a29"])


def load(tmp_path, text):
    (tmp_path / "config.yaml").write_text(text)
    with memory_cap(2**28):
        return load_config(tmp_path / "config.yaml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (nested("[0.1]", "[{}]"), r"line \d+: the aliases .* limit of 200,000 values"),
        (nested("{year: 1}", "{{<<: [{}]}}"), "limit of 200,000 values"),
        (f"title: &a {'x' * 10_000}\nthresholds: [{', '.join(['*a'] * 1000)}]", "5,000,000 characters"),
        ("management: &a {market: *a}", "line 1: this value holds an alias"),
        ("thresholds: " + "[" * 2000, "not valid YAML"),
        ("#" * (MAX_CONFIG_BYTES + 1), "larger than a config may be"),
    ],
    ids=["lists", "merges", "long text", "a loop", "deep", "large"],
)
def test_refused_against_a_stated_limit(text, message, tmp_path):
    with pytest.raises(HerdsimError, match=message):
        load(tmp_path, text)


def test_an_override_has_the_same_limit():
    with memory_cap(2**28), pytest.raises(HerdsimError, match=r"--config management.* limit"):
        parse_overrides(["management={" + nested("[1]", "[{}]").replace("\n", ", ") + "}"])


def test_a_fault_in_a_large_value_gets_a_short_message(tmp_path):
    text = "\n".join(nested("[1]", "[{}]").splitlines()[:5]) + "\nseed: *a4\nmating: {a: *a4}"
    with pytest.raises(HerdsimError) as refusal:
        load(tmp_path, text)
    assert "seed: got" in str(refusal.value)
    assert len(str(refusal.value)) < 5000


def test_a_penalty_on_every_locus_can_be_shared_by_every_scenario(tmp_path):
    penalties = ", ".join(f"L{locus}: 5" for locus in range(MAX_LOCI))
    lines = ["scenarios:", f"  first: {{sires: &sires {{policy: penalty, penalty: {{{penalties}}}}}}}"]
    lines += [f"  s{n}: {{sires: {{<<: *sires, from_year: {n}}}}}" for n in range(1, MAX_SCENARIOS)]
    sires = load(tmp_path, "\n".join(lines)).scenarios["s7"].sires
    assert (len(sires.penalty), sires.from_year) == (MAX_LOCI, 7)
