# herdsim locks its outdir itself, with a lock that cannot outlive a crashed run.
nolock: true
rerun-incomplete: true
# Work files are named after all that they depend on, so Snakemake need not track that again.
rerun-triggers: [mtime]
scheduler: greedy
quiet: [host, reason]
