"""From the rows and columns that were found to arrays, labels and scenario sets."""
