"""A tidy list keeps all its members, whatever words its other columns hold."""

import pytest

from pdsl.data import Files
from tests.data.support import AGE, YEAR, doubts, request


def members(folder, text):
    """The count and the doubts, by identifier and by row."""
    path = folder.save(text.replace(" | ", "\n"))
    found = Files().labels(path, request(name="id")), Files().rows(path, request())
    return [(len(each.labels), [*doubts(each)]) for each in found]


@pytest.mark.parametrize("word", ["total", "both", "lump sum", "Total SA"])
def test_a_category_that_sounds_like_a_total(folder, word):
    # The third member's children are the sum of those above.
    rows = zip([1, 2, 3, 0, 1, 1, 2], ["a", "b", word, "a", word, "b", word], strict=True)
    text = " | ".join(f"M{at},{kind},{n},{900 - 17 * at}" for at, (n, kind) in enumerate(rows))
    assert members(folder, f"id,kind,children,pay | {text}") == [(7, []), (7, [])]


def test_one_word_does_not_drop_a_whole_member(folder):
    text = "id,kind,pay | M1,a,100 | M2,b,250 | M3,a,410 | M4,total,320"
    assert members(folder, text) == [(4, ["W503"]), (4, ["W503"])]


def test_subtotals_that_say_so_in_another_column(folder):
    text = "id,kind,pay | Al,a,1234 | Bo,b,2345 | HQ,Total,3579 | Cy,a,1111 | Di,b,2223"
    assert members(folder, f"{text} | IT,Total,3334") == [(4, []), (4, [])]


@pytest.mark.parametrize("first", ["source", "note"])
def test_a_first_heading_that_could_start_a_footnote(folder, first):
    text = f"{first},id,pay | HR,M1,100 | HR,M2,250 | payroll,M3,410"
    assert members(folder, text) == [(3, []), (3, [])]


def test_a_source_above_a_row_of_years_stays_a_title(folder):
    text = "Source,Statistics Office,Population\n,2025,2026\n99,1,2\n100,3,4\n"
    assert folder.values(text, AGE, YEAR) == [[1, 2], [3, 4]]
