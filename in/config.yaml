genotypes: calls.vcf
animals: animals.csv
bulls: bulls.csv
loci: loci.csv
scenarios:
  s:
    sires:
      policy: catalogue
years: 200
replicates: 2
management:
  penetrance:
  - value: 0.5
    from_year: 3
  market:
    mode: top_up
    frequency: 1
    age: 30
