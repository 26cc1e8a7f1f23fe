import pytest
from pydantic import ValidationError

from herdsim.config import Config
from herdsim.report.assumptions import describe_scenarios
from herdsim.report.sentences import outlook
from herdsim.report.wording import Calendar, head, number, percent

DATED, UNDATED = Calendar(2025, 30, 500), Calendar(None, 30, 500)


@pytest.mark.parametrize(
    ("share", "text"),
    [
        (0, "0%"),
        (0.00004, "0.004%"),
        (0.0194, "1.9%"),
        (0.1, "10%"),
        (0.998, "over 99%"),
        (1, "100%"),
        (None, "–"),
    ],
)
def test_percentages_never_round_to_none_or_all(share, text):
    assert percent(share) == text


def test_numbers():
    assert [number(1234567.8), number(-0.01234), number(100), number(-1e-9)] == [
        "1,234,568",
        "−0.0123",
        "100",
        "0",
    ]
    assert [head(0), head(0.2), head(1200.4)] == ["0", "under 1", "1,200"]


@pytest.mark.parametrize(
    ("calendar", "years", "chance", "words"),
    [
        (DATED, (6, 9, 13), 1, ("2034", "2031–2038")),
        (UNDATED, (6, 12, 13), 1, ("year 12", "years 6–13")),
        (DATED, (15, 24, None), 0.8, ("2049", "2040 to after 2055")),
        (DATED, (25, None, None), 0.12, ("not within 30 years", "12% chance")),
        (DATED, (None, None, None), 0, ("not within 30 years", "")),
        (DATED, (0, 0, 0), 1, ("already", "")),
        (DATED, (0, 0, 4), 1, ("already", "2025–2029")),
        (Calendar(2025, 30, 1), (9, 9, 9), 1, ("2034", "")),
    ],
)
def test_years(calendar, years, chance, words):
    row = dict(zip(["years_p05", "years_p50", "years_p95"], years, strict=True)) | {"p_reached": chance}
    assert (calendar.answer(row), calendar.doubt(row)) == words


@pytest.mark.parametrize(
    ("medians", "sentence"),
    [
        ([9], "It falls to 1% or less by 2034."),
        ([9, 9], "It falls to 1% or less by 2034 in every scenario."),
        ([None, 4, 4], "It falls to 1% or less by 2029 with “b” and “c”; not within 30 years with “a”."),
        ([None, None], "It does not settle at 1% or less within 30 years in any scenario."),
        ([7, 0], "It is already 1% or less, and stays there with “b”; gets there by 2032 with “a”."),
    ],
)
def test_the_sentence(medians, sentence):
    scenarios = [
        {"scenario": name, "years": [{"threshold": 0.01, "years_p50": year}]}
        for name, year in zip("abc", medians, strict=False)
    ]
    assert outlook("It", scenarios, DATED) == sentence


@pytest.mark.parametrize(
    ("result", "sentence"),
    [
        (
            {"years_p50": 17, "first_p50": 4, "comes_back": True},
            "It reaches 1% or less but keeps coming back.",
        ),
        (
            {"years_p50": 0, "first_p50": 0, "p_returns": 0.18},
            "It is already 1% or less, but may return (18% chance).",
        ),
        (
            {"years_p50": 0, "unconfirmed": True},
            "It may be 1% or less already, but too few animals are tested to know.",
        ),
    ],
)
def test_the_sentence_gives_no_year_that_is_not_known(result, sentence):
    assert outlook("It", [{"scenario": "a", "years": [{"threshold": 0.01} | result]}], DATED) == sentence


@pytest.mark.parametrize(
    ("sires", "words"),
    [
        (
            {"deadline": {"by": 2037, "chance": 0.9}},
            "are 90% sure to bring each variant to 1% or less by 2037.",
        ),
        (
            {"deadline": {"by": 2037, "loci": {"A2": None, "JH1": {"threshold": 0.035}, "HH1": {"year": 5}}}},
            "by 2037 (JH1 to 3.5% or less by 2037 and HH1 to 1% or less by 2030; no deadline for A2).",
        ),
        ({"deadline": {"by": 2020}}, "1% or less as soon as possible (2020 has passed)."),
        ({"deadline": {"year": 12}, "from_year": 3}, "From the matings of 2027, the bulls"),
        (
            {"policy": "penalty", "penalty": {"HH1": 20, "JH1": 35, "HH3": 20}},
            "35 points for JH1, 20 points for HH1 and HH3.",
        ),
    ],
)
def test_a_policy_in_words(sires, words):
    scenarios = {"plan": {"sires": {"policy": "optimised"} | sires}}
    config = Config.model_validate({"census_year": 2025, "scenarios": scenarios})
    assert words in describe_scenarios(config, DATED)[1][0]["sires"]


def test_assumptions_set_each_scenario_apart():
    own = {"cull_carriers": {"value": 0.2, "from_year": 3}, "market": {"mode": "top_up", "frequency": 0.02}}
    config = Config.model_validate({"scenarios": {"plain": {}, "strict": {"management": own}}})
    shared, (plain, strict) = describe_scenarios(config, DATED)
    assert "planning assumption" in shared[0]
    assert plain["management"] == ["Farms buy no cows or heifers."]
    assert strict["management"] == [
        "Farms buy cows to fill any vacancy. In animals bought, the frequency is 2%.",
        "A further 20% of carrier cows are culled each year (2028–2055).",
    ]


def test_an_alert_that_is_switched_on_is_at_its_most_sensitive():
    alerts = Config.model_validate(
        {"history": "h", "alerts": {"frequency_rose": True, "year_slipped": False}}
    ).alerts
    assert (alerts.frequency_rose, alerts.year_slipped) == (0, None)


def test_alerts_need_a_history():
    with pytest.raises(ValidationError, match="Add history"):
        Config.model_validate({"alerts": {"frequency_rose": 0}})
