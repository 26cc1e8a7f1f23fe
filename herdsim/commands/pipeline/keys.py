"""What each work file depends on, and so when it is made again.

A work file's name ends with its key: a digest of the settings that its steps may read, of the input files
that those settings name, of the code that its steps can reach, and of the keys of the work that it is made
from. A change therefore asks for a file that does not exist yet, whatever the clocks or Snakemake's records
say.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from herdsim.commands.pipeline.source_code import source_digest
from herdsim.commands.pipeline.work_files import Layout, fingerprints
from herdsim.config import Config
from herdsim.config.tables import TableSettings
from herdsim.findings import HerdsimError
from herdsim.inputs.genotypes.sources import source_files
from herdsim.planning.mating_list.scenario import base_scenario

Fingerprints = dict[str, list[int]]  # by path


@dataclass(frozen=True)
class Work:
    """Work files that share a key.

    Attributes:
        steps: The modules of `steps/` that write them.
        settings: All that those steps may read of the config: keys, dotted keys or properties.
        made_from: The entries of WORK whose files they read.
    """

    steps: Sequence[str]
    settings: Sequence[str] = ()
    made_from: Sequence[str] = ()


_TABLES = tuple(TableSettings.model_fields)
_TABLES_OF_ANIMALS = tuple(name for name in _TABLES if name not in ("bulls", "herds"))
_LOCI_TABLE = ("loci", "columns.loci", "sheets.loci", "table_encoding", "decimal_mark")
# A scenario's keys, laid over the shared ones. In its key, the resolved scenario stands for all of these.
_OF_A_SCENARIO = ("scenarios", "sires_of", "management_of", "future_bulls_of")
_MATING_LISTS = ("mating_list", "mating", "merit_value", "economics", "management.min_age", "bulls")

# Each entry comes after those that it is made from.
WORK = {
    "inputs": Work(["checksums"], ["genotypes", *_TABLES]),
    "kernels": Work(["compile_kernels"]),
    "calls": Work(["read_genotypes"], ["genotypes", *_LOCI_TABLE]),
    "animals": Work(["read_animals"], [*_TABLES_OF_ANIMALS, "genotypes", "management.min_age"]),
    "population": Work(
        ["build_population"], [*_TABLES, "genotypes", "management.min_age"], ["calls", "animals"]
    ),
    "described": Work(["describe_population"], made_from=["population"]),
    # The peeled loci are named after this key and the population's contents: see `Layout.inference_key`.
    "inference": Work(["infer_genotypes"], ["seed", "replicates", "parentage_error"]),
    "farms": Work(["prepare_farms"], ["parentage_error"], ["population", "inference"]),
    # Each scenario has a key of its own, which leaves out its name, its place in a sweep and all the others.
    "scenario": Work(
        ["plan_sires", "simulate"],
        [
            *_OF_A_SCENARIO,
            *("seed", "years", "replicates", "thresholds", "census_year", "mating", "plans_each_season"),
            "bulls",
        ],
        ["farms"],
    ),
    # Only with `mating_list`. Of the scenarios, it covers the one that the lists follow.
    "lists": Work(["plan_matings", "list_matings"], [*_OF_A_SCENARIO, *_MATING_LISTS], ["farms"]),
    "matings": Work(["join_matings"], [*_MATING_LISTS, "title", "census_year"], ["lists"]),
    "run": Work(
        ["aggregate", "page", "workbook", "figures", "archive", "publish"],
        [name for name in Config.model_fields if name != "outdir"],
        ["inputs", "described", "scenario", "matings"],
    ),
}


def lay_out(config: Config, tracked: list[Path] | None = None) -> Layout:
    """Name a run's files.

    Args:
        config: The run's settings.
        tracked: The input files, when an importing workflow answers for their presence and their changes.
    """
    resolved = config.resolved()
    if tracked is None:
        files = _input_files(config)
        inputs = {path: fingerprint for named in files.values() for path, fingerprint in named.items()}
    else:
        files = {}
        inputs = {str(path): [path.stat().st_size if path.exists() else 0] for path in tracked}

    mating_scenario = base_scenario(config) if config.mating_list else None
    keys: dict[str, str] = {}
    scenarios: dict[str, str] = {}
    for name, work in WORK.items():
        shared = [
            source_digest(f"herdsim.commands.pipeline.steps.{step}" for step in work.steps),
            [files.get(setting) for setting in work.settings],
            [scenarios if earlier == "scenario" else keys[earlier] for earlier in work.made_from],
        ]
        if name == "scenario":
            for scenario, own in resolved["scenarios"].items():
                values = _values(work, config.with_one_scenario(scenario), left_out=_OF_A_SCENARIO)
                scenarios[scenario] = _digest(shared, values, own | {"cell": None})
        elif name == "lists":
            followed = None if mating_scenario is None else scenarios[mating_scenario]
            values = _values(work, config, left_out=_OF_A_SCENARIO)
            keys[name] = _digest(shared, values, mating_scenario, followed)
        else:
            keys[name] = _digest(shared, _values(work, config))
    declared = {step: list(work.settings) for work in WORK.values() for step in work.steps}
    return Layout(
        resolved,
        config.source,
        inputs,
        keys,
        scenarios,
        declared,
        mating_scenario,
        imported=tracked is not None,
    )


def input_tables(config: Config) -> dict[str, Path]:
    """The path of each table that the config names, by its key."""
    values = {name: getattr(config, name) for name in _TABLES}
    return {name: value for name, value in values.items() if isinstance(value, Path)}


def _input_files(config: Config) -> Mapping[str, Fingerprints]:
    """The files that each setting names."""
    files = {"genotypes": fingerprints(source_files(config.genotypes))}
    for name, path in input_tables(config).items():
        if not path.is_file():
            raise HerdsimError(
                f"{config.source}: {name}: there is no file {path}. Paths are relative to the config file."
            )
        files[name] = fingerprints([path])
    return files


def _values(work: Work, config: Config, left_out: Sequence[str] = ()) -> dict[str, Any]:
    """The declared settings, as JSON values."""
    return {
        name: to_jsonable_python(attrgetter(name)(config)) for name in work.settings if name not in left_out
    }


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:12]
