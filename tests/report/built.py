"""Results built by hand, so that the reports are tested apart from the compiler."""

import csv
import io

import numpy as np

from pdsl.data.request import Provenance
from pdsl.diagnostics import Source, Span
from pdsl.ir.nodes import Dim
from pdsl.ir.program import Clock, Declared, Expectation, Program, Rule, RuleRow, Stock
from pdsl.report import describe_run, show
from pdsl.report.document import Bars, Document, HeatMap, Section, StockFlows, Tree
from pdsl.report.numbers import Style
from pdsl.report.table import Block, LongTable
from pdsl.runtime.results import (
    Options,
    Outcome,
    RollForward,
    RuleCount,
    Run,
    Series,
    Verdict,
)

SOURCE = Source("fund.pen", "if fund < 0 then pensions = 0\nexpect fund at 2025 == 272 bn\n")
SPAN = Span(SOURCE, 0, 29)
YEARS = Clock(2025, 2075, 1, dated=True)
AGE = Dim("age", tuple(map(float, range(101))))
SEX = Dim("sex", ("female", "male"))
NORMAL_SCORES = {1: -2.326, 5: -1.645, 25: -0.674, 50: 0, 75: 0.674, 95: 1.645, 99: 2.326}


def declared(name, role="let", dims=(), **said):
    return Declared(name, role, dims, SPAN, **said)


def series(name, mean, timed=False, display=None, statistics=(), **said):
    arrays = {"mean": mean, **dict(statistics)}
    arrays = {key: np.asarray(values, dtype=float) for key, values in arrays.items()}
    return Series(declared(name, **said), timed, arrays, display)


def uncertain(name, central, sd, **rest):
    central, sd = np.asarray(central, dtype=float), np.asarray(sd, dtype=float)
    statistics = {f"p{percent}": central + z * sd for percent, z in NORMAL_SCORES.items()}
    statistics |= {"sd": sd, "se": sd / 100, "central": central}
    return series(name, central + sd / 10, statistics=statistics, **rest)


def outcome(*results, scenario="base", clock=YEARS, title="A fund", stocks=(), **rest):
    names = {result.name: result.declared for result in results}
    program = Program(title, scenario, "", clock, 10_000, 1, {}, {}, (), names, {}, stocks)
    paths = 10_000 if any("se" in result.statistics for result in results) else 1
    return Outcome(program, paths, 1, {result.name: result for result in results}, **rest)


def run_of(*outcomes, **options):
    reading = Provenance("returns", "returns.csv", "ab" * 32, "21 rows, commas")
    return Run(outcomes, Options(**options), (SOURCE,), (reading,))


def document_of(*results, **rest):
    return describe_run(run_of(outcome(*results, **rest)))


def fund_outcome(scenario="base", size=1.0, title="A fund"):
    """A fund whose central path is a parabola that peaks at 886.4 bn in 2063."""
    t = np.arange(51.0)
    fund = size * (886.4e9 - (886.4e9 - 272e9) * ((t - 38) / 38) ** 2)
    ruin = np.clip((t - 24) / 55, 0, 1) ** 2 / size
    ruin_se = np.sqrt(ruin * (1 - ruin)) / 100
    pensions = 36.2e9 * 1.035**t
    closing = np.append(fund[1:], fund[-1])
    stock = Stock("fund", "fund#closing", ("income",), ("pensions",))
    rule = Rule("stop", SPAN, False, "", "stop", (RuleRow(SPAN, ("pensions",), "", ""),))
    expectation = Expectation(Span(SOURCE, 30, 59), "The opening balance", "", "")
    money = {"timed": True, "display": "bn", "unit": "EUR"}
    growth = series("growth", 0.035, role="param", written_as_percent=True, description="Wages")
    return outcome(
        uncertain("fund", fund, 3e9 * t**1.5, role="stock", description="The fund", **money),
        series("pensions", pensions, role="flow", **money),
        series("ruin", ruin, True, statistics={"se": ruin_se}, role="measure", is_probability=True),
        series("risk", 0.0195, statistics={"se": 0.00138}, role="measure", is_probability=True),
        series("first_ruin", np.inf, role="measure"),
        uncertain("final", fund[-1], 1e12, role="measure", unit="EUR", display="bn"),
        scenario=scenario,
        title=title,
        stocks=(stock,),
        rules=(RuleCount(rule, (0.125,), (0.5,)),),
        verdicts=(Verdict(expectation, None, "met"),),
        assumptions={"growth": growth},
        roll_forwards=(
            RollForward(
                stock, fund, {"income": closing - fund + pensions}, {"pensions": pensions}, closing
            ),
        ),
    )


