commands:
  run: [-h, --help, FILE, --config, -C, --profile, --alert-exit, --snakemake-output]
  check: [-h, --help, FILE, --config, -C]
  farm: [-h, --help, FILE, --config, -C, HERD_ID]
  backtest: [-h, --help, FILE, --config, -C, --from]
  example: [-h, --help, DIR, --herds, --loci, --breeds, --past, --format, --seed]
  paper: [-h, --help, DIR]
config_keys: [age_unit, alerts, alerts.frequency_rose, alerts.new_carrier_bull, alerts.year_slipped, animals,
  batches, bulls, census_year, columns, columns.animals, columns.bulls, columns.herds, columns.loci, decimal_mark,
  format_version, free_up_to, future_bulls, future_bulls.candidates, future_bulls.first_calves_at, future_bulls.merit_sd,
  future_bulls.model, future_bulls.nucleus_cows, future_bulls.per_year, future_bulls.sires_of_sons, future_bulls.working_years,
  genotypes, genotypes.allele_map, genotypes.coding, genotypes.min_depth, genotypes.min_gc_score, genotypes.min_gq,
  genotypes.path, genotypes.sample_column, herds, history, loci, management, management.avoid_carrier_matings,
  management.avoid_carrier_matings.from_year, management.avoid_carrier_matings.value, management.calving_rate,
  management.cull_carriers, management.cull_carriers.from_year, management.cull_carriers.value, management.female_share,
  management.female_share.from_year, management.female_share.value, management.keep_non_carriers_first, management.keep_non_carriers_first.from_year,
  management.keep_non_carriers_first.value, management.leaving_main, management.leaving_main.by_age, management.leaving_main.gone_by,
  management.leaving_main.gone_by.share, management.leaving_main.gone_by.years, management.leaving_main.hazard,
  management.leaving_main.mean_stay, management.leaving_main.rate, management.leaving_replacement, management.leaving_replacement.by_age,
  management.leaving_replacement.gone_by, management.leaving_replacement.gone_by.share, management.leaving_replacement.gone_by.years,
  management.leaving_replacement.hazard, management.leaving_replacement.mean_stay, management.leaving_replacement.rate,
  management.market, management.market.age, management.market.frequency, management.market.mode, management.min_age,
  management.model, management.natural_service, management.natural_service.from_year, management.natural_service.value,
  management.natural_service_bulls, management.penetrance, management.penetrance.from_year, management.penetrance.value,
  management.preset, management.promotion, management.replacement_ratio, mating, merit_value, outdir, replicates,
  scenarios, scenarios.future_bulls, scenarios.future_bulls.candidates, scenarios.future_bulls.first_calves_at,
  scenarios.future_bulls.merit_sd, scenarios.future_bulls.model, scenarios.future_bulls.nucleus_cows, scenarios.future_bulls.per_year,
  scenarios.future_bulls.sires_of_sons, scenarios.future_bulls.working_years, scenarios.management, scenarios.management.avoid_carrier_matings,
  scenarios.management.avoid_carrier_matings.from_year, scenarios.management.avoid_carrier_matings.value, scenarios.management.calving_rate,
  scenarios.management.cull_carriers, scenarios.management.cull_carriers.from_year, scenarios.management.cull_carriers.value,
  scenarios.management.female_share, scenarios.management.female_share.from_year, scenarios.management.female_share.value,
  scenarios.management.keep_non_carriers_first, scenarios.management.keep_non_carriers_first.from_year, scenarios.management.keep_non_carriers_first.value,
  scenarios.management.leaving_main, scenarios.management.leaving_main.by_age, scenarios.management.leaving_main.gone_by,
  scenarios.management.leaving_main.gone_by.share, scenarios.management.leaving_main.gone_by.years, scenarios.management.leaving_main.hazard,
  scenarios.management.leaving_main.mean_stay, scenarios.management.leaving_main.rate, scenarios.management.leaving_replacement,
  scenarios.management.leaving_replacement.by_age, scenarios.management.leaving_replacement.gone_by, scenarios.management.leaving_replacement.gone_by.share,
  scenarios.management.leaving_replacement.gone_by.years, scenarios.management.leaving_replacement.hazard,
  scenarios.management.leaving_replacement.mean_stay, scenarios.management.leaving_replacement.rate, scenarios.management.market,
  scenarios.management.market.age, scenarios.management.market.frequency, scenarios.management.market.mode,
  scenarios.management.min_age, scenarios.management.model, scenarios.management.natural_service, scenarios.management.natural_service.from_year,
  scenarios.management.natural_service.value, scenarios.management.natural_service_bulls, scenarios.management.penetrance,
  scenarios.management.penetrance.from_year, scenarios.management.penetrance.value, scenarios.management.preset,
  scenarios.management.promotion, scenarios.management.replacement_ratio, scenarios.sires, scenarios.sires.allow_rise,
  scenarios.sires.bulls, scenarios.sires.deadline, scenarios.sires.deadline.by, scenarios.sires.deadline.chance,
  scenarios.sires.deadline.loci, scenarios.sires.deadline.loci.by, scenarios.sires.deadline.loci.threshold,
  scenarios.sires.deadline.loci.year, scenarios.sires.deadline.margin, scenarios.sires.deadline.threshold,
  scenarios.sires.deadline.year, scenarios.sires.from_year, scenarios.sires.genotypes, scenarios.sires.loci,
  scenarios.sires.max_share, scenarios.sires.merit_value, scenarios.sires.penalty, scenarios.sires.policy,
  scenarios.sires.team_size, seed, sheets, sheets.animals, sheets.bulls, sheets.herds, sheets.loci, status_coding,
  table_encoding, thresholds, title, years]
names: [HerdsimError, Results, __version__, backtest, project, project_herd, run, simulate_herd, snakefile]
signatures:
  Results: [elimination, trajectories, progress, scenarios, sire_plan, frontier, projection, genotypes, hardy_weinberg,
    findings, penalties <factory>]
  backtest: [config, from_year, overrides keywords]
  project: [config, overrides keywords]
  project_herd: [animals, 'sires (1,)', management keyword None, effects keyword None, years keyword 30]
  run: [config, overrides keywords]
  simulate_herd: [animals, 'sires (1,)', management keyword None, effects keyword None, years keyword 30, replicates
      keyword 500, 'thresholds keyword (0.01, 0)', seed keyword 1]
  snakefile: []
files: [checks/accounting.csv, checks/conflicts.csv, checks/files.csv, checks/findings.csv, checks/left_out.csv,
  figures/frontier-plan.svg, figures/herd-size.svg, figures/variant-x.svg, figures/variant-y.svg, figures/years.svg,
  report.html, report.xlsx, run.json, summary.json, tables/animals.parquet, tables/breeds.csv, tables/bulls.csv,
  tables/elimination.csv, tables/frontier.csv, tables/genotypes.parquet, tables/hardy_weinberg.csv, tables/herds.csv,
  tables/leaving.csv, tables/loci.csv, tables/penalties.csv, tables/progress.csv, tables/projection.csv, tables/scenarios.csv,
  tables/sire_plan.csv, tables/trajectories.parquet]
