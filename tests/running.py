"""Short ways to run a model's text in a test."""

import numpy as np
import pytest

import pdsl


def run(text, scenario=None, engine="reference", **options):
    return pdsl.loads(text).run(scenario, engine=engine, **options)


def figures(text, name, statistic="mean", **options):
    """One statistic of a name, as plain lists."""
    return run(text, show=name, **options).series(name).statistics[statistic].tolist()


def paths(text, name, **options):
    return run(text, **options).paths(name)


def errors(text, **options):
    with pytest.raises(pdsl.PdslError) as raised:
        run(text, **options)
    return [diagnostic for diagnostic in raised.value.diagnostics if diagnostic.is_error]


def close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-12, atol=1e-12)


def warnings(text, **options):
    """The codes of a run's warnings."""
    return [note.code for note in run(text, **options).notes if note.severity == "warning"]
