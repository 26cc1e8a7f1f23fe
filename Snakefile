# Entry point for `snakemake` in a checkout. The workflow itself is in workflow/.


include: "workflow/Snakefile"


rule default:
    input:
        rules.all.input,
