"""What a user is told, and what a plan does, when farms do not know every genotype."""

import numpy as np
import pytest

import herdsim
from herdsim.config import Config, load_config
from herdsim.config.management import Management, by_year, resolve
from herdsim.findings import HerdsimError
from herdsim.model.arrays import UNKNOWN
from herdsim.model.farms import one_farm
from herdsim.planning.knowledge import knowledge_findings
from tests.model.support import make_loci, make_rules
from tests.support import herd, write_inputs

LOCI = make_loci("embryo_lethal", "neutral")


def findings(uncalled, locus=0, **management):
    dosages = np.zeros((100, 2))
    dosages[:uncalled, locus] = UNKNOWN
    farm = one_farm([3] * 70 + [0] * 30, dosages, 70)
    return knowledge_findings(make_rules(5, LOCI, **management), farm, LOCI)


@pytest.mark.parametrize(
    "option",
    [{"avoid_carrier_matings": True}, {"keep_non_carriers_first": {"from_year": 3}}, {"cull_carriers": 0.1}],
)
def test_assuming_tests_that_the_data_lack_is_a_major_finding(option):
    (finding,) = findings(60, **option)
    assert (finding.severity, finding.topic) == ("major", "assumes_everyone_tested")
    assert "60 of today's 100 cows and heifers have no result for L000" in finding.message
    assert [each.severity for each in findings(2, **option)] == ["note"]
    assert findings(0, **option) == findings(60, tested_share=0.3, **option) == []


def test_gaps_that_no_option_reads_are_not_warned_of():
    assert findings(60) == findings(60, locus=1, cull_carriers=0.1) == []


def test_tests_that_nothing_uses_are_warned_of():
    assert [finding.topic for finding in findings(0, tested_share=0.3)] == ["tests_unused"]


def test_a_scenario_can_change_the_tested_share_later_or_drop_it():
    def shares(*layers):
        steps = resolve(
            *(Management.model_validate({"tested_share": layer}) for layer in layers)
        ).tested_share
        return steps and by_year(steps, 3)

    later = {"value": 0.8, "from_year": 3}
    assert shares(later) == [0, 0, 0.8]
    assert shares(0.3, later) == [0.3, 0.3, 0.8]
    assert shares(0.3, None) is None


def test_dropping_the_key_in_one_scenario_survives_storing_the_config():
    scenarios = {"known": {"management": {"tested_share": None}}, "as above": {}}
    config = Config.model_validate({"management": {"tested_share": 0.3}, "scenarios": scenarios})
    stored = Config.model_validate(config.resolved())
    assert stored.management_of("known").tested_share is None
    assert by_year(stored.management_of("as above").tested_share, 1) == [0.3]


@pytest.mark.parametrize("share", ["30", "-0.1", "30%"])
def test_a_share_outside_0_to_1_is_refused_with_the_remedy(share, tmp_path):
    (tmp_path / "config.yaml").write_text(f"management:\n  tested_share: {share}\n")
    with pytest.raises(HerdsimError, match=r"line 2: management\.tested_share: .*0\.3 for 30%"):
        load_config(tmp_path / "config.yaml")


def test_a_plan_does_not_count_on_avoidance_by_farms_that_test_nothing(tmp_path):
    """The carrier bull is worth using only if his affected calves can be avoided."""
    bulls = {"carrier": (110, [1]), "free": (100, [0])}
    loci = {"L": {"effect": "embryo_lethal", "cost": 10_000}}
    sires = {"policy": "optimised", "merit_value": 1}
    avoiding = {"avoid_carrier_matings": True}
    scenarios = {
        "known": {"sires": sires, "management": avoiding},
        "unknown": {"sires": sires, "management": avoiding | {"tested_share": 0}},
    }
    farms = {"A": herd([None], [None], cows=200), "B": herd([1], [0], cows=200)}
    config = write_inputs(tmp_path, farms, bulls, loci, scenarios=scenarios, years=6, replicates=20)
    results = herdsim.run(config)
    # Today's cows are all known or suspected. The first heifers whose farm knows nothing calve in year 3.
    later = results.sire_plan.query("bull_id == 'carrier' and year >= 3").groupby("scenario").share.sum()
    assert later["known"] > 1
    assert later.get("unknown", 0) < 0.01
    assert results.findings.query("topic == 'assumes_everyone_tested'").scenario.tolist() == ["known"]
