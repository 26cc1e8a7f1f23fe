"""Illumina GenomeStudio's FinalReport, long and matrix."""

from herdsim.inputs.genotypes.formats.lab import long_report, matrix_report
from herdsim.inputs.genotypes.formats.lab.report_layout import read_layout
from herdsim.inputs.genotypes.sources import FileSet
from herdsim.inputs.genotypes.variants import Extract, Wanted


def read(files: FileSet, wanted: Wanted) -> Extract:
    layout = read_layout(files.path)
    return (long_report if layout.is_long else matrix_report).read(layout, files.source, wanted)
