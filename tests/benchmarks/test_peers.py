"""The benchmark's NumPy peers compute what the library's models do."""

import pytest

from benchmarks import with_pdsl
from benchmarks.agreement import Yardstick
from benchmarks.members import files
from benchmarks.members import with_numpy as valuations
from benchmarks.peers import harness, with_numpy


@pytest.mark.parametrize(
    ("workload", "paths", "name"),
    [
        ("fund", 20_000, "year_end_fund"),
        ("ladder", 20_000, "funding"),
        ("cohorts", 2_000, "life_expectancy"),
    ],
)
def test_a_peer_agrees_within_sampling_error_and_would_not_if_it_were_off(workload, paths, name):
    yardstick = Yardstick(workload, paths)
    figures = harness.run(getattr(with_numpy, workload)(), paths, threads=2)
    assert yardstick.disagreements(figures) == []
    figures[name][-1] *= 1.15
    assert yardstick.disagreements(figures) == [name]


@pytest.mark.parametrize("model", files.MODELS)
def test_a_valuation_agrees_with_numpy(model, tmp_path):
    file = files.write(model, 2500, tmp_path)
    expected = getattr(valuations, model)(file.with_suffix(".csv"))
    assert with_pdsl.valuation(str(file), 2)()["value"] == pytest.approx(expected, rel=1e-11)
