genotypes: calls.vcf
animals: animals.csv
bulls: bulls.csv
loci: loci.csv
title: Simulated herds
years: 8
replicates: 30
census_year: 2025
history: history
alerts:
  new_carrier_bull: true
scenarios:
  today: {}
  ../ban $(x):
    sires:
      policy: exclude_carriers
