# Needs the `slurm` extra. Each rule estimates its own memory and run time, and doubles them on a retry.
__use_yte__: true
__definitions__:
  - from herdsim.commands.pipeline.slurm import status_command
executor: slurm
jobs: 64
retries: 2
latency-wait: 60
# sacct where the cluster has an accounting database, and otherwise squeue.
slurm-status-command: ?status_command()
