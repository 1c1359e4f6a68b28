"""How large a workbook of formulas may be. docs/limits.md states these."""

MOST_CELLS = 500_000
MOST_COLUMNS = 16_000
"""For one name. A sheet has 16,384."""
