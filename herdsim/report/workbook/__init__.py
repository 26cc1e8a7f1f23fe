"""report.xlsx: the main tables, with headings that people can read."""

from herdsim.report.workbook.contents import write_workbook

__all__ = ["write_workbook"]
