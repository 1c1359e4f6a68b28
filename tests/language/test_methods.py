"""`root`, `linear_solve`, `regress`, the order statistics and `lookup`, against NumPy and SciPy."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import optimize, stats

from tests.running import close, errors, figures, paths, run
from tests.test_manual import call

BOTH = pytest.mark.parametrize("engine", ["reference", "kernel"])
CASH = "time 2025..2029\ndata cash[year] = [-100, 20, 30, 40, 50]\ndim age = 0..4\n"
CASH += "data flows[age] = [-100, 20, 30, 40, 50]\nfunction second(v[age]) = v[2]\n"
IRR = optimize.brentq(lambda i: np.polyval([50, 40, 30, 20, -100], 1 / (1 + i)), 0, 1, xtol=1e-15)


def means(text, *names, **options):
    results = run(text, show=names, **options)
    return [results.series(name).statistics["mean"] for name in names]


def fault(text):
    first = errors(text)[0]
    return f"{first.code} {first.message}"


@BOTH
def test_a_root_may_use_helpers_that_depend_on_its_unknown(engine):
    forms = [
        "sum(cash / (1 + i) ^ t over year)",
        "sum(cash / compound(i) over year)",
        "cumulative(cash / compound(i)) at 2029",
        "sum(flows * cumprod(1 / (1 + i) + 0 * age over age) over age)",
        "second(cumsum(flows / (1 + i) ^ age over age)) + 40 / (1 + i)^3 + 50 / (1 + i)^4",
        "moving_mean(cash / (1 + i) ^ t, 5) at 2029",
        f"interpolate(1, age * (i - {IRR!r}) over age)",
        f"median(age * (i - {IRR!r}) over age)",
        f"stdev(age * i over age) - {IRR * math.sqrt(2.5)!r}",
        f"root(z + z == i - {IRR!r}, z in -1..1)",
    ]
    names = [f"m{at}" for at in range(len(forms))]
    lines = [f"measure {n} = root({f} == 0, i in 0..1)" for n, f in zip(names, forms, strict=True)]
    close(means(CASH + "\n".join(lines), *names, engine=engine), [IRR] * len(forms))


@BOTH
def test_a_root_runs_in_a_recurrence_on_each_path(engine):
    text = """time 2025..2028
paths 5
random r ~ normal(5%, 3%)
stock fund = 100
let x = root(compound(r + x) * (1 + x) * fund == 120, x in -90%..100%)
flow paid to fund = x
"""
    results = run(text, engine=engine, show=("x", "r", "fund"))
    x, r, fund = (results.paths(name) for name in ("x", "r", "fund"))
    for step in range(4):
        grown = np.prod(1 + r[:, :step] + x[:, step, None], axis=1)
        close(grown * (1 + x[:, step]) * fund[:, step], 120)


@pytest.mark.parametrize(
    ("formula", "said"),
    [
        ("root(expected(i * t) == 1, i in 0..1)", "E217"),
        ("root(ever(i > t) == i, i in 0..1)", "E217"),
        ("root(lag(t, i, 0) == 1, i in 0..1)", "E215"),
        ("root(i > 1, i in 0..2)", "E211"),
        ("root(1 == 1)", "E211"),
        ("abs(1, i in 0..2)", "E211"),
        ("root(cash == 1, cash in 0..2)", "E202"),
        ("root(i == 1, i in 0..i)", "E201"),
        ("root(second(i * age) == 20, i in 0..1)", "E602"),
    ],
)
def test_a_root_refuses_what_it_cannot_search(formula, said):
    assert fault(f"{CASH}measure m = {formula}").startswith(said)


def test_an_index_into_a_formula_stays_checked_inside_a_root():
    text = "dim age = 0..2\nfunction f(v[age], k) = v[k]\nparam n = 3\n"
    assert fault(text + "let x = root(f(i + age, n) == 4, i in 0..9)").startswith("E604")


@BOTH
def test_linear_solve_pivots_and_repeats_over_other_dimensions(engine):
    matrix = np.random.default_rng(1).normal(size=(6, 6))
    matrix[0, 0], matrix[3] = 0, matrix[3] * 1e-18
    text = f"""time 2025..2026
