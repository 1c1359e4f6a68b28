"""From syntax trees to the IR. Other packages import from here alone."""

from pdsl.semantics import limits
from pdsl.semantics.assembly import Lowered, lower
from pdsl.semantics.calls import BUILT_INS
from pdsl.semantics.distributions import DISTRIBUTIONS
from pdsl.semantics.findings import Findings
from pdsl.semantics.labels import position_of
from pdsl.semantics.layers import BASE, Layer, Lineage, layers_of, lineage_of
from pdsl.semantics.lowering import Replacements
from pdsl.semantics.model import Model, assumption_faults, command_layer, distinct, with_values
from pdsl.semantics.scopes import Binder
from pdsl.semantics.symbols import (
    Definition,
    DimensionSymbol,
    FunctionSymbol,
    Meaning,
    RuleSymbol,
    Scope,
    Symbol,
    Unreadable,
)
from pdsl.semantics.workspace import Workspace, find_file, is_in_library, library_folder

__all__ = [
    "BASE",
    "BUILT_INS",
    "DISTRIBUTIONS",
    "Binder",
    "Definition",
    "DimensionSymbol",
    "Findings",
    "FunctionSymbol",
    "Layer",
    "Lineage",
    "Lowered",
    "Meaning",
    "Model",
    "Replacements",
    "RuleSymbol",
    "Scope",
    "Symbol",
    "Unreadable",
    "Workspace",
    "assumption_faults",
    "command_layer",
    "distinct",
    "find_file",
    "is_in_library",
    "layers_of",
    "library_folder",
    "limits",
    "lineage_of",
    "lower",
    "position_of",
    "with_values",
]
