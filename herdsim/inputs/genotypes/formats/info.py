"""What the INFO column of a VCF or a .pvar says about imputation and about its alleles."""

from herdsim.inputs.genotypes.variants import Imputation

# Beagle; Minimac; Beagle 4; IMPUTE and GLIMPSE; STITCH and QUILT; then converters' own names.
_QUALITIES = ("DR2", "R2", "AR2", "INFO", "INFO_SCORE", "RSQ", "MACH_R2", "IMPINFO", "IMPUTE_INFO")


def fields_of(info: str) -> dict[str, str]:
    return dict(field.partition("=")[::2] for field in info.upper().split(";"))


def symbolic_lengths(fields: dict[str, str], pos: int, alts: tuple[str, ...]) -> tuple[int, ...]:
    """The length of each ALT allele such as <DEL>, or 0. Before VCF 4.4 a deletion's SVLEN is negative."""
    if not any(alt.startswith("<") for alt in alts):
        return ()
    stated = fields.get("SVLEN", fields.get("SVSIZE", "")).replace("-", "").split(",")
    if len(stated) != len(alts):
        stated = stated[:1] * len(alts)
    end = fields.get("END", "")
    span = max(int(end) - pos, 0) if end.isdecimal() else 0
    return tuple(
        int(length) if length.isdecimal() else 0 if alt.startswith("<INS") else span
        for alt, length in zip(alts, stated, strict=True)
    )


def imputation_of(info: str, alts: int) -> Imputation | None:
    """None unless the site is marked as imputed, or has a quality of imputation."""
    fields = fields_of(info)
    for key in _QUALITIES:
        try:
            values = [
                None if value in (".", "NAN", "-NAN") else float(value) for value in fields[key].split(",")
            ]
        except (KeyError, ValueError):
            continue
        return Imputation(key, tuple(values if len(values) == alts else values[:1] * alts))
    return Imputation("", (None,) * alts) if fields.keys() & {"IMP", "IMPUTED"} else None
