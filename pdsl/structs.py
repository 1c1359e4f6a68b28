"""A `dataclass` decorator whose classes are quick to define.

The standard one compiles up to six methods for each class, which for pdsl's classes would be a
quarter of a short run. This one shares five of them, and compiles `__init__` when it is first
used. The classes are dataclasses all the same, so `fields`, `replace` and `asdict` take them.
"""

import dataclasses
from collections.abc import Callable
from dataclasses import MISSING, FrozenInstanceError, fields
from operator import attrgetter
from reprlib import recursive_repr
from typing import TYPE_CHECKING, Any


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
    dataclass = dataclasses.dataclass
else:
    dataclass = _define


class _Initialiser:
    """Stands in for a class's `__init__` until that is asked for."""

    def __init__(self, cls: type[Any], frozen: bool) -> None:
        self._cls = cls
        self._frozen = frozen

    def __get__(self, instance: object, owner: type[Any] | None = None) -> Any:
        self._cls.__init__ = method = _compile_initialiser(self._cls, self._frozen)
        return method.__get__(instance, owner)


def _compile_initialiser(cls: type[Any], frozen: bool) -> Any:
    scope: dict[str, Any] = {"_set": object.__setattr__, "_MISSING": MISSING}
    positional, named, body = ["self"], list[str](), []
    for part in fields(cls):
        name = value = parameter = part.name
        if part.default_factory is not MISSING:
            scope[f"_make_{name}"] = part.default_factory
            parameter, value = f"{name}=_MISSING", f"_make_{name}()"
            if part.init:
                value += f" if {name} is _MISSING else {name}"
        elif part.default is not MISSING:
            scope[f"_default_{name}"] = part.default
            parameter = f"{name}=_default_{name}"
        if part.init:
            (named if part.kw_only else positional).append(parameter)
        if part.init or value != name:
            body.append(f"_set(self, {name!r}, {value})" if frozen else f"self.{name} = {value}")
    if hasattr(cls, "__post_init__"):
        body.append("self.__post_init__()")
    parameters = [*positional, "*", *named] if named else positional
    exec(f"def __init__({', '.join(parameters)}): {'; '.join(body) or 'pass'}", scope)
    scope["__init__"].__qualname__ = f"{cls.__qualname__}.__init__"
    return scope["__init__"]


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
