"""A `dataclass` decorator whose classes are quick to define.

The standard one compiles up to six methods for each class, which for pdsl's classes would be a
quarter of a short run. This one shares five of them, and makes `__init__` when it is first
used. The classes are dataclasses all the same, so `fields`, `replace` and `asdict` take them.
A field with `init=False` must be set by other code, even if it has a default.
"""

import dataclasses
from collections.abc import Callable
from dataclasses import MISSING, FrozenInstanceError, fields
from functools import cache
from operator import attrgetter
from reprlib import recursive_repr
from types import CodeType, FunctionType
from typing import TYPE_CHECKING, Any, cast


def _define(
    cls: type[Any] | None = None, /, *, frozen: bool = False, eq: bool = True, repr: bool = True
) -> Any:
    if cls is None:
        return lambda cls: _define(cls, frozen=frozen, eq=eq, repr=repr)
    # Without a docstring, the standard decorator would work out a signature to serve as one.
    cls.__doc__ = cls.__doc__ or cls.__name__
    dataclasses.dataclass(cls, init=False, repr=False, eq=False)
    methods: dict[str, object] = {"__init__": _Initialiser(cls, frozen)}
    if repr:
        methods["__repr__"] = _represent
    if frozen:
        methods |= {"__setattr__": _refuse, "__delattr__": _refuse}
    if eq:
        methods["__eq__"] = _equality(cls)
        methods["__hash__"] = _hashing(cls) if frozen else None
    for name, method in methods.items():
        if vars(cls).get(name) is None:
            setattr(cls, name, method)
    return cls


if TYPE_CHECKING:
    from dataclasses import dataclass as dataclass
else:
    dataclass = _define


class _Initialiser:
    """Stands in for a class's `__init__` until that is asked for."""

    def __init__(self, cls: type[Any], frozen: bool) -> None:
        self._cls = cls
        self._frozen = frozen

    def __get__(self, instance: object, owner: type[Any] | None = None) -> Any:
        self._cls.__init__ = method = _make_initialiser(self._cls, self._frozen)
        return method.__get__(instance, owner)


def _make_initialiser(cls: type[Any], frozen: bool) -> FunctionType:
    """Written with `f0`, `f1` and so on for the fields, so that classes of one shape share it."""
    parts = {f"f{at}": part for at, part in enumerate(fields(cls))}
    scope: dict[str, Any] = {"assign": object.__setattr__, "MISSING": MISSING}
    body, defaults = [], {}
    for name, part in parts.items():
        value = name
        if part.default_factory is not MISSING:
            scope[f"make_{name}"], defaults[name] = part.default_factory, MISSING
            value = f"make_{name}() if {name} is MISSING else {name}"
        elif part.default is not MISSING:
            defaults[name] = part.default
        if part.init:
            body.append(f"assign(self, {name!r}, {value})" if frozen else f"self.{name} = {value}")
    if hasattr(cls, "__post_init__"):
        body.append("self.__post_init__()")
    positional = [name for name, part in parts.items() if part.init and not part.kw_only]
    named = [name for name, part in parts.items() if part.init and part.kw_only]
    parameters = ", ".join(["self", *positional, *(["*", *named] if named else [])])
    code = _compiled(f"def __init__({parameters}): {'; '.join(body) or 'pass'}")

    def renamed(words: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(parts[word].name if word in parts else word for word in words)

    code = code.replace(
        co_varnames=renamed(code.co_varnames),
        co_names=renamed(code.co_names),
        co_consts=renamed(code.co_consts),
        co_qualname=f"{cls.__qualname__}.__init__",
    )
    method = FunctionType(code, scope)
    method.__defaults__ = tuple(defaults[name] for name in positional if name in defaults)
    method.__kwdefaults__ = {parts[n].name: defaults[n] for n in named if n in defaults}
    return method


@cache
def _compiled(function: str) -> CodeType:
    scope: dict[str, Any] = {}
    exec(function, scope)
    return cast(CodeType, scope["__init__"].__code__)


def _values(names: list[str]) -> Callable[[object], tuple[object, ...]]:
    if len(names) > 1:
        return attrgetter(*names)
    return lambda item: tuple(getattr(item, name) for name in names)


def _equality(cls: type[Any]) -> Callable[[object, object], bool]:
    values = _values([part.name for part in fields(cls) if part.compare])

    def __eq__(self: object, other: object) -> Any:
        return values(self) == values(other) if type(other) is type(self) else NotImplemented

    return __eq__


def _hashing(cls: type[Any]) -> Callable[[object], int]:
    values = _values([p.name for p in fields(cls) if (p.compare if p.hash is None else p.hash)])
    return lambda self: hash(values(self))


@recursive_repr()
def _represent(self: Any) -> str:
    shown = (f"{part.name}={getattr(self, part.name)!r}" for part in fields(self) if part.repr)
    return f"{type(self).__qualname__}({', '.join(shown)})"


def _refuse(self: object, name: str, *value: object) -> None:
    raise FrozenInstanceError(f"cannot change the field {name!r}")
