"""`herdsim run`: Snakemake in this process, with its output in a log and progress in its place."""

import io
import os
import sys
import tempfile
from argparse import Namespace
from collections.abc import Sequence
from contextlib import chdir, redirect_stderr
from pathlib import Path
from typing import Any

import platformdirs
import snakemake.cli

from herdsim.commands.pipeline import hooks
from herdsim.commands.pipeline.keys import lay_out
from herdsim.commands.pipeline.outdir import Busy, check_outdir, claim, discard_damaged
from herdsim.commands.pipeline.progress import Progress, following
from herdsim.commands.pipeline.slurm import what_slurm_lacks
from herdsim.commands.pipeline.work_files import Layout
from herdsim.config import load_config
from herdsim.config.loading import parse_overrides
from herdsim.files import shipped
from herdsim.findings import HerdsimError
from herdsim.report.terminal import answer

# Snakemake's options that ask about the workflow, or tend its files, and run nothing.
_NOT_A_RUN = (
    *("archive", "cleanup_metadata", "cleanup_shadow", "conda_cleanup_envs", "conda_create_envs_only"),
    *("container_cleanup_images", "containerize", "d3dag", "dag", "delete_all_output", "delete_temp_output"),
    *("detailed_summary", "dryrun", "filegraph", "generate_unit_tests", "lint", "list_changes"),
    *("list_conda_envs", "list_input_changes", "list_params_changes", "list_rules", "list_target_rules"),
    *("list_untracked", "print_compilation", "rulegraph", "summary", "touch", "unlock"),
)
_TALKATIVE = ("verbose", "printshellcmds", "debug_dag", "logger", "show_failed_logs")


def launch(file: Path, profile: str | None, arguments: Sequence[str], in_full: bool) -> tuple[int, Path]:
    """Run the workflow on a config file. Returns the exit code and the output folder."""
    parser, options = _parse(profile, arguments)
    hooks.only_one([file, *(options.configfile or [])])
    config = load_config(file, parse_overrides(options.config or []))
    start = Path.cwd()
    folder = Path(options.directory or "")
    folder.mkdir(parents=True, exist_ok=True)
    outdir = folder / config.outdir
    with chdir(folder):
        layout = lay_out(config)
        check_outdir(layout)
        _find_a_cache()

        def execute() -> bool:
            with chdir(start), hooks.launched(layout, file.absolute()):
                return bool(snakemake.cli.args_to_api(options, parser))

        reports = (options.report or options.reporter) and not options.report_after_run
        pretends = options.executor in ("dryrun", "touch")
        if reports or pretends or any(getattr(options, name, None) for name in _NOT_A_RUN):
            return int(not execute()), outdir
        try:
            claim(layout)
        except Busy as busy:
            print(f"herdsim: {busy}", file=sys.stderr)
            return hooks.BUSY, outdir
        discard_damaged(layout)
        in_full |= any(getattr(options, name, None) for name in _TALKATIVE)
        with following(layout.snakemake_log, in_full) as progress:
            try:
                succeeded = execute()
            except Exception as error:  # an option that Snakemake refuses
                progress.errors.append(str(error))
                succeeded = False
        if not succeeded:
            _explain(layout, progress, folder)
            return 130 if progress.interrupted else 1, outdir
    if layout.is_published(folder):
        print("" if progress.done else "Nothing to be done: the results are up to date.\n", file=sys.stderr)
        print(answer(outdir))
    return 0, outdir


def _parse(profile: str | None, given: Sequence[str]) -> tuple[Any, Namespace]:
    profiles = shipped("profiles")
    arguments = ["--snakefile", str(shipped("workflow") / "Snakefile")]
    arguments += ["--workflow-profile", str(profiles / "default")]
    arguments += ["--nocolor"]  # the command prints no escape sequence as it is
    if profile:
        ours = profile == "slurm" and not Path("slurm").is_dir()
        if ours and (lack := what_slurm_lacks()):  # before the plugin is loaded, and calls Slurm itself
            raise HerdsimError(lack)
        arguments += ["--profile", str(profiles / "slurm") if ours else profile]
    said = io.StringIO()
    try:
        with redirect_stderr(said):
            parser, options = snakemake.cli.parse_args([*arguments, *given])
    except SystemExit as stop:
        if not stop.code:
            raise
        if isinstance(stop.code, str):  # from the Slurm profile
            raise HerdsimError(stop.code.removeprefix("herdsim: ")) from None
        # What comes before the cause is a hundred lines of usage.
        raise HerdsimError(said.getvalue().rpartition("error: ")[2].strip()) from None
    except Exception as error:
        raise HerdsimError(f"Snakemake cannot use these options: {error}") from None
    sys.stderr.writelines(line for line in said.getvalue().splitlines(True) if not line.startswith("Using "))
    if options.executor == "slurm" and (lack := what_slurm_lacks()):
        raise HerdsimError(lack)
    if options.cores is None and options.jobs is None:
        options.cores = snakemake.cli.parse_cores("all")
    return parser, options


def _find_a_cache() -> None:
    """Snakemake stops if it cannot write to the user's cache folder, as under many services and clusters."""
    usual = Path(platformdirs.user_cache_dir("snakemake"))
    try:
        usual.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=usual).close()
    except OSError:
        os.environ["XDG_CACHE_HOME"] = str(Path(".snakemake", "cache").absolute())


def _explain(layout: Layout, progress: Progress, folder: Path) -> None:
    if progress.interrupted:
        causes = ["interrupted. Run again to go on: finished work is kept."]
    else:
        causes = layout.failures() or list(dict.fromkeys(progress.errors))[:3] or ["Snakemake stopped."]
    for cause in causes:
        print(f"herdsim: {cause}", file=sys.stderr)
    kept = hooks.still_there(layout, folder / layout.outdir)
    print(f"\n{kept}Snakemake's own output is in {folder / layout.snakemake_log}", file=sys.stderr)
