"""What the INFO column of a VCF or a .pvar says about imputation."""

from herdsim.inputs.genotypes.variants import Imputation

# Beagle; Minimac; Beagle 4; IMPUTE and GLIMPSE; STITCH and QUILT; then converters' own names.
_QUALITIES = ("DR2", "R2", "AR2", "INFO", "INFO_SCORE", "RSQ", "MACH_R2", "IMPINFO", "IMPUTE_INFO")


def imputation_of(info: str, alts: int) -> Imputation | None:
    """None unless the site is marked as imputed, or has a quality of imputation."""
    fields = dict(field.partition("=")[::2] for field in info.upper().split(";"))
    for key in _QUALITIES:
        try:
            values = [
                None if value in (".", "NAN", "-NAN") else float(value) for value in fields[key].split(",")
            ]
        except (KeyError, ValueError):
            continue
        return Imputation(key, tuple(values if len(values) == alts else values[:1] * alts))
    return Imputation("", (None,) * alts) if fields.keys() & {"IMP", "IMPUTED"} else None
