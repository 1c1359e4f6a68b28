"""The files of one model.

The readers are imported on first use, so that a model without data does not wait for them.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, cast

from pdsl.data.request import Figures, Labels, Request, ScenarioSet
from pdsl.data.sources import DataSource, version_of
from pdsl.diagnostics import PdslError
from pdsl.ir.nodes import Dim, Label
from pdsl.structs import dataclass

if TYPE_CHECKING:
    from pdsl.data.answers import Shelf

_MOST_RESULTS = 512


class Files:
    """Reads each file once, and answers each request once, until the file changes.

    The arrays that it returns are shared, and so read-only.
    """

    def __init__(self) -> None:
        self._results: dict[Hashable, object] = {}

    def figures(self, source: DataSource, request: Request) -> Figures:
        return cast(Figures, self._answer("figures", source, request))

    def labels(self, source: DataSource, request: Request) -> Labels:
        """The distinct labels of a column, in the file's order."""
        return cast(Labels, self._answer("labels", source, request))

    def rows(self, source: DataSource, request: Request) -> Labels:
        """The numbers of a member file's rows, from 1. Totals are not counted."""
        return cast(Labels, self._answer("rows", source, request))

    def scenario_set(self, source: DataSource, request: Request) -> ScenarioSet:
        return cast(ScenarioSet, self._answer("scenario_set", source, request))

    @cached_property
    def _shelf(self) -> "Shelf":
        from pdsl.data.answers import Shelf

        return Shelf()

    def _answer(self, kind: str, source: DataSource, request: Request) -> object:
        from pdsl.data.answers import Question

        try:
            version = version_of(source) if isinstance(source, Path) else None
            options = tuple(_hashable(getattr(request, each.name)) for each in fields(request))
            key = (kind, source, version, options)
            question = Question(self._shelf, source, version, request)
            result = self._results.pop(key, None) or getattr(question, kind)()
        except PdslError as fault:
            placed = (replace(found, span=request.span) for found in fault.diagnostics)
            raise PdslError(*placed) from None
        self._results[key] = result
        if len(self._results) > _MOST_RESULTS:
            del self._results[next(iter(self._results))]
        return result


@dataclass(frozen=True)
class _Labels:
    """Each lowering makes its dimensions anew, so they count by their labels.

    Those may be a million, so only the first few are hashed.
    """

    name: str
    first: Sequence[Label]
    labels: Sequence[Label] = field(hash=False)


def _hashable(option: object) -> Hashable:
    if isinstance(option, Dim):
        return _Labels(option.name, option.listed[:8], option.listed)
    if isinstance(option, Mapping):
        return tuple(option.items())
    return tuple(map(_hashable, option)) if isinstance(option, tuple) else option
