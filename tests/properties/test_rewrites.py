"""Changes to a model's text that must change no figure.

Both engines share the front end, so only tests of this kind can see its faults.
PDSL_EXAMPLES=500 searches further.
"""

import os
import random
import re
from dataclasses import dataclass

import numpy as np
import pytest

import pdsl
from pdsl.diagnostics import Source
from pdsl.syntax import parse, tree
from tests.properties.models import Writer, write_model
from tests.properties.test_random_models import statistics
from tests.running import errors, run

SEEDS = range(int(os.environ.get("PDSL_EXAMPLES", 8)))
FUNCTIONS = "function squash(x) = x / (1 + abs(x))\nfunction total(x) = sum(x over age)\n"
PLACES = {"age", "a", "b", "t", "year"}


@dataclass
class Subject:
    """A generated model, and one of its `let` lines."""

    rng: random.Random
    text: str
    scenario: str | None
    line: tree.Declaration

    @property
    def name(self):
        return self.line.name.text

    @property
    def dims(self):
        return [dim.text for dim in self.line.dimensions]

    @property
    def formula(self):
        return self.line.span.text.partition(" = ")[2]

    @property
    def head(self):
        return self.line.span.text.partition(" = ")[0]

    def with_text(self, span, new, *lines):
        return self.text[: span.start] + new + self.text[span.end :] + "\n".join(lines) + "\n"

    def assert_same(self, changed, text=None, may_gain_years=False):
        expected = statistics(run(text or self.text, self.scenario))
        actual = statistics(run(changed, self.scenario))
        for key, values in expected.items():
            if may_gain_years:
                values = np.broadcast_to(values, actual[key].shape)
            np.testing.assert_allclose(actual[key], values, 1e-9, 1e-9, err_msg=f"{key}\n{changed}")


def words_of(node):
    return {part.text for part in tree.walk(node) if isinstance(part, tree.Name)}


def subject_of(seed, folder, is_fit=lambda subject: True):
    rng = random.Random(seed)
    while True:
        model = write_model(rng, folder.as_posix())
        text = model.text()
        lines = parse(Source("model.pen", text)).statements
        lets = [s for s in lines if isinstance(s, tree.Declaration) and s.name.text[0] in "xv"]
        subjects = [Subject(rng, text, model.scenario, line) for line in lets]
        if fit := [subject for subject in subjects if is_fit(subject)]:
            return rng.choice(fit)


def has_rule(subject):
    return f"{subject.name} = {subject.name} / 2" in subject.text


def reads_itself(subject):
    return subject.name in words_of(subject.line.value)


def formulas_in(root, guarded=False):
    """The parts of a formula that are formulas themselves. A branch may rely on its `if`."""
    kinds = tree.Chain | tree.Call | tree.Indexed | tree.Conditional | tree.At
    branches = [
        value
        for node in tree.walk(root)
        if isinstance(node, tree.Conditional) and not guarded
        for value in (*(then for _, then in node.branches), node.otherwise)
    ]
    return [
        node
        for node in tree.walk(root)
        if isinstance(node, kinds)
        and not words_of(node) & {"a", "b", "z1", "z2", "past", "history", "power", "order"}
        if not any(branch.span.holds(node.span) for branch in branches)
        if balanced(node.span.text)
    ]


def balanced(text):
    return not parse(Source("", f"let x = {text}")).diagnostics


def is_valid(text):
    try:
        pdsl.loads(text).check()
    except pdsl.PdslError:
        return False
    return True


@pytest.mark.parametrize("seed", SEEDS)
def test_naming_a_part_of_a_formula(seed, folder):
    def parts(subject):
        return [n for n in formulas_in(subject.line.value) if subject.name not in words_of(n)]

    subject = subject_of(seed, folder, parts)
    node = subject.rng.choice(parts(subject))
    texts = (
        subject.with_text(node.span, "named", f"let named{dims} = {node.span.text}")
        for dims in ("", "[age]", "[sex]", "[age, sex]")
    )
    subject.assert_same(next(filter(is_valid, texts)))


