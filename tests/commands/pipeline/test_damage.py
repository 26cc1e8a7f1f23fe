"""A damaged work file or result is rebuilt or named, and never published or archived."""

import itertools
import resource

import pytest

from herdsim.commands.pipeline.__main__ import run_step
from herdsim.commands.pipeline.integrity import SUFFIX, checked, sealed
from herdsim.commands.pipeline.keys import lay_out
from herdsim.commands.pipeline.outdir import discard_damaged
from herdsim.config import load_config
from herdsim.findings import HerdsimError
from tests.damage import KINDS, damage, memory_cap
from tests.support import tables_in


@pytest.fixture
def layout(again, monkeypatch):
    monkeypatch.chdir(again.folder)
    return lay_out(load_config(again.config))


def test_a_run_rebuilds_what_is_damaged_and_gives_the_same_results(again, finished):
    def little_memory():
        resource.setrlimit(resource.RLIMIT_DATA, (4 * 2**30, 4 * 2**30))

    history = sorted(path.name for path in (again.folder / "history").iterdir())
    (codes,) = again.outdir.glob("work/population-*/codes.npy")
    damage(codes, "a block zeroed")  # the header is whole, and these animals now read as carriers
    damage(again.outdir / "report.html", "empty")

    output = again.run(preexec_fn=little_memory)
    assert "report.html is damaged" in output
    assert "codes.npy" in output
    assert "Reading the genotypes" not in again.last_log()
    assert tables_in(again.outdir) == tables_in(finished.outdir)
    assert "</html>" in (again.outdir / "report.html").read_text()
    assert sorted(path.name for path in (again.folder / "history").iterdir()) == history


def test_damage_to_any_result_is_noticed(layout, capsys):
    marker = layout.published.read_bytes()
    discard_damaged(layout)
    assert (layout.published.exists(), capsys.readouterr().err) == (True, "")
    results = [path for path in layout.outdir.rglob("[!.]*.*") if path.parts[1] not in ("work", "logs")]
    assert len(results) > 20
    for path, how in zip(results, itertools.cycle(KINDS)):
        whole = path.read_bytes()
        damage(path, how)
        discard_damaged(layout)
        assert not layout.published.exists()
        assert f"{path} is damaged" in capsys.readouterr().err
        path.write_bytes(whole)
        layout.published.write_bytes(marker)


def test_every_work_file_has_a_checksum(layout):
    unread = (layout.settings, layout.published, layout.work / "lock", *layout.work.glob("compiled-*/*"))
    for path in filter(lambda path: path.is_file(), layout.work.rglob("[!.]*")):
        if path not in unread and path.suffix != SUFFIX:
            assert any(each.with_name(each.name + SUFFIX).exists() for each in (path, *path.parents[:-1]))


@pytest.mark.parametrize("how", KINDS)
@pytest.mark.parametrize("name", ["work/inner/values", f"work{SUFFIX}"])
def test_each_kind_of_damage_to_a_file_or_its_checksums_is_named(name, how, tmp_path):
    with sealed(tmp_path / "work") as folder:
        (folder / "inner").mkdir(parents=True)
        (folder / "inner" / "values").write_bytes(b"0123456789" * 100_000)
    assert checked(tmp_path / "work") == tmp_path / "work"
    damage(tmp_path / name, how)
    with memory_cap(), pytest.raises(HerdsimError, match=f"{name} is damaged"):
        checked(tmp_path / "work")
    assert not (tmp_path / "work").exists()


@pytest.mark.parametrize(
    ("step", "pattern"),
    [
        ("build_population", "calls-*/codes-0.npy"),
        ("build_population", "animals-*/animals.arrow"),
        ("describe_population", "population-*/codes.npy"),
        ("prepare_farms", "population-*/animals.arrow"),
        ("simulate", "farms-*/arrays/animals/ages.npy"),
        ("aggregate", "farms-*/tables/evidence.csv"),
        ("plan_sires", "population-*/bull_codes.npy"),
        ("simulate", "population-*/codes.npy"),
        ("simulate", "scenario-*/plan/batch_inputs/seed.npy"),
        ("aggregate", "scenario-*/farms-*.npz"),
        ("aggregate", "described-*/tables/loci.csv"),
        ("aggregate", "checksums-*.json"),
    ],
)
def test_a_step_names_a_file_that_was_damaged_during_the_run(step, pattern, layout):
    key = layout.scenarios["today"]
    wildcards = {"plan_sires": [key], "simulate": [key, "1-4"]}.get(step, [])
    for path in layout.work.glob(pattern):
        damage(path, "a block zeroed")
    with memory_cap(), pytest.raises(HerdsimError, match=r"the work file .* is damaged"):
        run_step(layout, step, *wildcards)


@pytest.mark.parametrize("step", ["page", "workbook", "figures", "archive", "publish"])
def test_a_damaged_table_is_never_reported_archived_or_published(step, layout, again, finished):
    with sealed(layout.staged("run")) as folder:
        (folder / "tables").mkdir(parents=True)
        (folder / "tables" / "loci.csv").write_text("locus,freq\nx,0.125\n")
    damage(layout.staged("run") / "tables" / "loci.csv", "halved")
    with pytest.raises(HerdsimError, match=r"loci\.csv is damaged"):
        run_step(layout, step)
    assert tables_in(again.outdir) == tables_in(finished.outdir)


def test_no_farm_sheet_is_made_from_a_damaged_table(again, in_process):
    damage(again.outdir / "tables" / "elimination.csv", "halved")
    assert "elimination.csv is missing, damaged" in in_process("farm", again.config, "N1", code=1)
    assert not (again.outdir / "farms").exists()
