"""The questions that a model answers. Their arguments are those of the commands."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict, Unpack

from pdsl import semantics
from pdsl.api.jobs import Progress
from pdsl.api.replies import QUESTIONS, Reply, ask
from pdsl.api.results import Answer
from pdsl.api.settings import Data, Settings, expression_text, listed, setting_texts
from pdsl.diagnostics import error
from pdsl.runtime.results import DEFAULT_PERCENTILES, Options
from pdsl.semantics import BASE

if TYPE_CHECKING:
    from pdsl.analysis.attribution import Attribution
    from pdsl.analysis.comparison import Comparison
    from pdsl.analysis.explanation import Explanation
    from pdsl.analysis.sensitivity import Sensitivity
    from pdsl.analysis.solving import Solution
    from pdsl.analysis.sweeping import Sweep

Texts: TypeAlias = str | Iterable[str] | None
Given: TypeAlias = float | date | str
Ends: TypeAlias = tuple[Given, Given]
DEFAULT_SAMPLES = 256
DEFAULT_DEPTH = 2


class Shared(TypedDict, total=False):
    """What every question takes, as `Model.run` does."""

    set: Settings | None
    data: Data | None
    show: Texts
    paths: int | None
    seed: int | None
    percentiles: Sequence[float]
    threads: int | None
    engine: Literal["kernel", "reference"]
    cluster: str | None
    strict: bool
    progress: Progress | None


class Questions:
    core: semantics.Model

    def compare(self, scenario: Texts = None, **shared: Unpack[Shared]) -> Reply[Comparison]:
        """The scenarios named, or all of them, against `base`."""
        return self._ask("compare", {}, scenario, shared)

    def sweep(
        self,
        vary: Mapping[str, str | Iterable[Given]] | str | Iterable[str],
        *,
        measure: Texts = None,
        scenario: Texts = None,
        **shared: Unpack[Shared],
    ) -> Reply[Sweep]:
        """`vary` is as `{"rate": [0.03, 0.05], "deposit": "0..20:3"}`, or `NAME=VALUES` texts."""
        if isinstance(vary, Mapping):
            vary = [
                f"{name}={values if isinstance(values, str) else ', '.join(map(_text, values))}"
                for name, values in vary.items()
            ]
        arguments = {"vary": [*listed(vary)], "measure": [*listed(measure)]}
        return self._ask("sweep", arguments, scenario, shared)

    def solve(
        self,
        names: str | Iterable[str],
        *,
        target: Texts = None,
        minimise: str | None = None,
        maximise: str | None = None,
        subject_to: Texts = None,
        between: Ends | Sequence[Ends] = (),
        whole: Texts = None,
        scenario: str | None = None,
        **shared: Unpack[Shared],
    ) -> Reply[Solution]:
        """`between` is one pair of ends for all the names, or a pair for each.

        `whole` names those of them that take only whole numbers.
        """
        pairs: Any = [between] if between and isinstance(between[0], str | Real | date) else between
        arguments = {
            "for": [*listed(names)],
            "between": [[_text(low), _text(high)] for low, high in pairs],
            "target": [*listed(target)],
            "minimise": minimise,
            "maximise": maximise,
            "subject_to": [*listed(subject_to)],
            "whole": [*listed(whole)],
        }
        return self._ask("solve", arguments, scenario, shared)

    def sensitivity(
        self,
        measure: str | Iterable[str],
        *,
        vary: Mapping[str, Ends | str] | Texts = None,
        sobol: bool = False,
        samples: int = DEFAULT_SAMPLES,
        scenario: str | None = None,
        **shared: Unpack[Shared],
    ) -> Reply[Sensitivity]:
        """Over every `param` with a range, or as `vary` says: `{"a": (1, 5), "b": "+-25 bp"}`."""
        if isinstance(vary, Mapping):
            vary = [
                f"{name}={how if isinstance(how, str) else '..'.join(map(_text, how))}"
                for name, how in vary.items()
            ]
        arguments = {
            "measure": [*listed(measure)],
            "vary": [*listed(vary)],
            "samples": samples if sobol else 0,
        }
        return self._ask("sensitivity", arguments, scenario, shared)

    def attribute(
        self,
        measure: str,
        *,
        start: str = BASE,
        to: str,
        orders: int | None = None,
        **shared: Unpack[Shared],
    ) -> Reply[Attribution]:
        """`start` is the command's `--from`. With `orders`, the effects are always sampled."""
        arguments = {"measure": measure, "from": start, "to": to, "orders": orders}
        return self._ask("attribute", arguments, None, shared)

    def explain(
        self,
        name: str,
        *,
        year: int | None = None,
        quarter: int | None = None,
        month: int | None = None,
        path: int | None = None,
        depth: int = DEFAULT_DEPTH,
        scenario: str | None = None,
        **shared: Unpack[Shared],
    ) -> Reply[Explanation]:
        """`path` counts from 1. Without it, the central path is explained."""
        counts = {"year": year, "quarter": quarter, "month": month, "path": path, "depth": depth}
        whole = {key: None if count is None else count.__index__() for key, count in counts.items()}
        return self._ask("explain", {"name": name, **whole}, scenario, shared)

    def _ask(
        self, command: str, arguments: Mapping[str, Any], scenario: Texts, shared: Shared
    ) -> Reply[Any]:
        for key in shared.keys() - Shared.__optional_keys__:
            raise TypeError(f"{command}() got an unexpected keyword argument {key!r}")
        options = Options(
            setting_texts(shared.get("set"), self.core),
            listed(shared.get("show")),
            shared.get("paths"),
            shared.get("seed"),
            tuple(shared.get("percentiles", DEFAULT_PERCENTILES)),
            shared.get("engine", "kernel"),
            shared.get("threads"),
            shared.get("cluster"),
            strict=shared.get("strict", False),
        )
        arguments = {**arguments, "errors": "replicates"}
        data, progress = shared.get("data"), shared.get("progress")
        return ask(self.core, command, arguments, listed(scenario), options, data, progress)


