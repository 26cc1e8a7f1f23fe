"""Farms and a plan → counts. Arrays in, arrays out: no files and no data frames."""
