"""Which of herdsim's own files a module can reach through its imports, and their digest."""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[2]

# Every run reads these, and patterns take a thirtieth of the time that parsing the modules would.
_FROM_IMPORT = re.compile(r"^ *from (herdsim[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_PLAIN_IMPORT = re.compile(r"^ *import (herdsim[\w.]*)", re.MULTILINE)
_IMPORT_BY_NAME = re.compile(r'import_module\(f"(herdsim[\w.]*)\.\{')  # may be any module of that package


def source_digest(modules: Iterable[str]) -> str:
    """A digest of the files that these modules can reach, wherever herdsim is installed."""
    digest = hashlib.sha256()
    for path in sorted(reachable_files(modules)):
        digest.update(path.relative_to(PACKAGE).as_posix().encode())
        digest.update(_contents(path))
    return digest.hexdigest()


def reachable_files(modules: Iterable[str]) -> set[Path]:
    """The modules' files, those that they import at any depth, and the templates and styles beside them."""
    # The package's own file imports the public functions, but only when a user asks for one.
    reached = {PACKAGE / "__init__.py"}
    waiting = [path for module in (*modules, "herdsim.version") for path in _files_of(module)]
    while waiting:
        path = waiting.pop()
        if path not in reached:
            reached.add(path)
            waiting += _imported_by(path)
    folders = {path.parent for path in reached}
    return reached.union(*map(_data_files, folders))


@cache
def _imported_by(path: Path) -> list[Path]:
    text = _contents(path).decode()
    modules = _PLAIN_IMPORT.findall(text)
    for module, names in _FROM_IMPORT.findall(text):
        modules.append(module)
        if _is_package(_folder_of(module)):
            modules += [f"{module}.{name}" for name in re.findall(r"\w+", names)]
    files = [file for module in modules for file in _files_of(module)]
    for package in _IMPORT_BY_NAME.findall(text):
        files += _folder_of(package).rglob("*.py")
    return files


@cache
def _files_of(module: str) -> list[Path]:
    """The files that importing a module runs: its packages' and its own. None, if there is no such module."""
    folder = _folder_of(module)
    own = folder / "__init__.py" if _is_package(folder) else folder.with_suffix(".py")
    if not own.is_file():
        return []
    package = module.rpartition(".")[0]
    return [*_files_of(package), own] if package else [own]


@cache
def _data_files(folder: Path) -> set[Path]:
    """What a package holds besides modules and other packages."""
    files: list[Path] = []
    for entry in folder.iterdir():
        if entry.is_file():
            files.append(entry)
        elif not _is_package(entry) and entry.name != "__pycache__":
            files += filter(Path.is_file, entry.rglob("*"))
    return {file for file in files if file.suffix not in (".py", ".pyc") and not file.name.startswith(".")}


def _folder_of(module: str) -> Path:
    return PACKAGE.joinpath(*module.split(".")[1:])


@cache
def _is_package(folder: Path) -> bool:
    return (folder / "__init__.py").is_file()


@cache
def _contents(path: Path) -> bytes:
    return path.read_bytes()
