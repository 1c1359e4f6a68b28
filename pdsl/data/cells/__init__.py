"""What one cell says: a number, a date, a condition, a label or a unit."""
