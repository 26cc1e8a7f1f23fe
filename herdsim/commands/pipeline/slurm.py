"""How the Slurm profile asks after its jobs. The plugin waits for ever for a job that it cannot find."""

import re
import shutil
import subprocess
import sys
from functools import cache
from importlib.util import find_spec

LONGEST_WAIT = 180  # seconds between two of the plugin's questions


def what_slurm_lacks() -> str | None:
    """Why no job can be submitted from here, and the remedy; None if one can."""
    if shutil.which("sbatch") is None:
        return (
            "this machine has no `sbatch`, so jobs cannot be sent to Slurm. Run from the cluster's login "
            "node, with its Slurm module loaded, or leave out --profile to run on this machine."
        )
    if find_spec("snakemake_executor_plugin_slurm") is None:
        return "Snakemake's Slurm plugin is not installed. In a clone of herdsim, run: pip install '.[slurm]'"
    return None


@cache
def status_command() -> str:
    if lack := what_slurm_lacks():
        sys.exit(f"herdsim: {lack}")  # Snakemake would print any exception of a profile as a traceback
    try:
        asked = subprocess.run(["scontrol", "show", "config"], capture_output=True, text=True, timeout=30)
    except (OSError, subprocess.TimeoutExpired):
        return "squeue"
    return choose(asked.stdout)


def choose(cluster_config: str) -> str:
    """sacct remembers every job, but only with an accounting database; squeue forgets after MinJobAge."""
    if re.search(r"^AccountingStorageType\s*=\s*accounting_storage/slurmdbd", cluster_config, re.MULTILINE):
        return "sacct"
    age = re.search(r"^MinJobAge\s*=\s*(\d+) sec", cluster_config, re.MULTILINE)
    if age and int(age[1]) <= LONGEST_WAIT:
        print(
            f"herdsim: this cluster has no accounting database and a MinJobAge of {age[1]} s, so Snakemake "
            "may miss the end of a job and wait for ever. Ask for a MinJobAge of 300 or more, or run herdsim "
            "without --profile inside one large job.",
            file=sys.stderr,
        )
    return "squeue"
