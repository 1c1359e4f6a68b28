"""The front end: from syntax trees to programs of the IR. Other packages import from here alone.

docs/front-end.md describes its stages.
"""

from pdsl.semantics import limits
from pdsl.semantics.builtins import BUILT_INS
from pdsl.semantics.emit.builder import substituted
from pdsl.semantics.emit.equations import row_of
from pdsl.semantics.emit.files import Replacements
from pdsl.semantics.emit.labels import position_of
from pdsl.semantics.lower.program import Lowered
from pdsl.semantics.model import (
    Model,
    assumption_faults,
    command_layer,
    distinct,
    in_scenario,
    with_values,
)
from pdsl.semantics.resolve import terms
from pdsl.semantics.resolve.layers import BASE, Layer
from pdsl.semantics.resolve.model import ResolvedModel
from pdsl.semantics.resolve.resolver import Referent
from pdsl.semantics.resolve.signatures import Signature
from pdsl.semantics.resolve.symbols import (
    Definition,
    DimensionSymbol,
    FunctionSymbol,
    LabelSymbol,
    Parameter,
    RuleSymbol,
    Scope,
    Symbol,
)
from pdsl.semantics.resolve.workspace import Workspace, find_file, is_in_library, library_folder

__all__ = [
    "BASE",
    "BUILT_INS",
    "Definition",
    "DimensionSymbol",
    "FunctionSymbol",
    "LabelSymbol",
    "Layer",
    "Lowered",
    "Model",
    "Parameter",
    "Referent",
    "Replacements",
    "ResolvedModel",
    "RuleSymbol",
    "Scope",
    "Signature",
    "Symbol",
    "Workspace",
    "assumption_faults",
    "command_layer",
    "distinct",
    "find_file",
    "in_scenario",
    "is_in_library",
    "library_folder",
    "limits",
    "position_of",
    "row_of",
    "substituted",
    "terms",
    "with_values",
]
