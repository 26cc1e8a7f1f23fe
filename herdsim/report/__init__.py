"""Tables → pages, figures and the workbook."""
