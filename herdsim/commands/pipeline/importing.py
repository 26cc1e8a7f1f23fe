"""The workflow as a module of someone else's.

Their rules may make or remake the inputs after the Snakefile is read, so the work files cannot be named
after the inputs' state. Snakemake tracks the inputs instead, and its lock stands in for herdsim's.
"""

import glob
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from herdsim.commands.pipeline.keys import input_tables, lay_out
from herdsim.commands.pipeline.outdir import check_outdir, discard_damaged
from herdsim.commands.pipeline.work_files import Layout, has_wildcard
from herdsim.config import Config
from herdsim.config.genotypes import GenotypeSource
from herdsim.config.loading import validate
from herdsim.findings import HerdsimError
from herdsim.inputs.genotypes.sources import file_sets

SOURCE = "the config of the herdsim module"
USAGE = """\
herdsim's workflow is part of another one, but was given no `loci` table. Give it a config of its own:
    from herdsim import snakefile
    module herdsim:
        snakefile: snakefile()
        config: config["herdsim"]
    use rule * from herdsim as herdsim_*"""
_COMPANIONS = {".bed": (".bim", ".fam"), ".pgen": (".pvar", ".psam"), ".ped": (".map",)}


def imported_layout(workflow: Any, values: Mapping[str, Any]) -> Layout:
    if "loci" not in values:
        raise HerdsimError(USAGE)
    folder = _folder(values, [Path(path).parent for path in workflow.configfiles])
    # Snakemake matches an input to the rule that makes it by name, so a relative path must stay one.
    files = _named_files(validate(Config, values, SOURCE, folder))
    if odd := [path for path in files if has_wildcard(path)]:
        raise HerdsimError(f"{SOURCE}: Snakemake takes the braces in {odd[0]} for a wildcard. Rename it.")
    layout = lay_out(validate(Config, values, SOURCE, folder.absolute()).from_source(SOURCE), files)
    if workflow.modifier.modify_path(str(layout.published), "output") != str(layout.published):
        raise HerdsimError(f"{SOURCE}: the module takes no prefix. Choose its folder with `outdir` instead.")
    check_outdir(layout)
    if workflow.is_main_process and not workflow.output_settings.dryrun:  # a module has no onstart
        discard_damaged(layout)
        layout.save()
    return layout


def _folder(values: Mapping[str, Any], of_configs: list[Path]) -> Path:
    """The working directory, as in any workflow, unless the inputs lie beside a config file and not there."""
    for folder in (Path(), *of_configs):
        loci = validate(Config, values, SOURCE, folder).loci
        if loci and loci.exists():
            return folder
    return Path()


def _named_files(config: Config) -> list[Path]:
    files = list(input_tables(config).values())
    for source in config.genotypes:
        files += [*_genotype_files(source), *([source.allele_map] if source.allele_map else [])]
    return sorted(set(files))


def _genotype_files(source: GenotypeSource) -> list[Path]:
    """Those that are there, or else those that a rule must make. An index is never needed."""
    sets, errors = file_sets([source.model_copy(update={"allele_map": None})])
    if not errors:
        return [path for one in sets for path in (one.path, *(one.companions if one.plink else ()))]
    if glob.has_magic(str(source.path)):
        raise HerdsimError(f"{errors[0].message} If your rules make these files, list them with expand().")
    return [source.path, *map(source.path.with_suffix, _COMPANIONS.get(source.path.suffix, ()))]