def _text(value: Given) -> str:
    return value if isinstance(value, str) else expression_text(value)


def repeat(
    model: Questions,
    command: str,
    arguments: Mapping[str, Any],
    scenarios: Sequence[str],
    options: Options,
    data: Data | None = None,
    progress: Progress | None = None,
) -> Answer:
    """Ask a question again, from what its run record holds."""
    if command not in QUESTIONS or not _fit(command, arguments):
        raise error("E812", f"the record does not say how to repeat `pdsl {command}`")
    return ask(model.core, command, arguments, listed(scenarios), options, data, progress)


_KINDS: dict[str, dict[str, Any]] = {
    "compare": {},
    "sweep": {"vary": [str], "measure": [str]},
    "solve": {
        **{key: [str] for key in ("for", "target", "subject_to", "whole")},
        **dict.fromkeys(("minimise", "maximise"), str | None),
        "between": [[str]],
    },
    "sensitivity": {"measure": [str], "vary": [str], "samples": int},
    "attribute": {"measure": str, "from": str, "to": str, "orders": int | None},
    "explain": {
        **dict.fromkeys(("year", "quarter", "month", "path"), int | None),
        "name": str,
        "depth": int,
    },
}


def _fit(command: str, arguments: Mapping[str, Any]) -> bool:
    """Whether a record, which anyone may have edited, has each argument and of the right kind."""

    def is_of(value: object, kind: Any) -> bool:
        if isinstance(kind, list):
            return isinstance(value, list) and all(is_of(item, kind[0]) for item in value)
        return isinstance(value, kind)

    # Older records have no `whole`, and `sensitivity` has one measure.
    kinds, arguments = _KINDS[command], {"whole": [], **arguments}
    if command == "sensitivity" and isinstance(arguments.get("measure"), str):
        arguments["measure"] = [arguments["measure"]]
    is_whole = all(key in arguments and is_of(arguments[key], kinds[key]) for key in kinds)
    return is_whole and all(len(ends) == 2 for ends in arguments.get("between", ()))
