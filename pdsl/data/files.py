"""The files of one model.

The readers are imported on first use, so that a model without data does not wait for them.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, cast

from pdsl.data.origin import Origin, version_of
from pdsl.data.request import Figures, Labels, Request, ScenarioSet
from pdsl.diagnostics import PdslError
from pdsl.ir.nodes import Dim

if TYPE_CHECKING:
    from pdsl.data.answers import Opened, Shelf

_Result = TypeVar("_Result")
_MOST_RESULTS = 512


class Files:
    """Reads each file once, and answers each request once, until the file changes.

    The arrays that it returns are shared, and so read-only.
    """

    def __init__(self) -> None:
        self._results: dict[Hashable, object] = {}

    def figures(self, origin: Origin, request: Request) -> Figures:
        from pdsl.data.answers import figures

        return self._answer(figures, origin, request)

    def labels(self, origin: Origin, request: Request) -> Labels:
        """The distinct labels of a column, in the file's order."""
        from pdsl.data.answers import labels

        return self._answer(labels, origin, request)

    def rows(self, origin: Origin, request: Request) -> Labels:
        """The numbers of a member file's rows, from 1. Totals are not counted."""
        from pdsl.data.answers import rows

        return self._answer(rows, origin, request)

    def scenario_set(self, origin: Origin, request: Request) -> ScenarioSet:
        from pdsl.data.answers import scenario_set

        return self._answer(scenario_set, origin, request)

    @cached_property
    def _shelf(self) -> "Shelf":
        from pdsl.data.answers import Shelf

        return Shelf()

    def _answer(
        self, read: Callable[["Opened", Request], _Result], origin: Origin, request: Request
    ) -> _Result:
        try:
            version = version_of(origin) if isinstance(origin, Path) else None
            options = tuple(_hashable(getattr(request, field.name)) for field in fields(request))
            key = (read, origin, version, options)
            result = self._results.pop(key, None) or read(
                self._shelf.open(origin, version, request), request
            )
        except PdslError as fault:
            placed = (replace(found, span=request.span) for found in fault.diagnostics)
            raise PdslError(*placed) from None
        self._results[key] = result
        if len(self._results) > _MOST_RESULTS:
            del self._results[next(iter(self._results))]
        return cast(_Result, result)


def _hashable(option: object) -> Hashable:
    """Each lowering makes its dimensions anew, so they count by their labels."""
    if isinstance(option, Dim):
        return option.name, option.labels
    if isinstance(option, Mapping):
        return tuple(option.items())
    return tuple(map(_hashable, option)) if isinstance(option, tuple) else option
