"""Two valuations by member: their models, made-up data of any size, and the same in NumPy."""
