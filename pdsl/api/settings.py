"""Python's values, as the command line would have given them."""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterable, Mapping
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from pdsl.api.frames import aligned, is_labelled
from pdsl.data import Frame
from pdsl.semantics import Model, Replacements, find_file

if TYPE_CHECKING:
    from pandas import DataFrame

Settings: TypeAlias = Mapping[str, Any] | Iterable[str]
"""`{"rate": 0.03}`, `{"rate": "3%"}`, `{"r": "~ normal(0, 1)"}`, or `NAME=EXPR` texts."""

Data: TypeAlias = "Mapping[str, str | PathLike[str] | DataFrame]"


def listed(names: str | Iterable[str] | None) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(dict.fromkeys(names or ()))


def setting_texts(settings: Settings | None, model: Model) -> tuple[str, ...]:
    if not isinstance(settings, Mapping):
        return (settings,) if isinstance(settings, str) else tuple(settings or ())
    plain = {name: _setting(name, v) for name, v in settings.items() if not is_labelled(v)}
    return tuple(
        plain.get(name) or _setting(name, aligned(name, value, [*plain.values()], model))
        for name, value in settings.items()
    )


def _setting(name: str, value: Any) -> str:
    text = expression_text(value)
    return f"{name}{' ' if text.startswith('~') else '='}{text}"


def expression_text(value: Any) -> str:
    if is_labelled(value) and value.ndim > 1:
        raise TypeError("a DataFrame is the whole of a setting, not a part of one")
    if hasattr(value, "to_dict"):
        value = value.to_dict()
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, datetime.date):
        return f"{value.year:04}-{value.month:02}-{value.day:02}"
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Real):
        if not math.isfinite(value):
            raise ValueError(f"a setting must be finite, and this is {value}")
        return repr(float(value))
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_label(k)}: {expression_text(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(expression_text, value)) + "]"
    raise TypeError(
        f"a setting is a number, a date, a text, a list or a dict, not {type(value).__name__}"
    )


def _label(key: Any) -> str:
    return '"' + key.replace('"', '""') + '"' if isinstance(key, str) else expression_text(key)


def replacements(data: Data | None) -> Replacements:
    return {
        name: find_file(str(Path(given)))
        if isinstance(given, str | PathLike)
        else Frame(name, given)
        for name, given in (data or {}).items()
    }
