"""Programs written against releases 1.0.0 and 1.1.0 keep working, and what those stored opens whole."""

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
from tests.support import ROOT, once, run_steps

RELEASES = {
    version: ROOT / "tests" / f"release_{version.replace('.', '_')}" for version in ("1.0.0", "1.1.0")
}
INTERFACES = {
    version: yaml.safe_load((folder / "interface.yaml").read_text()) for version, folder in RELEASES.items()
}
CONFIGS = {
    f"{version}-{number}": json.loads(line)
    for version, folder in RELEASES.items()
    for number, line in enumerate((folder / "configs.jsonl").read_text().splitlines())
}
TABLES = [
    (version, str(path.relative_to(folder / "results")))
    for version, folder in RELEASES.items()
    for path in sorted(folder.glob("results/*/*"))
]
each_release = pytest.mark.parametrize("version", RELEASES)


def each_of(part):
    cases = [(version, name) for version, interface in INTERFACES.items() for name in interface[part]]
    return pytest.mark.parametrize(("version", "name"), cases)


@once
def next_seasons(base):
    """Each release's folder, after today's code has run its config for the following season."""
    folders = {}
    for version, release in RELEASES.items():
        folders[version] = shutil.copytree(release, base / f"after {version}", dirs_exist_ok=True)
        config = folders[version] / "inputs" / "config.yaml"
        settings = yaml.safe_load(config.read_text())
        settings["census_year"] += 1
        settings |= {"outdir": "../results", "history": "../history"}
        config.write_text(yaml.safe_dump(settings, sort_keys=False))
        shutil.rmtree(folders[version] / "results")  # so that no file of the release passes for today's
        run_steps(config)
    return folders


@pytest.fixture
def today(version, tmp_path_factory):
    return next_seasons(tmp_path_factory.getbasetemp())[version]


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


@each_of("commands")
def test_commands_and_flags(version, name):
    actions = _parser()._subparsers._group_actions[0].choices[name]._actions
    assert set(INTERFACES[version]["commands"][name]) <= {
        flag for a in actions for flag in a.option_strings or [a.metavar]
    }
    required = [flag for a in actions if a.required for flag in a.option_strings or [a.metavar]]
    positional = [flag for flag in INTERFACES[version]["commands"][name] if flag.isupper() and flag[0] != "-"]
    assert required == positional + {"backtest": ["--from"]}.get(name, [])


@each_release
def test_config_keys(version):
    def keys(annotation, place):
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            for key, field in annotation.model_fields.items():
                yield place + key
                yield from keys(field.annotation, f"{place}{key}.")
        for inner in get_args(annotation):
            yield from keys(inner, place)

    assert set(INTERFACES[version]["config_keys"]) <= set(keys(Config, ""))


@each_of("signatures")
def test_public_names_and_signatures(version, name):
    assert set(INTERFACES[version]["names"]) <= set(herdsim.__all__)
    old, parameters = (
        INTERFACES[version]["signatures"][name],
        inspect.signature(getattr(herdsim, name)).parameters,
    )
    kinds = {inspect.Parameter.KEYWORD_ONLY: " keyword", inspect.Parameter.VAR_KEYWORD: " keywords"}
    now = {
        f"{p.name}{kinds.get(p.kind, '')}{'' if p.default is p.empty else f' {p.default!r}'}": p
        for p in parameters.values()
    }
    assert set(old) <= set(now)
    in_order = [text for text in old if " keyword" not in text]
    assert list(now)[: len(in_order)] == in_order
    assert not [p for text, p in now.items() if text not in old and p.default is p.empty]


@pytest.mark.parametrize("stored", CONFIGS.values(), ids=CONFIGS)
def test_a_config_means_what_it_meant_and_so_does_its_record(stored, tmp_path):
    for text in (stored["text"], json.dumps(stored["means"])):
        (tmp_path / "config.yaml").write_text(text)
        config = load_config(tmp_path / "config.yaml")
        if config.future_bulls.working_years is None and any(map(config.breeds_bulls, config.scenarios)):
            # The one default that was corrected. The changelog says that this key restores it.
            assert text is stored["text"]
            config = load_config(tmp_path / "config.yaml", {"future_bulls": {"working_years": 4}})
        means = json.dumps(config.resolved()).replace(f"{tmp_path}/", "")
        assert missing(stored["means"], json.loads(means)) == []


@each_release
def test_every_output_file_and_json_key_is_still_written(version, today):
    assert [name for name in INTERFACES[version]["files"] if not (today / "results" / name).is_file()] == []

    def alike(old, new):
        return None in (old, new) or type(old) is type(new) or {type(old), type(new)} == {int, float}

    for name in ("run.json", "summary.json"):
        old, new = (
            json.loads((folder / "results" / name).read_text()) for folder in (RELEASES[version], today)
        )
        assert missing(old, new, alike) == []


@pytest.mark.parametrize(("version", "name"), TABLES)
def test_tables_keep_their_columns_in_place(version, name, today):
    read = pl.read_csv if name.endswith(".csv") else pl.read_parquet
    old, new = (read((folder / "results" / name).read_bytes()) for folder in (RELEASES[version], today))
    assert new.columns[: old.width] == old.columns
    if name.endswith(".parquet"):
        assert new.dtypes[: old.width] == old.dtypes
    if name.split("/")[1].split(".")[0] in ("animals", "genotypes", "herds", "bulls"):
        assert new.select(old.columns).equals(old)


@pytest.mark.parametrize(
    ("version", "scenario", "said"),
    [("1.0.0", "../ban $(x)", "status at some locus is unknown"), ("1.1.0", "penalty", "131 of 176 cows")],
)
def test_stored_results_open(version, scenario, said, in_process, tmp_path):
    shutil.copytree(RELEASES[version], tmp_path, dirs_exist_ok=True)
    in_process("farm", "inputs/config.yaml", "N1")
    assert scenario in next(tmp_path.glob("results/farms/*.html")).read_text()
    assert said in " ".join(answer(tmp_path / "results").split())


@each_release
def test_a_new_season_is_compared_with_the_stored_history_and_leaves_it_whole(version, today):
    release = RELEASES[version]
    for path in filter(lambda path: path.is_file(), (release / "history").rglob("*")):
        assert (today / path.relative_to(release)).read_bytes() == path.read_bytes()
    since = json.loads((today / "results" / "summary.json").read_text())["since_last_run"]
    assert since["previous"]["folder"].endswith(max((release / "history").iterdir()).name)
    assert {row["locus"] for row in since["forecasts"]} == {"x", "y"}
