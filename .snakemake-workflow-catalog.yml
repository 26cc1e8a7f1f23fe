usage:
  mandatory-flags:
    desc: Install the herdsim package into Snakemake's environment first, with `pip install .` in a clone.
    flags: --configfile config/config.yaml
  software-stack-deployment:
    conda: false
    apptainer: false
    apptainer+conda: false
  report: true
