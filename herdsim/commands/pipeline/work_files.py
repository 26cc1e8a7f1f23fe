"""Where a run keeps its files. A work file's name ends with its key, which `keys.py` explains."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from herdsim.files import read_json, write_json

TABLES = (
    *("carriers.parquet", "evidence.csv", "source_bulls.csv", "bulls_to_test.csv"),
    *("animals.parquet", "bulls.csv", "elimination.csv", "frontier.csv", "genotypes.parquet"),
    *("hardy_weinberg.csv", "herds.csv", "loci.csv", "progress.csv", "projection.csv", "scenarios.csv"),
    *("sire_plan.csv", "trajectories.parquet", "leaving.csv", "penalties.csv", "future_bulls.csv"),
    *("money.csv", "quantities.csv", "savings.csv", "rule_costs.csv"),
)
MATING_TABLES = (
    "cows_to_test.parquet",
    "mating_avoid.parquet",
    "mating_farms.parquet",
    "mating_straws.parquet",
)
OCCASIONAL_TABLES = ("breeds.csv", "sweep.csv", *MATING_TABLES)
REPORTS = ("report.html", "report.xlsx", "figures", "summary.json", "run.json")
CHECKS = (
    "accounting.csv",
    "conflicts.csv",
    "files.csv",
    "findings.csv",
    "left_out.csv",
    "dropped_calls.csv",
    "pedigree.csv",
    "pedigree_completeness.csv",
    "pedigree_matches.csv",
)


@dataclass(frozen=True)
class Layout:
    config: dict[str, Any]  # resolved
    source: str  # the config file
    inputs: dict[str, list[int]]  # each input file's fingerprint
    keys: dict[str, str]  # of each entry of keys.WORK, but the scenarios
    scenarios: dict[str, str]  # the key of each scenario
    declared: dict[str, list[str]]  # the settings that each step may read
    mating_scenario: str | None  # the one that the mating lists follow; None without lists
    imported: bool = False  # into another workflow, which tracks the inputs

    @property
    def outdir(self) -> Path:
        return Path(self.config["outdir"])

    @property
    def work(self) -> Path:
        return self.outdir / "work"

    @property
    def logs(self) -> Path:
        return self.outdir / "logs"

    @property
    def snakemake_log(self) -> Path:
        return self.logs / "snakemake.log"

    @property
    def settings(self) -> Path:
        return self.work / f"settings-{self.keys['run']}.json"

    @property
    def calls(self) -> Path:
        return self.work / f"calls-{self.keys['calls']}"

    @property
    def animals(self) -> Path:
        return self.work / f"animals-{self.keys['animals']}"

    @property
    def checksums(self) -> Path:
        return self.work / f"checksums-{self.keys['inputs']}.json"

    @property
    def population(self) -> Path:
        return self.work / f"population-{self.keys['population']}"

    def inference_key(self) -> str:
        """It covers what the population holds, and so is known only once that is built, with a pedigree."""
        contents = read_json(self.population / "digest.json")
        return hashlib.sha256(f"{self.keys['inference']} {contents}".encode()).hexdigest()[:12]

    def inferred(self, key: str, loci: str) -> Path:
        """`loci` is first-last, counted from 1."""
        return self.work / f"inferred-{key}" / f"loci-{loci}"

    @property
    def farms(self) -> Path:
        return self.work / f"farms-{self.keys['farms']}"

    @property
    def population_tables(self) -> Path:
        return self.work / f"described-{self.keys['described']}"

    def compiled(self, kernel: str) -> Path:
        """`kernel` is as `kernels.py` names it."""
        return self.work / f"compiled-{self.keys['kernels']}" / kernel

    def scenario_with(self, key: str) -> str:
        """The first, if several have the same settings."""
        return next(name for name, its_key in self.scenarios.items() if its_key == key)

    def plan(self, key: str) -> Path:
        return self.work / f"scenario-{key}" / "plan"

    def batch(self, key: str, farms: str) -> Path:
        """`farms` is first-last, counted from 1."""
        return self.work / f"scenario-{key}" / f"farms-{farms}.npz"

    @property
    def mating_plan(self) -> Path:
        return self.work / f"lists-{self.keys['lists']}" / "plan"

    def mating_batch(self, farms: str) -> Path:
        return self.mating_plan.with_name(f"farms-{farms}")

    @property
    def mating_logs(self) -> Path:
        return self.logs / f"lists-{self.keys['lists']}"

    @property
    def matings(self) -> Path:
        return self.work / f"matings-{self.keys['matings']}"

    def staged(self, name: str) -> Path:
        """Finished, but not published until everything else is."""
        return self.work / f"staged-{self.keys['run']}" / name

    @property
    def published(self) -> Path:
        return self.work / f"published-{self.keys['run']}"

    @property
    def results(self) -> list[str]:
        """What this run is sure to publish, the reports first."""
        names = [*REPORTS, *(f"tables/{name}" for name in TABLES), *(f"checks/{name}" for name in CHECKS)]
        if any("cell" in scenario for scenario in self.config["scenarios"].values()):
            names.append("tables/sweep.csv")
        if self.mating_scenario is not None:
            names += ["matings/matings.parquet", *(f"tables/{name}" for name in MATING_TABLES)]
        return [*(str(self.outdir / name) for name in names), str(self.published)]

    def is_published(self, folder: Path) -> bool:
        """Whether this run's results are all in place, for a run that worked in `folder`."""
        return all((folder / path).exists() for path in self.results)

    @property
    def errors(self) -> Path:
        return self.work / "errors"

    def failures(self) -> list[str]:
        """The messages that failed jobs left."""
        return sorted({path.read_text(encoding="utf-8") for path in self.errors.glob("*")} - {""})

    def save(self) -> None:
        write_json(self.settings, vars(self))

    @classmethod
    def load(cls, path: Path) -> "Layout":
        layout = cls(**read_json(path))
        if not layout.imported:
            return layout
        # The inputs were not final when the settings were saved. Temporary ones may be gone by now.
        made = [Path(path).absolute() for path in layout.inputs]
        return replace(layout, inputs=fingerprints(path for path in made if path.exists()))


def numbered_range(text: str) -> range:
    """The positions, from 0, of the farms or loci that a file's name gives as first-last, from 1."""
    first, last = map(int, text.split("-"))
    return range(first - 1, last)


def has_wildcard(path: Path | str) -> bool:
    """Snakemake has no way to name a file with braces."""
    return "{" in str(path) or "}" in str(path)


def fingerprints(paths: Iterable[Path]) -> dict[str, list[int]]:
    """The change time catches a file that was replaced by a copy with an older date."""
    marks = {str(path): path.stat() for path in paths}
    return {path: [mark.st_size, mark.st_mtime_ns, mark.st_ctime_ns] for path, mark in marks.items()}
