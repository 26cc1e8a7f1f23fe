"""A page that tells one farm what to do under one plan.

It holds nothing from other farms, not even totals, so that it can be handed over.
"""

from herdsim.report.farm_sheet.writing import plan_to_follow, write_farm_sheets

__all__ = ["plan_to_follow", "write_farm_sheets"]
