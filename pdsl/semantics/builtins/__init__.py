"""The built-in functions, values and distributions. Importing a module enters its names."""

from pdsl.semantics.builtins import (
    across,
    algebra,
    dates,
    history,
    maths,
    names,
    order,
    randomness,
    reductions,
    roots,
)
from pdsl.semantics.builtins.registry import BUILT_INS, lower_built_in

__all__ = [
    "BUILT_INS",
    "across",
    "algebra",
    "dates",
    "history",
    "lower_built_in",
    "maths",
    "names",
    "order",
    "randomness",
    "reductions",
    "roots",
]