paths 4
dim i = 1..6
dim j = i
dim k = i
param A[i, j] = {matrix.tolist()}
random shock[i] ~ normal(0, 1)
let inverse[j, k] = linear_solve(A, i == k)
stock level[j] = 0
flow x to level = linear_solve(A + (i == j) * (shock + level), i)
"""
    results = run(text, engine=engine, show=("inverse", "x", "shock", "level"))
    inverse = results.series("inverse").statistics["mean"][0]
    np.testing.assert_allclose(inverse, np.linalg.inv(matrix), rtol=1e-10)
    moved = results.paths("shock") + results.paths("level")
    wanted = np.linalg.solve(matrix + moved[..., None] * np.eye(6), np.arange(1.0, 7)[:, None])
    np.testing.assert_allclose(results.paths("x"), wanted[..., 0], rtol=1e-9)


def test_a_singular_matrix_is_a_fault_and_an_ill_conditioned_one_is_not():
    text = "dim i = 1..{}\ndim j = i\nlet x[j] = linear_solve({}, {})"
    assert fault(text.format(3, "0.3 * i + 0.1 * j", "i")).startswith("E640")
    assert fault(text.format(3, "0 * i * j", "i")).startswith("E640")
    assert fault(text.format(3, "i + j", "1")).startswith("E218")
    hilbert = text.format(8, "1 / (i + j - 1)", "sum(1 / (i + j - 1) over j)")
    np.testing.assert_allclose(figures(hilbert, "x"), 1, rtol=1e-5)


def exact_fit(columns, y, weights):
    """The normal equations, in fractions."""
    rows = [
        [
            sum(w * a * Fraction(b) for w, a, b in zip(weights, one, other, strict=True))
            for other in (*columns, y)
        ]
        for one in columns
    ]
    for at, row in enumerate(rows):
        row[:] = [value / row[at] for value in row]
        for other in (each for each in rows if each is not row):
            other[:] = [a - other[at] * b for a, b in zip(other, row, strict=True)]
    return [float(row[-1]) for row in rows]


@BOTH
def test_regress_is_accurate_on_raw_years_and_their_squares(engine):
    years = range(1990, 2025)
    y = np.random.default_rng(2).normal(size=len(years)).tolist()
    text = f"""time 1990..2024
dim power = 0..2
data y[year] = {y}
function design(x) = if power == 0 then 1 else if power == 1 then x else x * x
measure plain[power] = regress(y, design(year) over year)
measure some[power] = regress(y, design(year) over year where year > 1999, weight = 1 + t)
"""
    columns = [[year**power for year in years] for power in range(3)]
    plain, some = means(text, "plain", "some", engine=engine)
    np.testing.assert_allclose(plain, exact_fit(columns, y, [1] * len(y)), rtol=1e-10)
    weights = [(year - 1989) * (year > 1999) for year in years]
    np.testing.assert_allclose(some, exact_fit(columns, y, weights), rtol=1e-10)


@BOTH
def test_regress_fits_each_path_and_cell(engine):
    text = """time 2025..2034
paths 3
dim term = level, slope
dim sex = female, male
random y[sex] ~ normal(t, 1)
measure beta[sex, term] = regress(y, if term == level then 1 else t over year)
"""
    results = run(text, engine=engine, show="y")
    for y, beta in zip(results.paths("y"), results.paths("beta"), strict=True):
        close(beta, np.polyfit(np.arange(10), y, 1)[::-1].T)


def test_regress_refuses_terms_that_repeat_each_other():
    text = "dim past = 1990..2020\ndim k = 1..3\nlet b[k] = regress(ln(past), {} over past)"
    assert fault(text.format("if k == 1 then 1 else past - 1000.1 * k")).startswith("E641")


@BOTH
def test_order_statistics_agree_with_the_list_written_out(engine):
    rng = np.random.default_rng(3)
    x, heads = rng.integers(0, 9, 12).astype(float), rng.integers(0, 4, 12)
    text = f"""dim k = 1..12
dim p = 0..1 step 0.1
data x[k] = {x.tolist()}
data heads[k] = {heads.tolist()}
let ranks[k] = rank(x over k)
let among[k] = if k > 4 then rank(x over k where k > 4) else 0
let plain[p] = percentile(x over k, p)
let some[p] = percentile(x over k, p where k > 4)
let counted[p] = percentile(x over k where k > 2, p, weight = heads)
let spread = stdev(x over k)
let wide = stdev(x over k where k > 2, weight = heads)
"""
    levels, listed = np.linspace(0, 1, 11), np.repeat(x[2:], heads[2:])
    wanted = {
        "ranks": stats.rankdata(x, "ordinal"),
        "among": [0, 0, 0, 0, *stats.rankdata(x[4:], "ordinal")],
        "plain": np.quantile(x, levels),
        "some": np.quantile(x[4:], levels),
        "counted": np.quantile(listed, levels),
        "spread": x.std(ddof=1),
        "wide": listed.std(ddof=1),
    }
    for found, expected in zip(means(text, *wanted, engine=engine), wanted.values(), strict=True):
        close(found, expected)


@BOTH
def test_order_statistics_go_over_the_years_of_each_path(engine):
    text = """time 2025..2031
