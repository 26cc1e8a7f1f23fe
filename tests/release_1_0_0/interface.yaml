commands:
  run: [-h, --help, FILE, --config, -C, --profile, --alert-exit]
  check: [-h, --help, FILE, --config, -C]
  farm: [-h, --help, FILE, --config, -C, HERD_ID]
  example: [-h, --help, DIR, --herds, --loci, --format, --seed]
  paper: [-h, --help, DIR]
config_keys: [alerts, alerts.frequency_rose, alerts.new_carrier_bull, alerts.year_slipped, animals, batches,
  bulls, census_year, columns, columns.animals, columns.bulls, columns.herds, columns.loci, decimal_mark,
  format_version, genotypes, genotypes.allele_map, genotypes.coding, genotypes.min_gc_score, genotypes.path,
  herds, history, loci, management, management.avoid_carrier_matings, management.avoid_carrier_matings.from_year,
  management.avoid_carrier_matings.value, management.calving_rate, management.cull_carriers, management.cull_carriers.from_year,
  management.cull_carriers.value, management.female_share, management.female_share.from_year, management.female_share.value,
  management.keep_non_carriers_first, management.keep_non_carriers_first.from_year, management.keep_non_carriers_first.value,
  management.leaving_main, management.leaving_main.by_age, management.leaving_main.gone_by, management.leaving_main.gone_by.share,
  management.leaving_main.gone_by.years, management.leaving_main.hazard, management.leaving_main.mean_stay,
  management.leaving_main.rate, management.leaving_replacement, management.leaving_replacement.by_age,
  management.leaving_replacement.gone_by, management.leaving_replacement.gone_by.share, management.leaving_replacement.gone_by.years,
  management.leaving_replacement.hazard, management.leaving_replacement.mean_stay, management.leaving_replacement.rate,
  management.market, management.market.age, management.market.frequency, management.market.mode, management.min_age,
  management.model, management.natural_service, management.natural_service.from_year, management.natural_service.value,
  management.natural_service_bulls, management.penetrance, management.penetrance.from_year, management.penetrance.value,
  management.preset, management.promotion, management.replacement_ratio, merit_value, outdir, replicates,
  scenarios, scenarios.management, scenarios.sires, scenarios.sires.bulls, scenarios.sires.deadline, scenarios.sires.deadline.loci,
  scenarios.sires.deadline.loci.threshold, scenarios.sires.deadline.loci.year, scenarios.sires.deadline.margin,
  scenarios.sires.deadline.threshold, scenarios.sires.deadline.year, scenarios.sires.from_year, scenarios.sires.genotypes,
  scenarios.sires.loci, scenarios.sires.max_share, scenarios.sires.merit_value, scenarios.sires.policy,
  scenarios.sires.team_size, seed, sheets, sheets.animals, sheets.bulls, sheets.herds, sheets.loci, status_coding,
  table_encoding, thresholds, title, years]
names: [HerdsimError, Results, __version__, project, project_herd, run, simulate_herd]
signatures:
  Results: [elimination, trajectories, progress, scenarios, sire_plan, frontier, projection, genotypes,
    hardy_weinberg, findings]
  run: [config, overrides keywords]
  project: [config, overrides keywords]
  simulate_herd: [animals, 'sires (1,)', management keyword None, effects keyword None, years keyword
      30, replicates keyword 500, 'thresholds keyword (0.01, 0)', seed keyword 1]
  project_herd: [animals, 'sires (1,)', management keyword None, effects keyword None, years keyword 30]
files: [checks/accounting.csv, checks/conflicts.csv, checks/files.csv, checks/findings.csv, checks/left_out.csv,
  figures/herd-size.svg, figures/variant-x.svg, figures/variant-y.svg, figures/years.svg, report.html,
  report.xlsx, run.json, summary.json, tables/animals.parquet, tables/bulls.csv, tables/elimination.csv,
  tables/frontier.csv, tables/genotypes.parquet, tables/hardy_weinberg.csv, tables/herds.csv, tables/loci.csv,
  tables/progress.csv, tables/projection.csv, tables/scenarios.csv, tables/sire_plan.csv, tables/trajectories.parquet]
