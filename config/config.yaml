# Simulated farms, animals and bulls, written by `herdsim example`. Paths are relative to this file.
title: Simulated New Zealand dairy herds
genotypes: ../data/genotypes.vcf.gz
animals: ../data/animals.csv
bulls: ../data/bulls.csv
pedigree: ../data/pedigree.csv
loci: ../data/loci.csv
census_year: 2025

seed: 1
years: 30
replicates: 500
thresholds: [0.01, 0]
management:
  preset: dairy
future_bulls: {model: bred}  # today's bulls retire, and sons of the population replace them
mating:  # other cows get bulls of their own breed
  Crossbred: {Friesian: 1, Jersey: 1}

# These prices, and the costs in the loci table, are assumptions. Put in your own.
merit_value: 1  # money for each unit of a sire's merit, per conception
economics: {discount_rate: 0.05, test_cost: 30, cull_cost: 400, currency: NZD}
mating_list: {scenario: optimised}  # a bull for every cow, from that plan's first season

scenarios:
  todays_bulls:
    sires: {policy: catalogue}
  no_carriers:
    sires: {policy: exclude_carriers, loci: [HH1, HH3, JH1, BLAD, HH4]}
  carrier_penalty:  # the best bulls, once each unwanted allele has cost a bull this much merit
    sires: {policy: penalty, penalty: {HH1: 40, HH3: 40, JH1: 40, BLAD: 40, HH4: 40, CSN2: 20}}
  optimised:  # the best bulls that bring each harmful variant to its threshold by 2040
    sires:
      policy: optimised
      max_share: 0.1
      deadline:
        by: 2040
        threshold: 0.01
        chance: 0.9  # of meeting it, at every locus and in every breed
        # Exceptions: null is no deadline, and a common variant cannot get to 1% so soon.
        loci: {CSN2: null, JH1: {threshold: 0.03}}