paths 5
random pay ~ normal(100, 10)
measure best = mean(pay over year where rank(-pay over year) <= 3)
measure middle = median(pay over year)
measure late = median(pay over year, weight = t)
measure spread = stdev(pay over year)
"""
    results = run(text, engine=engine, show="pay")
    pay = results.paths("pay")
    close(results.paths("best"), np.sort(pay)[:, -3:].mean(axis=1))
    close(results.paths("middle"), np.median(pay, axis=1))
    close(results.paths("late"), np.median(np.repeat(pay, range(7), axis=1), axis=1))
    close(results.paths("spread"), pay.std(axis=1, ddof=1))


def test_the_projection_cannot_look_ahead_through_a_root():
    text = "time 2025..2027\nrandom r ~ normal(0, 1%)\n"
    assert fault(text + "let x = root(compound(r + i) at 2027 == 1, i in -1..1)").startswith("E311")


def test_explain_shows_a_root_and_the_names_behind_a_method(tmp_path):
    path = tmp_path / "m.pen"
    formula = "root(second(flows) * i == 15, i in 0..1) + median(flows over age)"
    path.write_text(f"{CASH}measure m = {formula}", encoding="utf-8")
    status, said = call(f"explain {path.as_posix()} m")
    assert status == 0
    for words in ("the root i = 0.5", "the left side there = 15", "from the cells of flows"):
        assert words in said


def test_dates_can_be_ranked_and_a_condition_looked_up():
    text = """dim k = 1..3
data joined[k] = [2001-05-01, 1999-01-31, 2000-02-29]
let seniority[k] = rank(joined over k)
let is_late = lookup(1.5, joined > 2001-01-01 over k)
let x[k] = if is_late then seniority else 0
"""
    assert figures(text, "x") == [3, 1, 2]


def test_the_projection_cannot_rank_its_own_future():
    text = "time 2025..2027\nrandom r ~ normal(0, 1)\nlet x = rank(r over year)"
    assert fault(text).startswith("E311")
    assert paths(text.replace("let", "measure"), "x", paths=3).sum() == 18


@pytest.mark.parametrize(
    ("formula", "said"),
    [
        ("median(k over k where k > 9)", "E605"),
        ("stdev(k over k where k > 2)", "E605"),
        ("rank(k over k where k > 1)", "E605"),
        ("percentile(k over k, 50)", "E612"),
        ("median(k over k, weight = k - 2)", "E642"),
        ("stdev(k over k, weight = 1 / 3)", "E642"),
        ("median(1 / (k - 2) over k)", "E601"),
        ("lookup(0, k over k)", "E604"),
    ],
)
def test_order_statistics_name_their_faults(formula, said):
    assert fault(f"dim k = 1..3\nlet x[k] = {formula}").startswith(said)


@BOTH
def test_lookup_takes_the_band_of_any_kind_and_order(engine):
    text = """dim band = 2, 0.8, 0
dim grade = low, high
dim k = 1..4
param x[k] = [0, 0.1 + 0.7, 1.99, 50]
param rate[band] = [3, 2, 1]
param named[band]: grade = [high, low, low]
let found[k] = lookup(x, rate over band)
let is_high[k] = lookup(x, named over band) == high and lookup(x, rate > 1 over band)
"""
    close(means(text, "found", "is_high", engine=engine), [[1, 2, 2, 3], [0, 0, 0, 1]])


@pytest.mark.parametrize(
    ("formula", "unit"),
    [
        ("median(pay over i, weight = heads)", "EUR"),
        ("percentile(pay over i, 25%)", "EUR"),
        ("stdev(pay over i, weight = heads)", "EUR"),
        ("rank(pay over i)", None),
        ("lookup(2, pay over i)", "EUR"),
        ("root(x == pay[1], x in pay[1] - pay[2]..pay[2])", "EUR"),
        ("linear_solve(A, pay)", "EUR/person"),
        ("regress(pay, A over i, weight = heads)", "EUR/person"),
    ],
)
def test_units_come_through(formula, unit):
    text = """dim i = 1..2
dim j = i
param pay[i]: EUR = [1, 2]
param heads[i]: person = [3, 4]
param A[i, j]: person = [[1, 2], [3, 5]]
"""
    assert run(f"{text}let x[i, j] = {formula}", show="x").series("x").declared.unit == unit


def test_a_percentile_of_dates_is_a_date():
    text = """dim k = 1..4
data born[k] = [1980-01-10, 1960-05-05, 1980-01-01, 1990-01-01]
let middle = median(born over k)
let same = middle == 1980-01-05 and percentile(born over k, 0%, weight = k) == 1960-05-05
"""
    assert figures(text, "same") == 1
