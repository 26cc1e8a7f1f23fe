"""The steps that the Snakemake rules call, and where their files go."""
