"""What the Snakefile calls around the rules."""

import atexit
import os
import shlex
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

from herdsim.commands.pipeline.importing import imported_layout
from herdsim.commands.pipeline.keys import lay_out
from herdsim.commands.pipeline.outdir import Busy, check_outdir, claim, discard_damaged
from herdsim.commands.pipeline.work_files import Layout
from herdsim.config import load_config
from herdsim.config.loading import parse_overrides
from herdsim.findings import HerdsimError, explain, visible

CONFIG_VARIABLE = "HERDSIM_CONFIG"  # for the jobs that `herdsim run` sends to a cluster
BUSY = 75  # EX_TEMPFAIL

_launched: list[Layout] = []


@contextmanager
def launched(layout: Layout, config: Path) -> Iterator[None]:
    """While `herdsim run` is in charge, it has laid the run out, holds the lock and does the talking."""
    _launched.append(layout)
    os.environ[CONFIG_VARIABLE] = str(config)
    try:
        yield
    finally:
        _launched.clear()
        del os.environ[CONFIG_VARIABLE]


def configure(workflow: Any, config: Mapping[str, Any]) -> Layout:
    """The layout of this run, whether the workflow is the main one or part of someone else's."""
    if _launched:
        return _launched[0]
    here = Path(str(workflow.current_basedir)).resolve()
    ours = Path(workflow.main_snakefile).resolve() in (here / "Snakefile", here.parent / "Snakefile")
    files = [
        Path(path) for path in (os.environ.get(CONFIG_VARIABLE), *workflow.overwrite_configfiles) if path
    ]
    try:
        if workflow.modifier.base_snakefile is not None or not (ours or files):  # a module, or included
            return imported_layout(workflow, config)
        # The user's file replaces the example's whole, where Snakemake would merge the two.
        path = only_one(files or [here.parent / "config" / "config.yaml"])
        layout = lay_out(load_config(path, parse_overrides(workflow.config_settings.config_args or [])))
        check_outdir(layout)
        if workflow.is_main_process and not workflow.output_settings.dryrun:
            discard_damaged(layout)  # now, since Snakemake decides what to do before it calls `starting`
    except (HerdsimError, OSError) as error:
        _stop(error)
    if workflow.is_main_process:
        # Snakemake calls no hook when there is nothing to do, and has more to say after the last one.
        atexit.register(_conclude, workflow, layout, Path.cwd())
    return layout


def only_one(files: list[Path]) -> Path:
    if len(files) > 1:
        raise HerdsimError("give one config file, and override single keys with --config key=value.")
    return files[0]


def command(layout: Layout) -> str:
    """The start of every rule's shell command."""
    settings = str(layout.settings.absolute())
    return shlex.join([sys.executable, "-P", "-m", "herdsim.commands.pipeline", settings])


def starting(layout: Layout) -> None:
    if not _launched:
        try:
            claim(layout)
        except (HerdsimError, OSError) as error:
            _stop(error)


def failed(layout: Layout) -> None:
    """Repeat the jobs' messages, which Snakemake's own have pushed off the screen or a cluster has kept."""
    if not _launched:
        for message in layout.failures():
            print(f"\nherdsim: {message}", file=sys.stderr)
        print(still_there(layout, layout.outdir), file=sys.stderr)


def still_there(layout: Layout, shown: Path) -> str:
    kept = (layout.outdir / "report.html").exists()
    return f"The results in {shown} are still those of the last run that finished.\n" if kept else ""


def _conclude(workflow: Any, layout: Layout, folder: Path) -> None:
    ran = workflow.executor_plugin is not None and not workflow.dryrun
    if ran and layout.is_published(folder):
        from herdsim.report.terminal import answer

        print("\n" + visible(answer(layout.outdir if folder == Path.cwd() else folder / layout.outdir)))


def _stop(error: Exception) -> NoReturn:
    print(f"herdsim: {explain(error) or error}", file=sys.stderr, flush=True)
    # Snakemake would wrap any exception in a traceback, and replace the exit code.
    os._exit(BUSY if isinstance(error, Busy) else 1)
