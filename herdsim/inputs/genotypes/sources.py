"""From the entries of `genotypes` to files on disk. The Snakefile imports this, so it stays light."""

import glob
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from herdsim.config.genotypes import GenotypeSource
from herdsim.findings import Finding, HerdsimError, raise_errors, suggest

# For each PLINK format, the endings that its calls, its variants and its samples may have.
_SETS = {
    "bed": ((".bed",), (".bim",), (".fam",)),
    "pgen": ((".pgen",), (".pvar", ".pvar.zst", ".pvar.gz", ".bim"), (".psam", ".fam")),
    "ped": ((".ped", ".ped.gz"), (".map", ".map.gz")),
}
_INDEXES = (".csi", ".tbi")
# What tools leave beside genotype files, and a glob therefore catches.
_LITTER = (*_INDEXES, ".gzi", ".idx", ".log", ".nosex", ".hh", ".md5")


@dataclass(frozen=True)
class FileSet:
    """A file of calls, the files that go with it, and the entry that named it."""

    path: Path
    plink: str | None  # other formats are told apart by their content
    companions: tuple[Path, ...]  # PLINK's variants then samples, or else indexes
    source: GenotypeSource


def source_files(sources: Sequence[GenotypeSource]) -> list[Path]:
    """Every file that reading would open."""
    sets, findings = file_sets(sources)
    raise_errors(findings)
    paths = {path for one in sets for path in (one.path, *one.companions, one.source.allele_map) if path}
    return sorted(paths)


def file_sets(sources: Sequence[GenotypeSource]) -> tuple[list[FileSet], list[Finding]]:
    """The sets that exist, each once and sorted by path, and an error for each of the others."""
    sets: dict[Path, FileSet] = {}
    errors = set()
    for source in sorted(sources, key=lambda source: source.path):
        try:
            paths = _expand(source)
        except (HerdsimError, OSError) as error:
            errors.add(file_error(error, source.path))
            continue
        for path in paths:
            try:
                _add(_file_set(path, source), sets)
            except HerdsimError as error:
                errors.add(file_error(error, path))
    return sorted(sets.values(), key=lambda one: one.path), sorted(errors, key=lambda error: error.message)


def file_error(error: HerdsimError | OSError, path: Path | str) -> Finding:
    message = str(error)
    if isinstance(error, OSError):
        message = f"{error.filename or path}: {error.strerror or error}. Check the path and its permissions."
    return Finding("error", "genotype_file", message)


def _add(new: FileSet, sets: dict[Path, FileSet]) -> None:
    old = sets.setdefault(new.path.resolve(), new)
    if old.source.model_dump(exclude={"path"}) != new.source.model_dump(exclude={"path"}):
        raise HerdsimError(f"{old.path} is in `genotypes` twice, with different settings. Keep one entry.")


def _expand(source: GenotypeSource) -> list[Path]:
    path = source.path
    if source.allele_map and not source.allele_map.is_file():
        raise HerdsimError(f"{source.allele_map}: no such allele map. Check `allele_map` in the config.")
    if path.is_file():
        return [path]
    endings = [ending for calls, *_ in _SETS.values() for ending in calls]
    with_prefix = _existing(str(path), endings)
    if len(with_prefix) > 1:
        names = " and ".join(found.name for found in with_prefix)
        raise HerdsimError(f"{path} could mean {names}. Name one of them in `genotypes`.")
    if with_prefix:
        return with_prefix
    if path.is_dir():
        raise HerdsimError(f"{path} is a folder. Name its genotype files, as in {path.name}/*.vcf.gz.")

    # Folders that exist are taken literally, whatever brackets or stars their names have.
    root = next((parent for parent in path.parents if parent.is_dir()), Path())
    pattern = str(path.relative_to(root))
    if not glob.has_magic(pattern):
        hint = suggest(path.name, sorted(other.name for other in root.iterdir()))
        raise HerdsimError(
            f"{path}: no such genotype file. Paths in `genotypes` are relative to the config file.{hint}"
        )
    for patterns in ([pattern], [pattern + ending for ending in endings]):
        # Path.glob would also match hidden files, such as the ._ copies that macOS leaves.
        lists = (glob.glob(one, root_dir=root, recursive=True) for one in patterns)  # noqa: PTH207
        matches = {root / name for found in lists for name in found}
        if files := [match for match in matches - {source.allele_map} if _holds_genotypes(match)]:
            return sorted(files)
    raise HerdsimError(
        f"{path}: no genotype file matches. Patterns in `genotypes` are relative to the config file."
    )


def _holds_genotypes(match: Path) -> bool:
    if match.suffix == ".map" and not _existing(str(match.with_suffix("")), _SETS["ped"][0]):
        return False  # labs send one with a FinalReport
    return not match.is_dir() and not match.name.endswith(_LITTER)


def _file_set(path: Path, source: GenotypeSource) -> FileSet:
    candidates = [
        (kind, str(path).removesuffix(ending))
        for kind, members in _SETS.items()
        for endings in members
        for ending in endings
        if path.name.endswith(ending)
    ]
    if not candidates:
        if path.name.endswith(_INDEXES):
            raise HerdsimError(f"{path} is an index. Name {path.stem} in `genotypes` instead.")
        return FileSet(path, None, tuple(_existing(str(path), _INDEXES)), source)

    kind, prefix = next((c for c in candidates if _existing(c[1], _SETS[c[0]][0])), candidates[0])
    files = []
    for endings in _SETS[kind]:
        found = _existing(prefix, endings)
        if not found:
            needed = ", ".join(member[0] for member in _SETS[kind])
            raise HerdsimError(
                f"{prefix}{endings[0]} is missing. This kind of PLINK set needs {needed} "
                "in one folder, with one name."
            )
        files.append(path if path in found else found[0])
    return FileSet(files[0], kind, tuple(files[1:]), source)


def _existing(prefix: str, endings: Sequence[str]) -> list[Path]:
    # Unlike Path.is_file, this answers no for a name that the ending makes too long.
    return [Path(prefix + ending) for ending in endings if os.path.isfile(prefix + ending)]  # noqa: PTH113
