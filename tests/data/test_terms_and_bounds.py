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


@pytest.mark.parametrize("fill", ["step", "step hold"])
@pytest.mark.parametrize(
    "bounds",
    [
        "up to 25;up to 28;up to 31",
        "bis 25;bis 28;bis 31",
        "<26;<29;29+",
        "23+;26+;29+",
        "ab 23;ab 26;ab 29",
        "up to 25;after 25;after 28",
    ],
)
def test_each_of_several_bounds_ends_at_the_next(folder, bounds, fill):
    text, along = long("age", bounds.split(";")), dim("age", *range(23, 32))
    assert read(folder, text, along, fill=fill) == ([1, 1, 1, 2, 2, 2, 3, 3, 3], [])


def test_an_open_band_among_its_own_ages_is_no_step(folder):
    text = long("age", ["60+", "60-61", "62+"])
    refusal("E509", folder.values, text, dim("age", 60, 61, 62), fill="step")


@pytest.mark.parametrize(
    ("heading", "labels"), [("age", "do 25;do 30;do 35"), ("Age up to", "25;30;35")]
)
def test_steps_whose_labels_may_be_their_ends(folder, heading, labels):
    text, along = long(heading, labels.split(";")), dim("age", *range(25, 36))
    assert read(folder, text, along, fill="step", columns={"age": heading})[1] == ["W509"]


@pytest.mark.parametrize(
    "text",
    [
        long("term (months)", [6, 12, 18, 24]),
        "Terms in months\n" + long("term", [6, 12, 18, 24]),
        "Spot rates by term (months)\na;6;12;18;24\nb;1;2;3;4\n",
        "Curve \\ Months;6;12;18;24\nb;1;2;3;4\n",
    ],
)
def test_months_in_a_heading_a_title_or_the_corner(folder, text):
    assert read(folder, text, dim("term", 1, 2)) == ([2, 4], [])


def test_a_name_does_not_outweigh_the_very_labels_of_the_file(folder):
    text, options = long("Months", [0, 1, 2]), {"columns": {"part_year": "Months"}, "fill": "hold"}
    assert read(folder, text, dim("part_year", 0, 1, 2), **options) == ([1, 2, 3], ["W509"])


@pytest.mark.parametrize(
    "bands",
    [
        "(20, 25]|(25, 30]|(30, 35]",
        "20 < x <= 25|25 < x <= 30|30 < x <= 35",
        "over 20 up to 25|over 25 up to 30|over 30",
        "bis 25|über 25 bis 30|über 30",
    ],
)
def test_bands_that_leave_out_their_first_number(folder, bands):
    text, along = long("age", bands.split("|")), dim("age", *range(25, 32))
    assert read(folder, text, along, fill="step") == ([1, 2, 2, 2, 2, 2, 3], [])


@pytest.mark.parametrize("years", ["2023-24;2024-25;2025-26", "2023-2024;2024-2025;2025-2026"])
def test_financial_years_are_no_plain_steps(folder, years):
    text = long("year", years.split(";"))
    assert read(folder, text, dim("year", 2024, 2025), fill="step")[1] == ["W509"]


@pytest.mark.parametrize("years", [(2567, 2568), (1403, 1404)])
def test_years_of_another_calendar_are_not_held(folder, years):
    refusal("E508", folder.values, long("year", years), dim("year", 2024, 2025), fill="hold")


def test_a_footnote_about_months_gives_the_terms_no_unit(folder):
    text = long("term", [1, 2, 3]) + "\nNote: interpolate for terms in months.\n"
    options = {"columns": {"term_years": "term"}, "fill": "hold"}
    assert read(folder, text, dim("term_years", 1, 2), **options) == ([1, 2], [])
