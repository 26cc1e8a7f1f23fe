"""Illumina GenomeStudio's FinalReport, long and matrix."""

from herdsim.inputs.genotypes.formats.finalreport import long, matrix
from herdsim.inputs.genotypes.formats.finalreport.layout import read_layout
from herdsim.inputs.genotypes.records import Extract, Wanted
from herdsim.inputs.genotypes.sources import FileSet


def read(files: FileSet, wanted: Wanted) -> Extract:
    layout = read_layout(files.path)
    return (long if layout.is_long else matrix).read(layout, files.source, wanted)
