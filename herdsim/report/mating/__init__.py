"""What a farm takes away: its mating list as a sheet, a workbook and a CSV file."""
