"""A laboratory's text file, read by the layout that its top shows."""

from herdsim.inputs.genotypes.formats.lab import animal_rows, long_report, matrix_report
from herdsim.inputs.genotypes.formats.lab.layout import read_layout
from herdsim.inputs.genotypes.sources import FileSet
from herdsim.inputs.genotypes.variants import Extract, Wanted

_READERS = {"long": long_report.read, "matrix": matrix_report.read, "animal rows": animal_rows.read}


def read(files: FileSet, wanted: Wanted) -> Extract:
    layout = read_layout(files.path, wanted)
    return _READERS[layout.kind](layout, files.source, wanted)
