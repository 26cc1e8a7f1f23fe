"""A work file's key covers all that its steps can read, and no more."""

import ast
import shutil

import pytest

from herdsim.commands.pipeline import source_code
from herdsim.commands.pipeline.__main__ import run_step
from herdsim.commands.pipeline.job import Job, UndeclaredSetting
from herdsim.commands.pipeline.keys import WORK, lay_out
from herdsim.commands.pipeline.source_code import PACKAGE, reachable_files
from herdsim.config import load_config
from herdsim.findings import HerdsimError
from herdsim.limits import MAX_BREEDS
from tests.support import RELEASE

CONFIG = RELEASE / "inputs" / "config.yaml"
BAN = "../ban $(x)"
STEPS = [step for work in WORK.values() for step in work.steps]
OPTIMISED = {"scenarios": {"today": {"sires": {"policy": "optimised", "merit_value": 1}}}}


def keys_of(config=CONFIG, **overrides):
    layout = lay_out(load_config(config, overrides))
    keys = layout.keys | layout.scenarios
    return {name: key for name, key in keys.items() if name not in ("lists", "matings")}  # it has no lists


def changed(before, after):
    return {name for name in before if before[name] != after[name]}


@pytest.mark.parametrize(
    ("overrides", "redone"),
    [
        ({"outdir": "elsewhere"}, set()),
        ({"title": "Another"}, {"run"}),
        ({"merit_value": 3}, {"run"}),
        ({"batches": 3}, {"run"}),
        ({"scenarios": {"today": {"future_bulls": {"model": "bred"}}}}, {"today", "run"}),
        ({"seed": 2}, {"inference", "farms", "today", BAN, "run"}),
        (
            {"management": {"min_age": 3}},
            {"animals", "population", "described", "farms", "today", BAN, "run"},
        ),
    ],
)
def test_a_setting_redoes_only_the_work_that_may_read_it(overrides, redone):
    assert changed(keys_of(), keys_of(**overrides)) == redone


def test_keeping_a_history_redoes_only_the_plans_that_it_changes():
    without = keys_of(**OPTIMISED, history=None, alerts={"new_carrier_bull": False})
    assert changed(keys_of(**OPTIMISED), without) == {"today", "run"}


def test_a_new_bulls_table_reads_neither_genotypes_nor_animals_again(tmp_path):
    config = shutil.copytree(CONFIG.parent, tmp_path / "inputs") / "config.yaml"
    before = keys_of(config)
    with (config.parent / "bulls.csv").open("a") as bulls:
        bulls.write("\n")
    assert set(before) - changed(before, keys_of(config)) == {"calls", "animals", "kernels", "inference"}


def test_a_step_cannot_read_a_setting_outside_its_key():
    layout = lay_out(load_config(CONFIG))
    job = Job(layout, "build_population")
    config = job.config.model_copy(update={"census_year": 2000})
    assert (config.census_year, config.management.min_age) == (2000, 2)
    for read in (
        lambda: getattr(config, "mating", None),
        lambda: config.management.calving_rate,
        lambda: config.breeds_bulls("today"),
        lambda: config.model_dump(),
    ):
        with pytest.raises(UndeclaredSetting, match="build_population"):
            read()
    assert "seed" not in job.layout.config

    config = Job(layout, "plan_sires").config_of(BAN)
    assert list(config.scenarios) == [BAN]
    assert not config.breeds_bulls(BAN)
    with pytest.raises(UndeclaredSetting):
        _ = config.history


@pytest.mark.parametrize("keys", [{"future_bulls": {"model": "bred"}}, {"mating": {"b1": "b2"}}])
def test_too_many_breeds_are_refused_whatever_ran_before(keys, tmp_path):
    config = shutil.copytree(CONFIG.parent, tmp_path / "inputs") / "config.yaml"
    heading, *rows = (config.parent / "animals.csv").read_text().splitlines()
    rows = [f"{row},b{number % (MAX_BREEDS + 6)}" for number, row in enumerate(rows)]
    (config.parent / "animals.csv").write_text("\n".join([f"{heading},breed", *rows]))
    frozen = {"outdir": tmp_path / "results"}
    for step in ("read_genotypes", "read_animals", "build_population", "prepare_farms"):
        run_step(lay_out(load_config(config, frozen)), step)

    layout = lay_out(load_config(config, frozen | keys))
    with pytest.raises(HerdsimError, match=f"above the limit of {MAX_BREEDS}"):
        run_step(layout, "plan_sires", layout.scenarios["today"])


def test_every_step_has_a_key():
    assert sorted(STEPS) == sorted(path.stem for path in PACKAGE.glob("commands/pipeline/steps/[!_]*.py"))


def test_a_step_reaches_the_code_that_it_runs_and_not_the_rest():
    def reaching(name):
        assert (PACKAGE / name).is_file()
        return {
            s for s in STEPS if PACKAGE / name in reachable_files([f"herdsim.commands.pipeline.steps.{s}"])
        }

    assert {"page"} <= reaching("report/static/base.css") <= {"join_matings", *WORK["run"].steps}
    assert "read_genotypes" in reaching("inputs/genotypes/formats/plink/bed.py")  # imported by its name
    assert {"simulate", "compile_kernels"} <= reaching("model/kernel/herd.py")
    assert not {"read_genotypes", "read_animals"} & reaching("model/kernel/herd.py")
    assert reaching("version.py") == set(STEPS)


def test_the_patterns_find_every_import_that_the_parser_does():
    for path in PACKAGE.rglob("*.py"):
        modules = []
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                modules += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                modules += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        ours = [module for module in modules if module.partition(".")[0] == "herdsim"]
        expected = {file for module in ours for file in source_code._files_of(module)}
        assert expected <= set(source_code._imported_by(path)), path
