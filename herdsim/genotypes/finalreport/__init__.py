"""Illumina GenomeStudio's FinalReport, long and matrix."""

from herdsim.genotypes.finalreport import long, matrix
from herdsim.genotypes.finalreport.layout import read_layout
from herdsim.genotypes.records import Extract, Wanted
from herdsim.genotypes.sources import FileSet


def read(files: FileSet, wanted: Wanted) -> Extract:
    layout = read_layout(files.path)
    return (long if layout.is_long else matrix).read(layout, files.source, wanted)
