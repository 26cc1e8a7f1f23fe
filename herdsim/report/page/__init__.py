"""report.html: one file that works offline. The words are rendered in Python, the charts in the browser."""

from herdsim.report.page.writing import write_page

__all__ = ["write_page"]
