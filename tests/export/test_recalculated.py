"""LibreOffice recalculates exported workbooks, before and after their inputs are changed.

It is slow to start, so each test hands it all its workbooks at once. A case is a generator: it
asks for workbooks, yields, and then reads what has become of them. PDSL_EXAMPLES=100 tries more
generated models.
"""

import math
import os
import random
from contextlib import suppress
from functools import cache
from itertools import count as count_from

import numpy as np

import pdsl
from pdsl.export.checks import ALL_WELL
from pdsl.ir.nodes import NEVER
from tests.export import corners
from tests.export.spreadsheet import (
    Results,
    check_formulas,
    edited,
    needs_office,
    recalculate,
    unsaved,
)
from tests.properties.models import write_files, write_model

pytestmark = needs_office
RUN = {"engine": "reference", "paths": 21}


class Bench:
    def __init__(self, folder):
        self.folder, self.files = folder, []

    def export(self, model, **options):
        return model.export(self.folder / f"from{len(self.files)}.xlsx", **RUN, **options)

    def add(self, exported, changes=None):
        """It returns what reads the workbook, once that is recalculated."""
        file = self.folder / f"{len(self.files)}.xlsx"
        self.files.append(
            edited(exported.file, file, changes) if changes else unsaved(exported.file, file)
        )
        return cache(lambda: Results(self.folder / "done" / file.name))

    def run(self, cases):
        for case in cases:
            next(case)
        recalculate(self.files, self.folder / "done")
        for case in cases:
            with suppress(StopIteration):
                next(case)


def assert_agrees(book, model, is_changed, path, **options):
    """Each reported name holds what a run gives, unless it rests on a stale pasted value."""
    results = model.run(**RUN, **options)
    program, compared = results.outcome().program, 0
    for name, series in results.outcome().series.items():
        if is_changed and book.rests_on_pasted(name):
            continue
        values = series.statistics.get("central", series.statistics["mean"])
        if path and program.quantities[name].per_path:
            values = results.paths(name)[path - 1]
        axes = program.quantities[name].axes
        rows = max(axes, key=lambda axis: (axis.dim.is_time, axis.dim.size), default=None)
        if values.size > math.prod(axis.dim.size for axis in axes):
            values = values[0]  # A run repeats in each step what does not move.
        values = values.reshape([axis.dim.size for axis in axes])
        expected = (np.moveaxis(values, axes.index(rows), 0) if rows else values).ravel()
        actual = np.array([math.nan if v == "" else v for v in book.column(name)], dtype=float)
        actual[actual > NEVER / 2] = math.inf
        least = 1e-12 * abs(expected[np.isfinite(expected)]).max(initial=1)
        np.testing.assert_allclose(actual, expected, 1e-9, least, err_msg=name)
        compared += 1
    assert compared


def before_and_after(bench, model, settings, path=None, scenario=None):
    exported = bench.export(model, path=path, scenario=scenario)
    if exported.formulas < 1500:
        check_formulas(exported.file)
    before, after = bench.add(exported), bench.add(exported, settings)
    yield
    assert (before().status, before().alarms) == (ALL_WELL, [])
    assert_agrees(before(), model, False, path, scenario=scenario)
    assert after().status != ALL_WELL
    assert_agrees(after(), model, True, path, scenario=scenario, set=settings)


def generated(bench, count):
    """Small random models, with every plain param changed."""
    write_files(bench.folder)
    for seed in count_from(0):
        made = write_model(random.Random(seed), bench.folder.as_posix())
        model = pdsl.loads(made.text())
        program = model.core.program(made.scenario or "base")
        dials = {
            name: float(program.inputs[table]) * 0.9
            for name, table in program.dials.items()
            if program.declared[name].role == "param" and not program.declared[name].before_rules
        }
        if dials and sum(quantity.size for quantity in program.quantities.values()) < 2500:
            yield before_and_after(bench, model, dials, 3 if count % 3 else None, made.scenario)
            if not (count := count - 1):
                return


def sample_lives(bench):
    """An active and a deferred member, up to their pensions. Mortality would take too long."""
    model, name = pdsl.load("db_valuation.pen"), "method.benefits.in_payment"
    exported = bench.export(model, members="M0001,M0002", only=name)
    before, after = bench.add(exported), bench.add(exported, {"basis.inflation": 0.03})
    yield
    assert before().status == ALL_WELL
    for book, settings in ((before(), {}), (after(), {"basis.inflation": 0.03})):
        settings["member"] = "[M0001, M0002]"
        series = model.run(set=settings, show=name, engine="reference").series(name)
        expected = series.statistics["mean"].reshape(6, 121).T
        assert expected.max() > 1000
        np.testing.assert_allclose(book[name], expected, 1e-9)


def test_library_models_and_generated_models_agree_with_pdsl(tmp_path):
    bench = Bench(tmp_path)
    library = [
        ("tyel.pen", {"growth": 0.03, "mean_return": 0.045}, None),
        ("tyel.pen", {"opening_fund": 250e9, "mean_return": 0.05}, 7),
        ("dutch_ladder.pen", {"price_inflation": 0.02, "no_indexation_below": 1.08}, 2),
    ]
    cases = [before_and_after(bench, pdsl.load(name), *more) for name, *more in library]
    bench.run(
        [*cases, *generated(bench, int(os.environ.get("PDSL_EXAMPLES", 4))), sample_lives(bench)]
    )


def test_the_corners_of_the_language_and_the_alarms(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bench = Bench(tmp_path)
    bench.run([case(bench) for case in corners.CASES])