def people():
    ages = np.arange(101.0)[None, :, None]
    years = np.arange(51.0)[:, None, None]
    count = 3e4 * np.exp(-((ages / (80 + years / 5 - np.array([0, 5]))) ** 6))
    said = {"timed": True, "role": "stock", "dims": (AGE, SEX), "unit": "person"}
    return uncertain("people", count, count * years / 500, **said)


def shown(document, format="table"):
    stream = io.StringIO()
    show(document, format, stream)
    return stream.getvalue()


def csv_rows(document):
    return list(csv.reader(io.StringIO(shown(document, "csv"))))


def every_item_document():
    """What the other commands show: settings, a tornado, a heat map and a tree."""
    style = Style(decimals=1)
    items = [
        Bars("Tornado", ["rate", "wage"], {"low": [3, 8], "high": [12, 8.5]}, style, origin=7),
        HeatMap("Grid", "a", ["1%", "2%"], "b", ["x", "y"], np.array([[1, 2], [3, np.nan]]), style),
        Tree("total = 3", [Tree("part = 1", [Tree("leaf")], "fund.pen:3"), Tree("rest = 2")]),
        StockFlows("fund", "EUR", [("income", "bank")], [("pensions", "")]),
    ]
    blocks = [
        Block("base", "final", {"mean": np.array(100 * rate)}, settings={"rate": rate})
        for rate in (0.25, 0.5)
    ]
    return Document("Questions", LongTable(blocks), lambda: [Section("Answer", items)])


def awkward_documents():
    """Results that are legal and easy to trip over, by name."""
    t = np.arange(51.0)
    one_year, monthly = Clock(2025, 2025, 1, True), Clock(2025, 2027, 12, True)
    members = Dim("member", tuple(f"M{n}" for n in range(300)))
    short = outcome(series("fund", [1, 2], True), clock=Clock(2030, 2031, 1, True), scenario="few")
    return {
        "nothing": document_of(),
        "constant": document_of(uncertain("x", t * 0, t * 0, timed=True)),
        "blank": document_of(series("x", t * np.nan, True), series("y", np.nan)),
        "gaps": document_of(
            series("x", np.where(t == 7, 1, np.where(t > 30, np.inf, np.nan)), True)
        ),
        "extremes": document_of(series("x", (t - 25) * 1e298, True), series("y", t * 1e-300, True)),
        "one year": document_of(uncertain("x", [1], [1], timed=True), clock=one_year),
        "monthly": document_of(uncertain("x", t[:36], t[:36], timed=True), clock=monthly),
        "labels": document_of(
            series("x", t % 2, True, labels=SEX), series("y", t > 9, True, kind="condition")
        ),
        "members": document_of(series("x", np.ones((300, 2)), dims=(members, SEX))),
        "by sex": document_of(uncertain("x", [1, 2], [1, 1], dims=(SEX,)), clock=Clock()),
        "long names": document_of(
            series("x" * 120, t, True), series("y" * 120, 1), title="z" * 300
        ),
        "unlike scenarios": describe_run(run_of(short, fund_outcome())),
        "other commands": every_item_document(),
    }
