"""From the bytes of a file to grids of cells, or to a table where the format names its columns."""
