"""From a grid to its tables, and to the rows and columns that a request means."""
