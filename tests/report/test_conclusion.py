"""The conclusion, from made-up summaries."""

import pytest

from herdsim.report.conclusion import conclude
from herdsim.report.costs import costs


def summary_of(years, merits=(100, 100, 100), money=None):
    """One harmful variant and three scenarios, which reach 1% in those years, give or take one."""
    results = [
        {"threshold": 0.01, "comes_back": False, "unconfirmed": False}
        | {"years_p50": year, "years_p05": year and year - 1, "years_p95": year and year + 1}
        for year in years
    ]
    totals = {"affected": 50, "affected_avoided": None, "merit_given_up": 0, "deadline_met": None}
    return {
        "census_year": 2025,
        "years": 30,
        "replicates": 100,
        "scenarios": list("abc"),
        "variants": [
            {
                "locus": "HH1",
                "goal": "eliminate",
                "scenarios": [{"years": [r], "two_wanted": None} for r in results],
            }
        ],
        "together": [
            totals
            | {"scenario": name, "description": f"do {name}", "slowest_breed": None}
            | {"merit": merit, "merit_worth": 1000.0 * (merit - merits[0])}
            for name, merit in zip("abc", merits, strict=True)
        ],
        "money": money,
    }


def case(cheapest, tied_with=(), missing=()):
    savings = {"b": (48_123, 20_000, 80_000), "c": (-5_000, -9_000, 2_000)}
    parts = {"affected_cost": 100_000, "merit_cost": 0, "test_cost": None, "cull_cost": 0}
    options = [{"scenario": "a", "net_cost": 100_000, "saving": None, "parts": parts}] + [
        {"scenario": name, "net_cost": 100_000 - value, "payback_year": 6}
        | {"parts": parts | {"affected_cost": 90_000 - value, "merit_cost": 10_000}}
        | {"saving": {"compared_with": "a", "value": value, "p05": low, "p95": high}}
        for name, (value, low, high) in savings.items()
    ]
    return {
        "currency": None,
        "cheapest": cheapest,
        "tied_with": list(tied_with),
        "missing": list(missing),
    } | {"options": options}


def text_of(summary, chosen=None):
    conclusion = conclude(summary, chosen)
    return " ".join([conclusion["headline"], *conclusion["details"]])


@pytest.mark.parametrize(
    ("years", "text"),
    [
        (
            (None, 12, 15),
            "The fastest way is to do b (“b”). It brings HH1 to a frequency of 1% or less by 2037 "
            "(90% range: 2036–2038). The baseline, “a”, does not get there by 2055.",
        ),
        (
            (12, 12, 15),
            "The plan to do a (“a”) brings HH1 to a frequency of 1% or less by 2037 (90% range: 2036–2038). "
            "“b” is as fast.",
        ),
        (
            (None, None, None),
            "No scenario brings HH1 to a frequency of 1% or less for good by 2055. "
            "None comes nearer than the others.",
        ),
    ],
)
def test_without_prices_the_fastest_leads(years, text):
    assert text_of(summary_of(years)) == text


def test_the_cheapest_leads_with_its_range_and_owns_up_to_missing_the_target():
    assert text_of(summary_of((None, None, 12), money=case("b"))) == (
        "The cheapest way is to do b (“b”). It saves 48,100 against “a” over 30 years (90% range: 20,000 to "
        "80,000). But it does not bring HH1 to a frequency of 1% or less by 2055. "
        "The fastest, “c”, gets there by 2037 (90% range: 2036–2038)."
    )


def test_scenarios_that_cannot_be_told_apart_are_called_so():
    text = text_of(summary_of((12, 12, 12), money=case("b", tied_with=["c"])))
    assert text.startswith("No scenario is clearly the cheapest.")
    assert "Its cost cannot be told from that of “c”." in text


def test_nothing_is_cheapest_while_a_deciding_price_is_missing():
    missing = [{"cost": "test_cost", "remedy": "economics.test_cost", "decisive": True}]
    summary = summary_of((None, 12, 15), money=case(None, missing=missing))
    assert text_of(summary).startswith("The fastest way")
    assert (
        "No scenario can be called the cheapest while a price is missing: give economics.test_cost."
        in text_of(summary)
    )
    assert "saves" not in " ".join(costs(summary, 1))


def test_poorer_bulls_are_charged_in_full():
    text = text_of(summary_of((None, None, 15), merits=(100, 100, 70), money=case("b")), "c")
    assert "the plan loses roughly 25,000 against “a”, counting its poorer bulls." in text
    assert "but misses the target." in text


def test_a_chosen_plan_with_the_best_bulls_is_not_shown_as_a_plain_loss():
    summary = summary_of((None, 12, 15), merits=(100, 100, 122), money=case("b"))
    text = text_of(summary, "c")
    assert text.startswith(
        "The chosen plan is to do c (“c”). It brings HH1 to a frequency of 1% or less by 2040"
    )
    # 22,000 from the bulls and 5,000 from the calves. The 10,000 of merit given up is already in the first.
    assert "Over 30 years the plan gains roughly 27,000 against “a”, counting its better bulls." in text
    assert "Leaving better bulls aside, the cheapest is “b”: it saves 48,100 against “a”" in text
    assert "(90% range: 20,000 to 80,000), and gets there by 2037 (90% range: 2036–2038)." in text
    assert costs(summary, 2) == [
        "In all, it gains roughly 27,000 over 30 years.",
        "Bulls 22 points higher in merit: a gain of 22,000.",
        "Affected calves, 50 instead of 50: a gain of 5,000.",
        "Leaving better bulls aside, it costs 5,000 more (90% range: from 9,000 dearer to 2,000 cheaper), "
        "after 10,000 of merit given up to avoid carriers.",
    ]
    assert "“c” has better bulls, by 22 merit points" in text_of(summary)
