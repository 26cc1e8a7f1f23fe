"""PLINK sets: .bed, .ped and .pgen, with their lists of samples and variants."""