@pytest.mark.parametrize("seed", SEEDS)
def test_making_a_function_of_a_formula(seed, folder):
    def pairs(subject):
        found = []
        for outer in formulas_in(subject.line.value, guarded=True):
            chains = [n for n in tree.walk(outer) if isinstance(n, tree.Chain)]
            # An argument that is set against a dimension stays with the caller, by design.
            meeting = [c for c in chains if c.operators[0] not in "*/" and words_of(c) & PLACES]
            found += [
                (outer, inner)
                for inner in formulas_in(outer, guarded=True)
                if not re.search("over|total", outer.span.text)
                or not any(chain.span.holds(inner.span) for chain in meeting)
            ]
        return found

    subject = subject_of(seed, folder, pairs)
    outer, inner = subject.rng.choice(pairs(subject))
    text = subject.text
    body = text[outer.span.start : inner.span.start] + "it" + text[inner.span.end : outer.span.end]
    call = f"made({inner.span.text})"
    subject.assert_same(subject.with_text(outer.span, call, f"function made(it) = {body}"))


@pytest.mark.parametrize("seed", SEEDS)
def test_moving_a_formula_into_a_rule(seed, folder):
    subject = subject_of(seed, folder, lambda s: not has_rule(s) and not reads_itself(s))
    rule = f"if true then {subject.name} = {subject.formula}"
    subject.assert_same(subject.with_text(subject.line.span, f"{subject.head} = 7", rule))


@pytest.mark.parametrize("seed", SEEDS)
def test_moving_a_formula_into_a_condition(seed, folder):
    subject = subject_of(seed, folder, lambda s: not has_rule(s))
    name, formula = subject.name, f"({subject.formula})"
    flag = subject.head.replace(name, "flag")
    subject.assert_same(
        f"{subject.text}{flag} = 0\nif {formula} > 0.1291 then flag = 1\noutput flag\n"
        f"require abs({formula} - {name}) < 1e-9",
        f"{subject.text}{flag} = if {name} > 0.1291 then 1 else 0\noutput flag",
    )
    broken = f"{subject.text}require abs({formula} - {name}) > 1e-9"
    assert [fault.code for fault in errors(broken)] == ["E608"]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("shares", [False, True])
def test_moving_a_formula_into_a_part(seed, shares, folder):
    def can_move(subject):
        return not reads_itself(subject) and not re.search("part|known", subject.formula)

    subject = subject_of(seed, folder, can_move)
    lines = parse(Source("model.pen", subject.text)).statements
    read = [s for s in lines if isinstance(s, tree.Declaration)]
    read = [s for s in read if s.name.text in words_of(subject.line.value)]
    inputs = [
        f"input {line.name.text}[{', '.join(d.text for d in line.dimensions)}]".removesuffix("[]")
        for line in read
    ]
    path, basis = folder / f"moved{seed}.pen", folder / f"basis{seed}.pen"
    basis.write_text("\n".join(inputs), encoding="utf-8")
    own = [f'extends "{basis.name}"', FUNCTIONS, subject.line.span.text]
    path.write_text("\n".join(own), encoding="utf-8")
    given = ", ".join(f"{line.name.text} = {line.name.text}" for line in read)
    link = f' sharing "{basis.as_posix()}"' if shares else f" with {given}" * bool(given)
    use = f'use "{path.as_posix()}" as moved{link}\nhide moved'
    line = f"{subject.head} = moved.{subject.name}"
    subject.assert_same(subject.with_text(subject.line.span, line, use))


