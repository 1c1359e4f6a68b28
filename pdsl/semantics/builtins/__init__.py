"""The built-in functions, values and distributions. Importing a module enters its names."""

from pdsl.semantics.builtins import across, history, maths, names, randomness, reductions
from pdsl.semantics.builtins.registry import BUILT_INS, lower_built_in

__all__ = [
    "BUILT_INS",
    "across",
    "history",
    "lower_built_in",
    "maths",
    "names",
    "randomness",
    "reductions",
]
