"""What users call: the command line, the Snakemake steps and the notebook functions."""
