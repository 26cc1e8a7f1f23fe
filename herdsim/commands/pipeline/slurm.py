"""How the Slurm profile asks after its jobs. The plugin waits for ever for a job that it cannot find."""

import re
import subprocess
import sys
from functools import cache

LONGEST_WAIT = 180  # seconds between two of the plugin's questions


@cache
def status_command() -> str:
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