@pytest.mark.parametrize("seed", SEEDS)
def test_taking_a_dimension_and_its_figures_from_a_member_file(seed, folder):
    subject = subject_of(seed, folder, lambda s: s.dims == ["sex"])
    (line,) = re.findall(r"^dim sex = .*", subject.text, re.MULTILINE)
    pay = {label: subject.rng.randint(1, 999) for label in line.partition(" = ")[2].split(", ")}
    path = folder / f"members{seed}.csv"
    rows = [f"{2 * figure},{label},{figure}" for label, figure in pay.items()]
    path.write_text("\n".join(["decoy,id,pay", *rows]), encoding="utf-8")
    total = f"\nlet paid = sum(pay * {subject.name} over sex)\noutput paid"
    from_file = subject.text.replace(line, f'dim sex = read("{path.as_posix()}", value = "id")')
    subject.assert_same(
        f"{from_file}data pay[sex] = read(){total}",
        f"{subject.text}data pay[sex] = {list(pay.values())}{total}",
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_setting_a_cell_to_its_own_formula(seed, folder):
    # In a `set`, the name means the definition without its rules.
    subject = subject_of(seed, folder, lambda s: not (has_rule(s) and reads_itself(s)))
    cells = ["year = 2026", *({"age": "age = 61", "sex": "sex = male"}[d] for d in subject.dims)]
    setting = f"set {subject.name}[{subject.rng.choice(cells)}] = {subject.formula}"
    # A measure of what was the same in every year is now given for each.
    subject.assert_same(subject.text + setting, may_gain_years=True)


@pytest.mark.parametrize("seed", SEEDS)
def test_setting_the_last_year_changes_no_earlier_one(seed, folder):
    subject = subject_of(seed, folder, lambda s: not re.search(r"next\(|over year", s.text))
    before = run(subject.text, subject.scenario).paths(subject.name)
    after = run(f"{subject.text}set {subject.name}[year = 2028] = 5", subject.scenario)
    clock = after.outcome().program.clock
    earlier = sum(clock.year(step) < 2028 for step in range(clock.steps))
    np.testing.assert_allclose(after.paths(subject.name)[:, :earlier], before[:, :earlier], 1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_renaming_dimensions_and_scenarios(seed, folder):
    subject = subject_of(seed, folder)
    more = "scenario low:\n    set history = history / 2\nscenario both extends low, reform\n"
    renamed = text = subject.text + more
    for old, new in {
        "age": "years_old",
        "sex": "kön",
        "past": "a1",
        "low": "z",
        "reform": "c",
    }.items():
        renamed = re.sub(rf"\b{old}\b", new, renamed)
    expected, actual = (statistics(run(each, "both")) for each in (text, renamed))
    # A cell's draws go by its dimension's name, and so the central path is compared.
    for (name, statistic), values in expected.items():
        is_fixed = (name, "central") not in expected and statistic == "mean"
        if name[0] != "m" and (statistic == "central" or is_fixed):
            np.testing.assert_allclose(actual[name, statistic], values, 1e-9, 1e-9, err_msg=renamed)


OVER_AGE = [
    "sum(v * k over age where age >= x)",
    "sum(v over age where age - k >= x) / (1 + abs(x))",
    "sum(if x - age <= 0 then cumulative(v) else k over age)",
    "max(v + (age > x) over age)",
    "cumsum(v * (age <= x) over age)",
]
OVER_YEAR = [
    "sum(v * k over year where year >= x)",
    "sum(v / compound(if year >= x then 10% * dt else 0) over year where year >= x)",
    "sum(cumulative(if year > x then v else 0) over year)",
    "cumsum(v * (year <= x) over year)",
    "min(first_year(year >= x and v > 0), 3000)",
]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("dim", "bodies"), [("age", OVER_AGE), ("year", OVER_YEAR)])
def test_an_argument_that_stays_gives_what_each_of_its_values_gives(seed, dim, bodies, folder):
    """The function is set against its body, written out for each value of `x` in turn."""
    rng = random.Random(seed)
    writer = Writer(rng, folder.as_posix())
    writer.lines += [f"time 2025..2028 step {writer.step}"]
    writer.param()
    writer.let()
    array = f"({writer.formula(('age',), 1)} + age / 60)"
    body, low = rng.choice(bodies), 60 if dim == "age" else 2025
    place = f"clamp({dim} + (if {writer.condition(('age',), 0)} then 1 else -1), {low}, {low + 3})"
    cases = [
        f"if place == {x} then "
        + re.sub(r"\b[vxk]\b", lambda m, x=x: {"v": array, "x": str(x), "k": "2"}[m[0]], body)
        for x in range(low, low + 4)
    ]
    head = rng.choice([f"f(v[{dim}], x, k)", "f(v, x, k)"])
    call = rng.choice(["f({}, {}, 2)", "through({}, {})"]).format(
        rng.choice([array, "whole"]), rng.choice([place, "place"])
    )
    lines = [
        f"function {head} = {body}",
        "function through(one, other) = f(k = 2, x = other, v = one)",
        f"let whole[age] = {array}",
        f"let place[age] = {place}",
        f"let wanted[age] = {' else '.join(cases)} else 0",
        f"let got[age] = {call}",
        "let ruled[age] = 0",
        f"if abs({call} - wanted) < 1e-9 then ruled = 1",
        f"require abs({call} - wanted) < 1e-9",
        "output wanted, got, ruled",
    ]
    results = run("\n".join(writer.lines + lines))
    wanted, got, ruled = (results.paths(name) for name in ("wanted", "got", "ruled"))
    np.testing.assert_allclose(got, wanted, 1e-9, 1e-9)
    assert (ruled == 1).all()
    assert "W205" not in [note.code for note in results.notes]
