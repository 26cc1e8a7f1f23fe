"""Where a run keeps its files.

Work files are named after a digest of all that they depend on: settings, inputs and herdsim's own source.
A change therefore asks for a file that does not exist yet, whatever the clocks or Snakemake's records say.
"""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from herdsim.files import read_json, write_json
from herdsim.findings import HerdsimError

if TYPE_CHECKING:
    from herdsim.config import Config

TABLES = (
    *("animals.parquet", "bulls.csv", "elimination.csv", "frontier.csv", "genotypes.parquet"),
    *("hardy_weinberg.csv", "herds.csv", "loci.csv", "progress.csv", "projection.csv", "scenarios.csv"),
    *("sire_plan.csv", "trajectories.parquet", "leaving.csv", "penalties.csv"),
)
OCCASIONAL_TABLES = ("breeds.csv",)
REPORTS = ("report.html", "report.xlsx", "figures", "summary.json", "run.json")
INPUT_TABLES = ("loci", "animals", "bulls", "herds")
CHECKS = ("accounting.csv", "conflicts.csv", "files.csv", "findings.csv", "left_out.csv")


@dataclass(frozen=True)
class Layout:
    config: dict[str, Any]  # resolved
    source: str  # the config file
    inputs: dict[str, list[int]]  # each input file's fingerprint
    keys: dict[str, str]  # calls, inputs, kernels, population and run
    scenarios: dict[str, str]  # the key of each scenario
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
        return self.work / f"animals-{self.keys['population']}"

    @property
    def checksums(self) -> Path:
        return self.work / f"checksums-{self.keys['inputs']}.json"

    @property
    def population(self) -> Path:
        return self.work / f"population-{self.keys['population']}"

    @property
    def population_tables(self) -> Path:
        return self.work / f"described-{self.keys['population']}"

    @property
    def compiled(self) -> Path:
        return self.work / f"compiled-{self.keys['kernels']}"

    def scenario_with(self, key: str) -> str:
        """The first, if several have the same settings."""
        return next(name for name, its_key in self.scenarios.items() if its_key == key)

    def plan(self, key: str) -> Path:
        return self.work / f"scenario-{key}" / "plan"

    def batch(self, key: str, farms: str) -> Path:
        """`farms` is first-last, counted from 1."""
        return self.work / f"scenario-{key}" / f"farms-{farms}.npz"

    def staged(self, name: str) -> Path:
        """Finished, but not published until everything else is."""
        return self.work / f"staged-{self.keys['run']}" / name

    @property
    def published(self) -> Path:
        return self.work / f"published-{self.keys['run']}"

    @property
    def results(self) -> list[str]:
        """What every run publishes, the reports first."""
        names = [*REPORTS, *(f"tables/{name}" for name in TABLES), *(f"checks/{name}" for name in CHECKS)]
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


def lay_out(config: "Config", tracked: list[Path] | None = None) -> Layout:
    """`tracked` are the input files, when an importing workflow answers for their presence and changes."""
    from herdsim.config.reporting import ReportSettings
    from herdsim.config.tables import TableSettings

    resolved = config.resolved()
    if tracked is None:
        genotypes, tables = _input_fingerprints(config)
    else:
        genotypes, tables = {}, {name: {str(getattr(config, name)): []} for name in INPUT_TABLES}
    inputs = genotypes | {path: mark for table in tables.values() for path, mark in table.items()}

    def chosen(names: Iterable[str]) -> dict[str, Any]:
        return {name: resolved[name] for name in names}

    reading = chosen(TableSettings.model_fields)
    of_loci = [config.columns.loci, config.sheets.loci, config.table_encoding, config.decimal_mark]
    source, models = (
        _source_digest(),
        {each["management"]["model"] for each in resolved["scenarios"].values()},
    )
    keys = {"inputs": _digest(inputs, resolved["genotypes"]), "kernels": _digest(source, sorted(models))}
    keys["calls"] = _digest(source, resolved["genotypes"], genotypes, tables["loci"], of_loci)
    keys["population"] = _digest(keys["calls"], inputs, reading, config.management.min_age)
    # Any key counts for every scenario unless it is known not to, so a new one cannot leave stale results.
    apart = {"scenarios", "management", "merit_value", "outdir", "batches", *ReportSettings.model_fields}
    shared = [keys["population"], chosen(name for name in resolved if name not in apart)]
    scenarios = {name: _digest(shared, settings) for name, settings in resolved["scenarios"].items()}
    keys["run"] = _digest(
        scenarios, chosen(ReportSettings.model_fields), config.batches, resolved["management"]
    )
    if tracked is not None:
        inputs = {str(path): [path.stat().st_size if path.exists() else 0] for path in tracked}
    return Layout(resolved, config.source, inputs, keys, scenarios, imported=tracked is not None)


def _input_fingerprints(config: "Config") -> tuple[dict[str, list[int]], dict[str, dict[str, list[int]]]]:
    from herdsim.inputs.genotypes.sources import source_files

    genotypes, tables = fingerprints(source_files(config.genotypes)), {}
    for name in INPUT_TABLES:
        path = getattr(config, name)
        if path is not None and not path.is_file():
            raise HerdsimError(
                f"{config.source}: {name}: there is no file {path}. Paths are relative to the config file."
            )
        tables[name] = fingerprints([path] if path else [])
    return genotypes, tables


def has_wildcard(path: Path | str) -> bool:
    """Snakemake has no way to name a file with braces."""
    return "{" in str(path) or "}" in str(path)


def fingerprints(paths: Iterable[Path]) -> dict[str, list[int]]:
    """The change time catches a file that was replaced by a copy with an older date."""
    marks = {str(path): path.stat() for path in paths}
    return {path: [mark.st_size, mark.st_mtime_ns, mark.st_ctime_ns] for path, mark in marks.items()}


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:12]


def _source_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[2].rglob("*")):
        if path.suffix in (".py", ".html", ".j2", ".js", ".css"):
            digest.update(path.read_bytes())
    return digest.hexdigest()
