genotypes: calls.vcf
animals: animals.csv
bulls: bulls.csv
loci: loci.csv
title: Simulated herds of two breeds
years: 8
replicates: 30
census_year: 2026
history: history
alerts: {new_carrier_bull: true, year_slipped: 1}
future_bulls: {model: bred, nucleus_cows: 100}
mating:
  Crossbred: {Friesian: 1, Jersey: 1}
scenarios:
  today: {}
  penalty:
    sires: {policy: penalty, penalty: {x: 60}}
    future_bulls: {working_years: 3}
  plan:
    sires: {policy: optimised, deadline: {by: 2033, threshold: 0.08, loci: {y: null}}}
    future_bulls: {model: frozen}
