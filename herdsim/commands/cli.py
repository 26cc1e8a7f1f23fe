"""The `herdsim` command."""

import argparse
import gc
import os
import shutil
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from herdsim.commands.safe_output import control_characters_shown
from herdsim.files import read_json
from herdsim.findings import Finding, HerdsimError, explain
from herdsim.version import __version__

if TYPE_CHECKING:
    from herdsim.config import Config

ALERTS = 3


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    options, unknown = parser.parse_known_args(arguments)
    if unknown and options.command is not _run:
        parser.error(f"unrecognised arguments: {' '.join(unknown)}")
    options.snakemake = unknown
    try:
        with control_characters_shown():
            return int(options.command(options))
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        if (message := explain(error)) is None:
            raise
        print(f"herdsim: {message}", file=sys.stderr)
        return 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="herdsim",
        description="Years until a variant is gone from each dairy farm, and which bulls get it there.",
    )
    parser.add_argument("--version", action="version", version=f"herdsim {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, function: object, summary: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.set_defaults(command=function)
        if function in (_run, _check, _farm, _mate, _backtest):
            sub.add_argument("file", type=Path, metavar="FILE", help="the config")
            sub.add_argument(
                "--config",
                "-C",
                nargs="+",
                action="extend",
                default=[],
                metavar="KEY=VALUE",
                help="override keys",
            )
        else:
            sub.add_argument("folder", type=Path, metavar="DIR")
        return sub

    run = command("run", _run, "run the pipeline; options not listed here go to Snakemake")
    run.add_argument("--profile", help="`slurm` for the shipped profile, or your own")
    run.add_argument(
        "--alert-exit", action="store_true", help=f"exit with {ALERTS} if summary.json has alerts"
    )
    run.add_argument(
        "--snakemake-output", action="store_true", help="show Snakemake's own output in place of the progress"
    )
    command("check", _check, "read and check everything, and simulate nothing")
    farm = command("farm", _farm, "write a sheet that tells a farm what to do, from a finished run")
    farm.add_argument("farms", nargs="+", metavar="HERD_ID")
    farm.add_argument("--scenario", metavar="NAME", help="the plan to follow, in place of chosen_scenario")
    mate = command("mate", _mate, "say which bull to put on which cow, and which cows to test; needs no run")
    mate.add_argument("farms", nargs="*", default=[], metavar="HERD_ID", help="by default, every farm")
    backtest = command("backtest", _backtest, "forecast from an earlier year, and compare with what happened")
    backtest.add_argument("--from", type=int, required=True, dest="year", metavar="YEAR")
    example = command("example", _example, "write a simulated population and its config.yaml")
    example.add_argument("--herds", type=int, metavar="N")
    example.add_argument("--loci", type=int, metavar="N")
    example.add_argument("--breeds", type=int, metavar="N", help="pure breeds, from 1 to 10 (default 2)")
    example.add_argument(
        "--fully-tested",
        action="store_true",
        help="today's animals alone, nine in ten tested, in place of a herd book with few tested cows",
    )
    example.add_argument("--past", action="store_true", help="with 20 years of records, for a back-test")
    example.add_argument("--format", choices=("vcf", "bed"), default="vcf")
    example.add_argument("--seed", type=int, default=1, metavar="N")
    command("paper", _paper, "run the experiments of the published model and draw their figures")
    return parser


def _load(options: argparse.Namespace) -> "Config":
    from herdsim.config.loading import load_config, parse_overrides

    return load_config(options.file, parse_overrides(options.config))


def _run(options: argparse.Namespace) -> int:
    gc.set_threshold(200_000)  # importing Snakemake makes many objects and no garbage
    from herdsim.commands.pipeline.launching import launch

    arguments = [*options.snakemake, *(["--config", *options.config] if options.config else [])]
    code, outdir = launch(options.file, options.profile, arguments, options.snakemake_output)
    summary = outdir / "summary.json"
    if not code and options.alert_exit and summary.exists() and read_json(summary)["alerts"]:
        return ALERTS
    return code


def _check(options: argparse.Namespace) -> int:
    from herdsim.commands.checking import plan_all, read_all
    from herdsim.commands.overview import estimates, overview
    from herdsim.commands.pipeline.keys import lay_out
    from herdsim.commands.pipeline.outdir import check_outdir
    from herdsim.results.findings import gravest_first
    from herdsim.results.history.archive import archived_runs

    config = _load(options)
    reading = read_all(config)
    print(overview(reading), flush=True)
    findings = list(reading.findings)
    if reading.population:
        plans = plan_all(config, reading.population, frontier=False)
        findings += plans.findings
        if line := estimates(reading.population, plans.farms):
            print(line)
        if config.mating_list:
            from herdsim.commands.mating import check_lists

            findings += check_lists(config, reading.population, plans)
        try:
            check_outdir(lay_out(config))
            if config.history:
                archived_runs(config.history)
        except HerdsimError as error:
            findings.append(Finding("error", "outdir", str(error)))

    print()
    width = max(60, shutil.get_terminal_size((120, 0)).columns)
    for finding in gravest_first(findings):
        text = (
            f"{finding.severity:<8} "
            f"{f'Scenario {finding.scenario}: ' if finding.scenario else ''}{finding.message}"
        )
        # Kept on one line in a log, where it may be searched for.
        print(
            textwrap.fill(text, width, subsequent_indent=" " * 9, break_long_words=False)
            if sys.stdout.isatty()
            else text
        )
    errors = sum(finding.severity == "error" for finding in findings)
    print(f"\nA run would fail: {errors} to fix." if errors else "\nReady to run.")
    return 1 if errors else 0


def _farm(options: argparse.Namespace) -> int:
    from herdsim.commands.pipeline.outdir import check_results
    from herdsim.report.farm_sheet import plan_to_follow, write_farm_sheets

    config = _load(options)
    outdir = config.outdir
    if not (outdir / "run.json").exists():
        raise HerdsimError(f"{outdir} holds no finished run. Run `herdsim run {options.file}` first.")
    check_results(outdir)
    chosen = options.scenario or config.chosen_scenario
    plan = plan_to_follow(outdir, chosen)
    for path in write_farm_sheets(outdir, options.farms, outdir / "farms", plan):
        print(path)
    if chosen is None:  # apart from the paths, which programs read
        hint = "To choose another, add --scenario NAME, or chosen_scenario to the config."
        print(f"The sheets follow the scenario '{plan}'. {hint}", file=sys.stderr)
    return 0


def _mate(options: argparse.Namespace) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # more only wait, on matrices of one farm
    from herdsim.commands.mating import write_lists

    print(write_lists(_load(options), options.farms))
    return 0


def _backtest(options: argparse.Namespace) -> int:
    from herdsim.commands.backtest import write_backtest

    page, lines = write_backtest(_load(options), options.year)
    print(*lines, f"The page is {page}", sep="\n")
    return 0


def _example(options: argparse.Namespace) -> int:
    import shlex

    from herdsim.commands.example.past import SUGGESTED_YEAR
    from herdsim.commands.example.writing import write_example

    write_example(
        options.folder,
        options.herds,
        options.loci,
        options.format,
        options.seed,
        options.breeds,
        options.past,
        options.fully_tested,
    )
    config = shlex.quote(str(options.folder / "config.yaml"))
    step = f"backtest {config} --from {SUGGESTED_YEAR}" if options.past else f"run {config}"
    print(f"Wrote a simulated population. Next: herdsim {step}")
    return 0


def _paper(options: argparse.Namespace) -> int:
    from herdsim.commands.paper.page import write_paper

    print(f"The page is {write_paper(options.folder)}")
    return 0
