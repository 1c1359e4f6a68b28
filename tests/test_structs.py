"""pdsl's `dataclass` against the standard one."""

import dataclasses
import inspect
from dataclasses import FrozenInstanceError, asdict, field, replace

import pytest

from pdsl import structs


def classes(dataclass, **options):
    @dataclass(**options)
    class Base:
        f1: int
        note: str = field(default="", kw_only=True, compare=False, repr=False)
        twice: int = field(init=False)

        def __post_init__(self):
            object.__setattr__(self, "twice", 2 * self.f1)

    @dataclass(**options)
    class Child(Base):
        f0: float = 0.5
        items: tuple = field(default_factory=lambda: (1, 2), hash=False)

    @dataclass(**options)
    class Single:
        value: object

    return Base, Child, Single


def outcome(action):
    try:
        return action()
    except (TypeError, FrozenInstanceError) as fault:
        return type(fault)


def behaviour(base, child, single):
    one = child(3, note="a")
    actions = [
        lambda: [(p.name, p.kind) for p in inspect.signature(child).parameters.values()],
        lambda: [asdict(each) for each in (one, child(1, 2, (3,)), replace(one, f1=4), base(5))],
        lambda: repr(one) if "object at" not in repr(one) else None,
        lambda: [one == other for other in (one, child(3), child(4), child(3, 1), base(3), 3)],
        lambda: [single(1) == single(1.0), single(1) == single(2), single(1) != single(1)],
        lambda: [hash(one) == hash(child(3, items=())), len({single(1), single(1), single(2)})],
        lambda: child.__match_args__,
        lambda: child(),
        lambda: child(1, 2, 3, 4),
        lambda: child(1, f1=1),
        lambda: child(1, twice=1),
        lambda: setattr(one, "f0", 7),
        lambda: delattr(one, "f0"),
    ]
    return list(map(outcome, actions))


@pytest.mark.parametrize("frozen", [False, True])
@pytest.mark.parametrize("options", [{}, {"eq": False}, {"eq": False, "repr": False}])
def test_it_behaves_as_the_standard_one(frozen, options):
    ours, theirs = (
        behaviour(*classes(each.dataclass, frozen=frozen, **options))
        for each in (structs, dataclasses)
    )
    assert ours == theirs


def test_a_class_keeps_its_own_methods_and_a_fresh_default():
    @structs.dataclass
    class Box:
        items: list = field(default_factory=list)

        def __repr__(self):
            return "box"

    assert repr(Box()) == "box"
    assert Box().items is not Box().items
