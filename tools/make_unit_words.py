"""Writes the tables in pdsl/data/cells: words for scales, per cent, currencies and units of time.

The words are facts from the Unicode Common Locale Data Repository (CLDR), as Babel carries it.
Run `pip install babel`, and then `python tools/make_unit_words.py` from the project's root.
"""

import datetime
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

from babel import Locale
from babel.core import get_cldr_version
from babel.languages import get_official_languages
from babel.numbers import get_currency_name, get_territory_currencies

from pdsl.data.cells.lexicon import PER_CENT, TABLE, key_of, tokens_of
from pdsl.data.cells.terms import TIME_TABLE

LANGUAGES = (
    "af ar az be bg bn bs ca cs cy da de el en es et eu fa fi fo fr ga gl he hi hr hu hy id is it "
    "ka kk ky lb lt lv mk mn ms nb nl nn pl pt pt_PT ro ru sk sl sq sr sr_Latn sv sw ta th tr uk "
    "ur uz vi"
)
"""Chinese, Japanese and Korean do not part their words, and have a rule of their own."""

COUNTRIES = (
    "AE AR AU BD BR BY CA CH CL CN CO CZ DE DK EG GB HK HU ID IL IN IS JP KE KR KZ MN MX MY NG NO "
    "NZ PH PK PL RO RS RU SA SE SG TH TR TW UA US VN ZA"
)
EVERYWHERE = {"EUR", "USD", "GBP", "CHF"}
"""These are named in every language, and the others in English and at home."""

DAY = datetime.date(2025, 1, 1)
COUNTS = (None, 1, 2, 5, 100)

Entries = Iterator[tuple[str, str]]


def words_of(text: str) -> str:
    return " ".join(key_of(token) for token in tokens_of(text) if token[0].isalpha())


def scales(locale: Locale) -> Entries:
    found = [
        (words_of(form.pattern), len(size) - form.pattern.split(";")[0].count("0"))
        for width in ("long", "short")
        for forms in locale.compact_decimal_formats[width].values()
        for size, form in forms.items()
        if "0" in form.pattern and ";" not in form.pattern
    ]
    alone = {words for words, _ in found}
    for words, power in found:
        # The reader multiplies `mil millones` out itself.
        if len(words) > 1 and (" " not in words or alone.isdisjoint(words.split())):
            yield words, str(power)


def fractions(locale: Locale) -> Entries:
    units = locale._data["unit_patterns"]
    for unit, meaning in [("percent", PER_CENT), ("permille", "3"), ("permyriad", "4")]:
        for forms in units.get(f"concentr-{unit}", {}).values():
            for form in forms.values():
                if isinstance(form, str) and len(words := words_of(form)) > 2:
                    yield re.sub("^de ", "", words), meaning


def currencies() -> Entries:
    homes = defaultdict(set)
    for country in COUNTRIES.split():
        code = get_territory_currencies(country, DAY)[0]
        homes[code] |= {"en", *get_official_languages(country, de_facto=True)}
        yield code.lower(), code
    homes["NOK"].add("nb")
    for language in LANGUAGES.split():
        locale = Locale.parse(language)
        # The word that most currencies share is the noun: `kronor` in `svenska kronor`.
        shared = Counter(word for code in locale.currencies for word in _name_words(code, locale))
        for code in (c for c in homes if c in EVERYWHERE or language in homes[c]):
            for name in _names(code, locale):
                if language == "en":
                    yield name, code
                    yield name.split()[-1], code
                elif (
                    " " not in name or shared[noun := max(name.split(), key=shared.__getitem__)] > 1
                ):
                    yield noun if " " in name else name, code
            symbol = words_of(locale.currency_symbols.get(code, ""))
            if language in homes[code] and " " not in symbol and len(symbol) > 2:
                yield symbol, code


def _names(code: str, locale: Locale) -> set[str]:
    names = (get_currency_name(code, count, locale) for count in COUNTS)
    return {words_of(name) for name in names if name != code} - {""}


def _name_words(code: str, locale: Locale) -> set[str]:
    words = {word for name in _names(code, locale) for word in name.split()}
    return {word for word in words if len(word) > 2}


def time_words() -> dict[str, set[str]]:
    """Each word that means one unit of time, and no other in any of the languages."""
    found = defaultdict(set)
    for locale in map(Locale.parse, [*LANGUAGES.split(), "ja", "ko", "zh", "zh_Hant"]):
        for unit in ("year", "month", "week", "day"):
            widths = locale._data["unit_patterns"].get(f"duration-{unit}", {})
            for form in (f for width in ("long", "short") for f in widths.get(width, {}).values()):
                words = words_of(form) if isinstance(form, str) and "{0}" in form else ""
                if " " not in words and (len(words) > 1 or words >= "\u3040"):
                    found[words].add(unit)
    return {word: units for word, units in found.items() if len(units) == 1}


def unit_words() -> dict[str, set[str]]:
    meanings = defaultdict(set)
    for locale in map(Locale.parse, LANGUAGES.split()):
        for words, meaning in [*scales(locale), *fractions(locale)]:
            meanings[words].add(meaning)
    taken = set(meanings)
    for words, code in currencies():
        if words not in taken and len(words) > 2:
            meanings[words].add(code)
    return meanings


def write_table(file: Path, meanings: dict[str, set[str]]) -> None:
    credit = (
        f"# Made by tools/make_unit_words.py from Unicode CLDR {get_cldr_version()}, "
        "© Unicode, Inc., under the Unicode License v3."
    )
    rows = (f"{words}\t{' '.join(sorted(meanings[words]))}" for words in sorted(meanings))
    file.write_text("\n".join([credit, *rows, ""]), encoding="utf-8", newline="\n")


if __name__ == "__main__":
    write_table(TABLE, unit_words())
    write_table(TIME_TABLE, time_words())
