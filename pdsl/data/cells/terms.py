"""Terms such as `3 Mo`, `6 mesi` or `10Y`, and the unit of time that a heading names."""

from collections.abc import Collection, Set
from functools import cache, lru_cache
from typing import NamedTuple

from pdsl.data.cells.lexicon import TABLE, key_of, read_table, tokens_of
from pdsl.data.cells.units import PER
from pdsl.patterns import regex

TIME_TABLE = TABLE.with_name("time_words.tsv")
_IN_A_YEAR = {"year": 1, "month": 12, "week": 52, "day": 365}
# What markets and offices write, and CLDR lacks.
_MORE = {
    "year": "y yr yrs v j jahren",
    "month": "m mo mos mon mth mths kk mnd man monaten ヶ月 ヵ月 カ月 kuukausina mesicich",
    "week": "w wk wks",
    "day": "d tagen",
}
_TERM = regex(r"([0-9]{1,5}(?:[.,][0-9]{1,2})?)[ -]?([^\s0-9]+?)\.?")


class Term(NamedTuple):
    number: float
    unit: str

    def within(self, unit: str) -> float:
        """The term's length in another unit."""
        return self.number * _IN_A_YEAR[unit] / _IN_A_YEAR[self.unit]


@cache
def _units() -> dict[str, str]:
    more = {word: unit for unit, words in _MORE.items() for word in words.split()}
    return read_table(TIME_TABLE) | more


def time_unit(word: str) -> str | None:
    """`year`, `month`, `week` or `day`, if a folded word is one of these."""
    return None if word in ("men", "man") else _units().get(key_of(word))


def term_of(folded: str) -> Term | None:
    found = _TERM.fullmatch(folded)
    unit = time_unit(found[2]) if found else None
    return Term(float(found[1].replace(",", ".")), unit) if found and unit else None


@lru_cache(maxsize=256)
def time_unit_in(heading: str, *, is_wide: bool = False) -> str | None:
    """The one unit that a heading names, as `Laufzeit (Monate)` does and `EUR/month` does not.

    A short word may be anything unless it stands where a unit does. So may any word in a wide
    table's heading, which names the quantity too.
    """
    tokens = tokens_of(heading.partition("\\")[0])
    found: set[str | None] = set()
    for before, token, after in zip(["", *tokens], tokens, [*tokens[1:], ""], strict=False):
        is_led = before in ("", "(", "[", ",", "in", "en", *PER) or before.isdigit()
        is_placed = is_led and not after.isalpha() and (len(token) > 1 or not token.isascii())
        if (is_placed or (len(token) > 3 and not is_wide)) and (unit := time_unit(token)):
            found.add(None if before in PER else unit)
    return found.pop() if len(found) == 1 else None


def unit_of_labels(labels: Set[float], terms: Collection[Term]) -> tuple[str, bool]:
    """The unit of a dimension that is to hold these terms, and whether its labels prove it."""
    units = {term.unit for term in terms} - {"year"}
    own = "month" if "month" in units else min(units)
    as_written, as_years = ({term.within(unit) for term in terms} for unit in (own, "year"))
    written_hits, year_hits = len(labels & as_written), len(labels & as_years)
    last = max(labels)
    is_whole = year_hits < written_hits == len(labels)
    if any(term.unit != own for term in terms):
        return own if is_whole else "year", year_hits > written_hits
    # `1..30` may be years or months, if the file has 12, 24 and 36 months.
    fits_years = not written_hits or last == max(as_years) or any(label % 1 for label in labels)
    if year_hits > written_hits and fits_years:
        return "year", True
    # The geometric mean parts the lengths that are nearer to the one from those of the other.
    if not written_hits and last**2 < max(as_written) * max(as_years):
        return "year", False
    return own, is_whole or last == max(as_written)
