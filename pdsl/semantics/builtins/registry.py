"""The registry of built-in names: each one's signature, help and lowering, in one entry."""

from collections.abc import Callable
from typing import TypeVar

from pdsl.ir.nodes import Expr
from pdsl.semantics.emit.context import Context
from pdsl.semantics.emit.values import Value
from pdsl.semantics.resolve.signatures import Signature
from pdsl.semantics.resolve.terms import BuiltInCall

Lowering = Callable[[BuiltInCall, Context], Expr | Value]
"""A bare expression has the kind that the signature gives. A value is a call without arguments."""

L = TypeVar("L", bound=Lowering)

BUILT_INS: dict[str, list[Signature]] = {}
_LOWERINGS: dict[Signature, Lowering] = {}


def declare(signature: Signature) -> Signature:
    """Enter a built-in that only the statement around it can lower."""
    BUILT_INS.setdefault(signature.name, []).append(signature)
    return signature


def built_in(*signatures: Signature) -> Callable[[L], L]:
    """Enter the function below as the lowering of some signatures."""

    def enter(lowering: L) -> L:
        for signature in signatures:
            _LOWERINGS[declare(signature)] = lowering
        return lowering

    return enter


def lower_built_in(call: BuiltInCall, context: Context) -> Value:
    result = _LOWERINGS[call.signature](call, context)
    return result if isinstance(result, Value) else Value(result, call.signature.gives)
