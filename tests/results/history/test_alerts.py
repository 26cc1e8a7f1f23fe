import json

import numpy as np
import yaml

from benchmarks.herd_book import Breeders, SimulatedHerdBook, a_fair_fifth, bulls_only
from tests.support import run_steps


def test_testing_other_animals_sets_off_no_alert_on_the_frequency(tmp_path):
    rng = np.random.default_rng(1)
    book = SimulatedHerdBook(rng, np.array([[0.15]]), True, Breeders(farms=8, years=10))
    of_carrier_sires = (book.parents[:, 0] >= 0) & (book.dosages[book.parents[:, 0], 0] > 0)
    config = {"census_year": book.year, "years": 2, "replicates": 100, "history": "history"}
    config["alerts"] = {"frequency_rose": 0.01}
    for tested in (a_fair_fifth(book, rng), bulls_only(book, rng) | (book.present & of_carrier_sires)):
        for name, table in book.tables(tested).items():
            table.write_csv(tmp_path / f"{name}.csv")
            config[name] = f"{name}.csv"
        (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
        run_steps(tmp_path / "config.yaml")
        config["census_year"] += 1

    summary = json.loads((tmp_path / "results" / "summary.json").read_text())
    (change,) = summary["since_last_run"]["frequencies"]
    assert change["now"] > change["before"] + 0.05  # among the tested
    assert summary["alerts"] == []
    (forecast,) = summary["since_last_run"]["forecasts"]
    assert forecast["observed"] > forecast["p95"]
    assert (forecast["verdict"], forecast["estimated"]) == ("within", change["estimated_now"])
