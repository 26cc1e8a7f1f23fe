"""VCF, as text and as BCF, and gVCF."""
