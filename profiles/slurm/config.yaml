# Needs the `slurm` extra. Each rule estimates its own memory and run time, and doubles them on a retry.
executor: slurm
jobs: 64
retries: 2
latency-wait: 60
# Unlike sacct, this works on clusters without an accounting database.
slurm-status-command: squeue
