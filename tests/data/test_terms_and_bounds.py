"""Terms in months are not taken for years, and a strict bound does not hold its own number."""

import pytest

from tests.data.support import dim, doubts, refusal

YEARS = dim("term", 0.25, 0.5, 1, 2)
FILL = "linear hold"


def long(heading, labels):
    return f"{heading};x\n" + "".join(f"{each};{at}\n" for at, each in enumerate(labels, 1))


def read(folder, text, along, **options):
    figures = folder.figures(text, along, **options)
    return figures.values.tolist(), [*doubts(figures)]


@pytest.mark.parametrize(
    "heading", ["Laufzeit (Monate)", "Durée en mois", "tenor_months", "Срок, мес.", "Vade (ay)"]
)
def test_a_heading_gives_its_numbers_a_unit(folder, heading):
    text = long(heading, [3, 6, 12, 24])
    for along in (YEARS, dim("term", 3, 6, 12, 24), dim("term_months", 3, 6, 12, 24)):
        options = {"columns": {along.name: heading}, "fill": FILL}
        assert read(folder, text, along, **options) == ([1, 2, 3, 4], [])


@pytest.mark.parametrize(
    "headings",
    [
        "3 mesi;6 mesi;12 mesi;24 mesi",
        "3 Mo;6 Mo;12 Mo;24 Mo",
        "3 месяца;6 месяцев;1 год;2 года",
        "3ヶ月;6ヶ月;1年;2年",
        "13 Wochen;26 Wochen;52 Wochen;104 Wochen",
        "x 3 months;x 6 months;x 12 months;x 24 months",
        "Term (months);Term (months);Term (months);Term (months)\n;3;6;12;24",
    ],
)
def test_terms_across_the_headings(folder, headings):
    values, codes = read(folder, f"a;{headings}\nb;1;2;3;4\n", YEARS, fill=FILL)
    assert (values, "W509" in codes) == ([1, 2, 3, 4], False)


def test_a_unit_that_the_labels_do_not_prove_is_settled_by_the_name(folder):
    text = long("Months", [6, 12, 18, 24])
    for name, values, codes in [
        ("term", [1, 2], ["W509"]),
        ("term_months", [1, 2], []),
        ("term_years", [4, 4], []),
    ]:
        options = {"columns": {name: "Months"}, "fill": FILL}
        assert read(folder, text, dim(name, 3, 12), **options) == (values, codes)


def test_whole_years_of_months_do_not_prove_a_dimension_of_years(folder):
    text, options = long("Months", [12, 24, 36]), {"columns": {"term": "Months"}, "fill": FILL}
    values, codes = read(folder, text, dim("term", *range(1, 31)), **options)
    assert (values[17], codes) == (1.5, ["W509"])


def test_bands_of_months(folder):
    text = long("Service (months)", ["0-11", "12-35", "36+"])
    options = {"columns": {"service_years": "Service (months)"}, "fill": "step"}
    assert read(folder, text, dim("service_years", 0, 1, 2, 3, 4), **options) == (
        [1, 2, 2, 3, 3],
        [],
    )


@pytest.mark.parametrize("words", ["Men", "Sick days", "EUR per month", "Delay (months)"])
def test_the_unit_of_the_figures_is_not_that_of_the_labels(folder, words):
    text = f"a;{words} 60;{words} 64\nb;1;5\n"
    values, codes = read(folder, text, dim("age", 61, 62), fill="linear")
    assert (values, "W509" in codes) == ([2, 3], False)


def test_one_heading_does_not_outweigh_a_row_of_labels(folder):
    text, along = "a;1;2;3;q(x+3)\nb;1;2;3;5\n", dim("duration", 1, 2, 3, 4, 5)
    assert "q(x+3)" in doubts(folder.figures(text, along, fill="hold"))["W502"]
    assert read(folder, text, along, fill="hold", labels={"q(x+3)": 4.0}) == ([1, 2, 3, 5, 5], [])


@pytest.mark.parametrize("last", ["after 1957", "nach 1957", "après 1957", "> 1957"])
def test_a_strict_bound_in_a_step_table(folder, last):
    text = long("born", [1954, 1955, last])
    assert read(folder, text, dim("born", 1957, 1958), fill="step") == ([2, 3], [])


def test_a_strict_first_age_is_not_that_age(folder):
    text = long("age", ["moins de 20 ans", "21 ans", "22 ans"])
    refusal("E501", folder.values, text, dim("age", 20, 21, 22))


@pytest.mark.parametrize(
    "ages",
    [
        "poniżej 20 lat;21 lat;22 lata",
        "20 év alatt;21 év;22 év",
        "20歳未満;21歳;22歳",
        "20 ans;21 ans;plus de 22 ans",
        "20;21;over 22",
    ],
)
def test_unknown_words_may_make_a_bound_strict(folder, ages):
    figures = folder.figures(long("age", ages.split(";")), dim("age", 20, 21, 22))
    (note,) = figures.provenance.notes
    assert (note.code, "may leave" in note.remedy) == ("W509", True)


def test_the_remedy_for_a_bound_offers_both_readings(folder):
    text, along = long("born", [1954, 1955, "1957 után"]), dim("born", 1957, 1958)
    (note,) = folder.figures(text, along, fill="step").provenance.notes
    for sign, values in [("> 1957", [2, 3]), (">= 1957", [3, 3])]:
        assert f"`{sign}`" in note.remedy
        assert read(folder, text.replace("1957 után", sign), along, fill="step") == (values, [])
    assert read(folder, text, along, fill="step", labels={"1957 után": 1957.0}) == ([3, 3], [])


@pytest.mark.parametrize(
    "ages",
    [
        "20 ans et moins;21 ans;22 ans ou plus",
        "bis 20 Jahre;21 Jahre;ab 22 Jahre",
        "20 ans;21 ans;plus de 21 ans",
        "20歳以下;21歳;22歳以上",
    ],
)
def test_bounds_that_leave_no_doubt(folder, ages):
    assert read(folder, long("age", ages.split(";")), dim("age", 20, 21, 22)) == ([1, 2, 3], [])
