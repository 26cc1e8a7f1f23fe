"""What the Snakefile calls around the rules."""

import os
import shlex
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NoReturn

from herdsim.commands.pipeline.outdir import Busy, check_outdir, claim, tidy
from herdsim.commands.pipeline.work_files import Layout, lay_out
from herdsim.config import load_config
from herdsim.findings import HerdsimError, explain

CONFIG_VARIABLE = "HERDSIM_CONFIG"  # set by `herdsim run`, so that only herdsim parses the file
BUSY = 75  # EX_TEMPFAIL


def configure(example: Path, files: Sequence[Path], overrides: Mapping[str, Any]) -> Layout:
    """The user's file replaces the example's whole, where Snakemake would merge the two."""
    paths = [Path(path) for path in (os.environ.get(CONFIG_VARIABLE), *files) if path] or [example]
    try:
        if len(paths) > 1:
            raise HerdsimError("give one config file, and override single keys with --config key=value.")
        layout = lay_out(load_config(paths[0], overrides))
        check_outdir(layout)
    except (HerdsimError, OSError) as error:
        _stop(error)
    return layout


def command(layout: Layout) -> str:
    """The start of every rule's shell command."""
    settings = str(layout.settings.absolute())
    return shlex.join([sys.executable, "-P", "-m", "herdsim.commands.pipeline", settings])


def starting(layout: Layout) -> None:
    try:
        claim(layout)
        layout.save()
    except (HerdsimError, OSError) as error:
        _stop(error)


def succeeded(layout: Layout) -> None:
    if layout.published.exists():
        tidy(layout)
        print(f"\nThe report is {layout.outdir / 'report.html'}", file=sys.stderr)


def failed(layout: Layout) -> None:
    """Repeat the jobs' messages, which Snakemake's own have pushed off the screen or a cluster has kept."""
    messages = sorted({path.read_text(encoding="utf-8") for path in layout.errors.glob("*")} - {""})
    for message in messages:
        print(f"\nherdsim: {message}", file=sys.stderr)
    if (layout.outdir / "run.json").exists():
        print(
            f"\nThe results in {layout.outdir} are still those of the last run that finished.\n",
            file=sys.stderr,
        )


def _stop(error: Exception) -> NoReturn:
    print(f"herdsim: {explain(error)}", file=sys.stderr, flush=True)
    # Snakemake would wrap any exception in a traceback, and replace the exit code.
    os._exit(BUSY if isinstance(error, Busy) else 1)
