"""Programs written against release 1.0.0 keep working, and what it stored opens whole."""

import inspect
import json
import shutil
from typing import get_args

import polars as pl
import pytest
import yaml
from pydantic import BaseModel

import herdsim
from herdsim.commands.cli import _parser
from herdsim.config import Config, load_config
from herdsim.report.terminal import answer
from tests.support import RELEASE, run_steps

INTERFACE = yaml.safe_load((RELEASE / "interface.yaml").read_text())
CONFIGS = [json.loads(line) for line in (RELEASE / "configs.jsonl").read_text().splitlines()]
TABLES = sorted(str(path.relative_to(RELEASE / "results")) for path in RELEASE.glob("results/*/*"))


def missing(old, new, same=lambda old, new: old == new, place=""):
    """The places where `new` lacks something of `old`."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [
            lost
            for key in old
            for lost in (
                missing(old[key], new[key], same, f"{place}.{key}") if key in new else [f"{place}.{key}"]
            )
        ]
    if isinstance(old, list) and isinstance(new, list) and old and new and isinstance(old[0], dict):
        return [lost for pair in zip(old, new, strict=False) for lost in missing(*pair, same, f"{place}[]")]
    return [] if same(old, new) else [place]


@pytest.mark.parametrize("name", INTERFACE["commands"])
def test_commands_and_flags(name):
    actions = _parser()._subparsers._group_actions[0].choices[name]._actions
    assert set(INTERFACE["commands"][name]) <= {
        flag for a in actions for flag in a.option_strings or [a.metavar]
    }
    required = [flag for a in actions if a.required for flag in a.option_strings or [a.metavar]]
    assert required == [flag for flag in INTERFACE["commands"][name] if flag.isupper() and flag[0] != "-"]


def test_config_keys():
    def keys(annotation, place):
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            for key, field in annotation.model_fields.items():
                yield place + key
                yield from keys(field.annotation, f"{place}{key}.")
        for inner in get_args(annotation):
            yield from keys(inner, place)

    assert set(INTERFACE["config_keys"]) <= set(keys(Config, ""))


@pytest.mark.parametrize("name", INTERFACE["signatures"])
def test_public_names_and_signatures(name):
    assert set(INTERFACE["names"]) <= set(herdsim.__all__)
    old, parameters = INTERFACE["signatures"][name], inspect.signature(getattr(herdsim, name)).parameters
    kinds = {inspect.Parameter.KEYWORD_ONLY: " keyword", inspect.Parameter.VAR_KEYWORD: " keywords"}
    now = {
        f"{p.name}{kinds.get(p.kind, '')}{'' if p.default is p.empty else f' {p.default!r}'}": p
        for p in parameters.values()
    }
    assert set(old) <= set(now)
    in_order = [text for text in old if " keyword" not in text]
    assert list(now)[: len(in_order)] == in_order
    assert not [p for text, p in now.items() if text not in old and p.default is p.empty]


@pytest.mark.parametrize("stored", CONFIGS, ids=range(len(CONFIGS)))
def test_a_config_means_what_it_meant_and_so_does_its_record(stored, tmp_path):
    for text in (stored["text"], json.dumps(stored["means"])):
        (tmp_path / "config.yaml").write_text(text)
        means = json.dumps(load_config(tmp_path / "config.yaml").resolved()).replace(f"{tmp_path}/", "")
        assert missing(stored["means"], json.loads(means)) == []


def test_every_output_file_and_json_key_is_still_written(finished):
    assert [name for name in INTERFACE["files"] if not (finished.outdir / name).is_file()] == []

    def alike(old, new):
        return None in (old, new) or type(old) is type(new) or {type(old), type(new)} == {int, float}

    for name in ("run.json", "summary.json"):
        old, new = (
            json.loads((folder / name).read_text()) for folder in (RELEASE / "results", finished.outdir)
        )
        assert missing(old, new, alike) == []


@pytest.mark.parametrize("name", TABLES)
def test_tables_keep_their_columns_in_place(name, finished):
    read = pl.read_csv if name.endswith(".csv") else pl.read_parquet
    old, new = (read((folder / name).read_bytes()) for folder in (RELEASE / "results", finished.outdir))
    assert new.columns[: old.width] == old.columns
    if name.endswith(".parquet"):
        assert new.dtypes[: old.width] == old.dtypes
    if name.split("/")[1].split(".")[0] in ("animals", "genotypes", "herds", "bulls"):
        assert new.select(old.columns).equals(old)


def test_stored_results_open(in_process, tmp_path):
    shutil.copytree(RELEASE, tmp_path, dirs_exist_ok=True)
    in_process("farm", "inputs/config.yaml", "N1")
    assert "../ban $(x)" in next(tmp_path.glob("results/farms/*.html")).read_text()
    assert "status at some locus is unknown" in " ".join(answer(tmp_path / "results").split())


def test_a_new_season_is_compared_with_the_stored_history_and_leaves_it_whole(tmp_path):
    shutil.copytree(RELEASE, tmp_path, dirs_exist_ok=True)
    settings = yaml.safe_load((tmp_path / "inputs" / "config.yaml").read_text())
    settings |= {"census_year": 2026, "outdir": "../results", "history": "../history"}
    (tmp_path / "inputs" / "config.yaml").write_text(yaml.safe_dump(settings))
    run_steps(tmp_path / "inputs" / "config.yaml")

    for path in filter(lambda path: path.is_file(), (RELEASE / "history").rglob("*")):
        assert (tmp_path / path.relative_to(RELEASE)).read_bytes() == path.read_bytes()
    since = json.loads((tmp_path / "results" / "summary.json").read_text())["since_last_run"]
    assert since["previous"]["folder"].endswith("run-001")
    assert {row["locus"] for row in since["forecasts"]} == {"x", "y"}
