# The tables → the page, workbook and figures; then all of them → outdir, together.


rule page:
    input:
        LAYOUT.staged("run"),
    output:
        temp(directory(LAYOUT.staged("page"))),
    log:
        LAYOUT.logs / "page.log",
    benchmark:
        LAYOUT.logs / "page.tsv"
    resources:
        mem_mb=whole_mb,
        runtime=an_hour,
    params:
        step=step,
    message:
        "Writing the report"
    shell:
        "{params.step} {log:q} {threads} page"


rule workbook:
    input:
        LAYOUT.staged("run"),
    output:
        temp(directory(LAYOUT.staged("workbook"))),
    log:
        LAYOUT.logs / "workbook.log",
    benchmark:
        LAYOUT.logs / "workbook.tsv"
    resources:
        mem_mb=whole_mb,
        runtime=an_hour,
    params:
        step=step,
    message:
        "Writing the workbook"
    shell:
        "{params.step} {log:q} {threads} workbook"


rule figures:
    input:
        LAYOUT.staged("run"),
    output:
        temp(directory(LAYOUT.staged("figures"))),
    log:
        LAYOUT.logs / "figures.log",
    benchmark:
        LAYOUT.logs / "figures.tsv"
    resources:
        mem_mb=whole_mb,
        runtime=an_hour,
    params:
        step=step,
    message:
        "Drawing the figures"
    shell:
        "{params.step} {log:q} {threads} figures"


rule archive:
    input:
        LAYOUT.staged("run"),
        rules.page.output,
        rules.workbook.output,
        rules.figures.output,
    output:
        temp(LAYOUT.staged("archived")),
    log:
        LAYOUT.logs / "archive.log",
    benchmark:
        LAYOUT.logs / "archive.tsv"
    localrule: True
    resources:
        mem_mb=1000,
        runtime=an_hour,
    params:
        step=step,
    message:
        "Archiving the run"
    shell:
        "{params.step} {log:q} {threads} archive"


rule publish:
    input:
        rules.archive.input,
        mating_lists,
        rules.archive.output if LAYOUT.config["history"] else [],
    output:
        # Snakemake deletes these in order before the job starts, so the reports must come first.
        report(LAYOUT.results[0], category="Results"),
        report(LAYOUT.results[1], category="Results"),
        report(directory(LAYOUT.results[2]), patterns=["{figure}.svg"], category="Figures"),
        LAYOUT.results[3:],
    log:
        LAYOUT.logs / "publish.log",
    benchmark:
        LAYOUT.logs / "publish.tsv"
    localrule: True
    resources:
        mem_mb=500,
        runtime=an_hour,
    params:
        step=step,
    message:
        "Putting the results in place"
    shell:
        "{params.step} {log:q} {threads} publish"
