"""The page in a real browser, and the pictures."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from pdsl.diagnostics import Diagnostic
from pdsl.ir.nodes import Dim
from pdsl.report import describe_run, save, to_figure, to_html
from pdsl.report.document import Pyramid
from tests.browser import browser, visit  # noqa: F401
from tests.report.built import (
    AGE,
    SEX,
    awkward_documents,
    document_of,
    fund_outcome,
    people,
    run_of,
    series,
    uncertain,
)

AWKWARD = awkward_documents()
A4_TEXT_WIDTH = 680


@pytest.fixture
def opened(visit, tmp_path):  # noqa: F811
    def open_document(document):
        save(document, tmp_path / "report.html")
        address = (tmp_path / "report.html").as_uri()
        seen = visit(address)
        assert seen.errors == []
        assert seen.requests == [address]
        return seen.page

    return open_document


def test_the_page_has_what_a_board_asks_for(opened):
    fund = fund_outcome()
    page = opened(describe_run(run_of(replace(fund, series={**fund.series, "people": people()}))))
    assert page.title() == "A fund"
    assert page.locator("h2").all_inner_texts() == [
        *("Measures", "The fund", "Pensions", "Ruin", "People", "How often each rule fired"),
        *("How to read the figures", "Stocks and flows", "Assumptions", "Checks"),
        "Files and versions",
    ]
    fan, _, ruin, pyramid = page.locator("figure").all_text_contents()
    assert "central path" in fan
    assert "886.4 bn in 2063" in fan
    assert "20%" in ruin
    assert "female" in pyramid
    assert all(svg.bounding_box()["height"] > 200 for svg in page.locator("figure svg").all())
    assert page.locator(".stock").inner_text().split() == ["income", "fund", "EUR", "pensions"]
    assert page.locator("tr", has_text="Wages").inner_text().split() == ["growth", "3.5%", "Wages"]
    identifiers = page.eval_on_selector_all("[id]", "all => all.map(element => element.id)")
    assert len(identifiers) == len(set(identifiers))


def test_many_scenarios_are_compared_and_fit_on_paper(opened):
    outcomes = [fund_outcome(f"scenario_number_{n}", 1 + n / 10) for n in range(10)]
    page = opened(describe_run(run_of(*outcomes)))
    assert "8 of 10 scenarios" in page.locator("figcaption").first.inner_text()
    page.emulate_media(media="print")
    page.set_viewport_size({"width": A4_TEXT_WIDTH, "height": 1000})
    assert page.evaluate("document.documentElement.scrollWidth") <= A4_TEXT_WIDTH


def test_text_from_a_model_stays_text(opened):
    text = '"><img src=x><script>alert(1)</script>'
    labels = Dim("d", (text, r"$\frac{$ 年金", "_hidden"))
    result = series("x", np.ones((51, 3)), True, dims=(labels,), description=text, unit=text)
    page = opened(document_of(result, title=f"</title>{text}"))
    assert page.locator("script, img").count() == 0
    assert page.locator("h1").inner_text() == f"</title>{text}"
    assert set(labels.labels) <= set(page.locator("svg text").all_text_contents())


def test_a_failed_check_comes_first(opened):
    fund = fund_outcome()
    failure = Diagnostic("E601", "the fund is 271 bn")
    failed = replace(fund.verdicts[0], failure=failure, status="failed")
    page = opened(describe_run(run_of(replace(fund, verdicts=(*fund.verdicts, failed)))))
    assert "fail: 1 of 2" in page.locator("main > *").first.inner_text()
    assert "the fund is 271 bn" in page.locator("tr", has_text="FAILS").inner_text()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_results_make_a_page(name):
    page = to_html(AWKWARD[name])
    assert page.endswith("</html>\n")
    assert ">nan<" not in page
    assert ">inf<" not in page


def test_the_figure_draws_the_results_themselves():
    fund = fund_outcome()
    fan, _, ruin = to_figure(describe_run(run_of(fund))).axes
    statistics = fund.series["fund"].statistics
    np.testing.assert_array_equal(fan.lines[0].get_xdata(), range(2025, 2076))
    np.testing.assert_array_equal(fan.lines[0].get_ydata(), statistics["central"])
    assert tuple(fan.dataLim.intervaly) == (statistics["p5"].min(), statistics["p95"].max())
    np.testing.assert_array_equal(ruin.lines[0].get_ydata(), fund.series["ruin"].statistics["mean"])


def test_only_a_like_amount_is_drawn_into_a_fan():
    def legend(**said):
        fund = uncertain("fund", np.ones(51), np.ones(51), timed=True, unit="EUR")
        figure = to_figure(document_of(fund, series("target", np.ones(51), True, **said)))
        return [text.get_text() for text in figure.axes[0].get_legend().texts]

    assert "target" in legend(unit="EUR")
    assert "target" not in legend(unit="USD") + legend(unit="EUR", role="flow")


def test_a_pyramid_is_for_amounts_in_either_order_of_dimensions():
    def pyramids(**said):
        result = series("x", np.arange(202).reshape(2, 101), dims=(SEX, AGE), **said)
        items = [item for section in document_of(result).in_full() for item in section.items]
        return [item for item in items if isinstance(item, Pyramid)]

    assert pyramids(role="stock")[0].values[65].tolist() == [65, 166]
    assert not pyramids(unit="1/year")


def test_pictures_are_valid_and_the_same_each_time(tmp_path):
    document = describe_run(run_of(fund_outcome(title="US$ 1 <&> $\x00")))
    for name in ("a.png", "a.svg", "b.svg"):
        save(document, tmp_path / name)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert r"US$ 1 <&> $\x00" in ElementTree.parse(tmp_path / "a.svg").getroot().itertext()
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()
