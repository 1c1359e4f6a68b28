"""Scales and currencies, as headings, titles and cells state them.

A long word counts wherever it stands. A short one, which may mean something else in another
language, counts only where a unit would stand: beside a currency, after `in`, or in brackets.
A number makes an amount of a word: `at 2.3 percent` and `a fund of 5 million` state no unit.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from pdsl.data.cells.lexicon import NAMES, PER_CENT, is_sure, key_of, meanings, stem_of, tokens_of
from pdsl.data.cells.words import fold
from pdsl.patterns import regex

_CODES = (
    "EUR USD GBP CHF SEK NOK DKK ISK JPY CNY CAD AUD NZD HKD SGD PLN CZK HUF RON BGN RUB UAH "
    "INR KRW BRL MXN CLP ZAR ILS MNT"
)
_SIGNS = {
    "€": "EUR",
    "£": "GBP",
    "R$": "BRL",
    "US$": "USD",
    "$": "USD CAD AUD NZD HKD SGD MXN CLP ARS COP TWD",
    "¥": "JPY CNY",
    "₮": "MNT",
    "₹": "INR",
    "₽": "RUB",
    "₩": "KRW",
    "₺": "TRY",
    "₴": "UAH",
    "₪": "ILS",
    "円": "JPY",
    "元": "CNY TWD HKD",
    "원": "KRW",
    "kr.": "SEK NOK DKK ISK",
    "kr": "SEK NOK DKK ISK",
    "zł": "PLN",
    "Kč": "CZK",
    "Ft": "HUF",
    "Fr.": "CHF",
    "lei": "RON",
    "руб.": "RUB BYN",
    "грн": "UAH",
    "лв.": "BGN",
    "TL": "TRY",
    "Rs": "INR PKR",
} | {code: code for code in _CODES.split()}

SIGNS = tuple(_SIGNS)
CURRENCY = "|".join(map(re.escape, _SIGNS))
"""A pattern for a currency's sign or code."""

_MONEY = {sign.casefold().rstrip("."): codes for sign, codes in _SIGNS.items()}
_COMMONEST = ("eur", "usd", "gbp", "chf", "sek", "nok", "dkk")
_ALSO_WORDS = "ft fr rs tl ron ils lei cad aud nok sek rub"
_LETTERS = {"k": "3", "t": "3", "m": "6", "b": "9"}
_OPENERS, _BREAKS = frozenset("([,:;-"), frozenset("([,:;)]/")
_IN = frozenset(["in", "en", "em", "i", "v", "w", "u", "в", "у", "σε", "per", "x"])
_OF = frozenset([".", "de", "d", "di", "of", "'"])
_COUNTED = frozenset(["persons", "people", "kisi", "persoane", "inimest", "jiwa", "orang"])
_FILLERS = frozenset(["in", "en", "x", "of", "de", "year", "years", "yr", "yrs", "number"])
_EVERYDAY = frozenset(["id", "sex", "age", "value", "female", "male", "f", "m", "total"])
"""With these, the commonest files need no table of words."""

PER = frozenset(["/", "per", "pro", "par", "por", "je", "pr"])
_PERIODS = {
    "year": ("year yr annum jahr jaar an ano anno ar vuosi v rok", "annual yearly jahrlich annuel"),
    "month": (
        "month mo mth monat maand mois mes mese man manad maned md mnd kk mesic miesiac ho",
        "monthly monatlich maandelijks mensuel mensuelle mensual mensile",
    ),
    "week": ("week wk woche semaine semana vecka uge uke vko", "weekly wochentlich"),
}

_DOTTED = {"vh": PER_CENT, "vt": "3", "pc": PER_CENT}
_PER_CAPITA = frozenset(["gdp", "gni", "gnp", "bip", "pib", "pil", "income", "renta"])
_BEFORE_A_COUNT = (
    "radix radice raiz with mit avec con com met med of than over above under below "
    "exceeding least max maximum min minimum cap limit sample cohort kohorte n > < ≥ ≤ "
    "plan account run seed version"
)
_BEFORE_A_NUMBER = "table tab tabelle tableau tabla tabell tabel figure chart note age aged ages q"
_SCALING = ("units", "unit of", "multipl", "divid", "scale", "factor", "terms of", "out of")
# After these, `(m)` is for men or months, and `(k)` numbers a section of a law.
_NO_AMOUNT = regex(
    r"(?:(?:n?[a-z] ?\(?x\)?|[qple]|mu|age|sex|term|tenor|maturity|duration"
    r"|.*\b(?:mortality|probability|expectancy)) ?|.*\b[0-9]{3})[(\[][mk][)\]].*"
)
_CAMEL = regex(r"(?<=[a-z]{2})(?=[A-Z][A-Za-z])|(?<=In)(?=[A-Z])|(?<=[A-Z]{3})(?=[A-Z][a-z]{2})")

# A power of ten says the same in every language.
_POWER_OF_TEN = (
    r"\b[o0]/(?:oo|00)\b|\b1(?:,00)+,000\b"
    r"|(?:\b(?:per|je|pro|pour|por|x)|[*×]) ?100\b(?![ ,.]?0| ?%)"
    r"|(?<![0-9.,-])10{0,2}(?:[ ,.']?000)+(?![0-9]|[.,-][0-9]| (?:scenario|path|simul|trial|run))"
    r"|(?<![0-9])(?<![0-9][ ,.'])'?000'?s?(?![0-9])|\b(?:10(?:\^|\*\*)|1e)[-+]?([0-9]{1,2})\b"
)
# Chinese, Japanese and Korean do not part their words, and `千` also starts the name Chiba.
_EASTERN_POWERS = {"0十십": 1, "百백": 2, "千천": 3, "万萬만": 4, "億亿억": 8, "兆조": 12}
_EASTERN_SCALE = (
    r"[千천][分분][比率율]|(?:(?:10|[十百千])?[万萬億亿兆]+|千"
    r"|(?<![가-힣])(?:(?:10|[십백천])?[만억]|조(?!건)|천))"
    r"(?= ?(?:[人円元圓名件戸户戶個个対명원건]|世帯|ドル|ユーロ|[美港日欧歐]元|가구|달러|[)\]]|$))"
)
_EASTERN_PER_CENT = ("百分比", "百分率", "パーセント", "퍼센트", "백분율")
_EASTERN_MONEY = {"美元": "USD", "ドル": "USD", "달러": "USD", "欧元": "EUR", "ユーロ": "EUR"}
_EASTERN_MONEY |= {"日元": "JPY", "円": "JPY", "元": "CNY TWD HKD"}


class Scale(NamedTuple):
    """`powers` are the powers of ten that the words may mean, without their sign."""

    words: str
    powers: frozenset[int]


class Units(NamedTuple):
    """What a text says of units. `kr` has four `currencies`. With `is_all` it says no more."""

    scales: tuple[Scale, ...] = ()
    per_cent: bool = False
    currencies: frozenset[str] = frozenset()
    is_all: bool = False

    @property
    def powers(self) -> frozenset[int]:
        return frozenset(power for scale in self.scales for power in scale.powers)

    @property
    def says_any(self) -> bool:
        return bool(self.scales or self.per_cent or self.currencies)


class _Term(NamedTuple):
    """Tokens that have a meaning."""

    start: int
    stop: int
    meaning: str


@lru_cache(maxsize=1024)
def units_in(text: str) -> Units:
    """In `4% interest`, per cent is no unit."""
    if not (text.islower() or text.istitle() or text.isupper()):
        text = _CAMEL.sub(" ", text)
    scales, rest = _numbered_scales(text)
    sentence = _Sentence(text, rest)
    terms = list(sentence.terms())
    currencies = {code for t in terms if t.meaning[0].isalpha() for code in t.meaning.split()}
    per_cent = any(term.meaning == PER_CENT for term in terms)
    if not text.isascii() and max(rest, default="") >= "\u3040":
        per_cent |= any(word in rest for word in _EASTERN_PER_CENT)
        money = next((codes for word, codes in _EASTERN_MONEY.items() if word in rest), "")
        currencies.update(money.split())
    known = {at for term in terms for at in range(term.start, term.stop)}
    others = {key for at, key in enumerate(sentence.keys) if at not in known and key[0].isalnum()}
    scales += sentence.scales([term for term in terms if term.meaning[0].isdigit()])
    return Units(tuple(scales), per_cent, frozenset(currencies), others <= _FILLERS | _COUNTED)


def is_unit(folded: str) -> bool:
    """Whether these words say only what figures are measured in, as `(EUR million)` does."""
    return not folded or units_in(folded).is_all


def period_in(text: str) -> str | None:
    """`year`, `month` or `week`, if a text gives an amount by one of them, and by no other."""
    keys = list(map(key_of, tokens_of(text)))
    found = {
        period
        for period, (nouns, adjectives) in _PERIODS.items()
        for before, key in zip(["", *keys], keys, strict=False)
        if key in adjectives.split() or (before in PER and key in nouns.split())
    }
    return found.pop() if len(found) == 1 else None


def _zeros(words: str) -> int:
    return 3 if "/" in words else words.count("0")


def _is_count(power: re.Match[str]) -> bool:
    """`radix 100,000`, `l0 = 100,000` and `with 1,000 members`, but not `in units of 1,000`."""
    lead, rest = power.string[: power.start()], power.string[power.end() :]
    if any(words in power.string for words in _SCALING):
        return rest.startswith(" born")
    before = ["", *tokens_of(lead.rstrip(" =:€£$"))][-1]
    is_base = lead.rstrip().endswith("=") and lead.rstrip(" =)")[-1:].isdigit()
    return is_base or before in _BEFORE_A_COUNT.split()


def _numbered_scales(text: str) -> tuple[list[Scale], str]:
    """The scales that are written in numerals, and the rest of the text, folded."""
    scales = []

    def western(found: re.Match[str]) -> str:
        if found[0][0] == "1" and not found[1] and _is_count(found):
            return found[0]
        power = int(found[1]) if found[1] else _zeros(found[0])
        scales.append(Scale(found[0], frozenset([power])))
        return " "

    def eastern(found: re.Match[str]) -> str:
        power = sum(n for signs, n in _EASTERN_POWERS.items() for c in found[0] if c in signs)
        scales.append(Scale(found[0], frozenset([power])))
        return " "

    if not text.isascii():
        text = re.sub(r"\b10(⁻?[¹²³⁴-⁹]+)", r"10^\1", text)
    rest = fold(text)
    if any(sign in rest for sign in ("00", "10^", "10*", "1e", "/oo")):
        rest = re.sub(_POWER_OF_TEN, western, rest)
    if not rest.isascii() and max(rest) >= "\u3040":
        rest = re.sub(_EASTERN_SCALE, eastern, rest)
    return scales, rest


class _Sentence:
    """The words of a text. `written` is the text with its capitals."""

    def __init__(self, written: str, folded: str) -> None:
        self.written, self.tokens = written, tokens_of(folded)
        self.keys = [key_of(token) or token for token in self.tokens]

    def key(self, at: int) -> str:
        return self.keys[at] if 0 <= at < len(self.keys) else ""

    def terms(self) -> Iterator[_Term]:
        at = 0
        while at < len(self.keys):
            found = self._terms_at(at)
            yield from (t for t in found if t.meaning[0].isalpha() or not self._is_amount(t))
            at = found[0].stop if found else at + 1

    def scales(self, terms: list[_Term]) -> list[Scale]:
        """`mil millones` is one scale."""
        scales: list[Scale] = []
        for before, term in zip([None, *terms], terms, strict=False):
            words = " ".join(self.tokens[term.start : term.stop]).replace(" . ", ".")
            powers = frozenset(map(int, term.meaning.split()))
            if before and self._next(before.stop - 1, 1) == term.start and min(powers) > 3:
                first = scales.pop()
                words = f"{first.words} {words}"
                powers = frozenset(a + b for a in first.powers for b in powers)
            scales.append(Scale(words, powers))
        return scales

    def _terms_at(self, at: int) -> list[_Term]:
        key = self.keys[at]
        if key in ("%", "٪"):
            return [_Term(at, at + 1, PER_CENT)]
        if key in ("‰", "‱"):
            return [_Term(at, at + 1, "3" if key == "‰" else "4")]
        if (pair := key + self.key(at + 1)) in ("us$", "r$"):
            return [_Term(at, at + 2, _MONEY[pair])]
        if self._is_sign(at):
            return [_Term(at, at + 1, _MONEY[self.tokens[at]])]
        if not key[0].isalpha():
            return []
        if key == "pc" and not at and (len(self.keys) == 1 or self.written[2:3] == "_"):
            return [_Term(at, at + 1, PER_CENT)]
        if self.key(at + 1) == "." and (meaning := _DOTTED.get(key + self.key(at + 2))):
            is_initials = f"{key}.".upper() in self.written and self.key(at + 4).isalpha()
            is_unit = not is_initials and _PER_CAPITA.isdisjoint(self.keys)
            return [_Term(at, at + 3, meaning)] if is_unit else []
        if len(key) == 1 and (meaning := self._letter(at)):
            return [_Term(at, at + 1, meaning)]
        if key in _EVERYDAY or (key in _FILLERS and key != "en"):
            return []
        return self._phrase(at) or [_Term(at, at + 1, meaning) for meaning in self._fused(at)]

    def _is_amount(self, term: _Term) -> bool:
        """`4%`, `2.3 percent`, `of EUR 5 million`, or the Turkish `%4`.

        In `2025 %`, `Table 2 Per cent` and `%1)` the number is a year, a table or a footnote.
        """
        at, after = term.start, self.key(term.stop)
        if after.isdigit() and f"%{after}" in self.written and self.key(at + 2) not in ")":
            return self.keys[at] == "%"
        at -= self.key(at - 1) == "-" and self.keys[at].isalpha() and self.key(at - 2).isdigit()
        number, start = self.key(at - 1), at - 1
        if not number.isdigit() or len(number) == 4:
            return False
        while self.key(start - 1) in (".", ",") and self.key(start - 2).isdigit():
            start -= 2
        before = self.key(start - 1)
        is_range = before in ("-", "to") and self.key(start - 2).isdigit()
        if is_range or before in _BEFORE_A_NUMBER.split():
            return False
        word = self.tokens[term.start]
        if term.meaning == PER_CENT or word in ("‰", "bp", "bps", "basis", "per", "promille"):
            return bool(before) or word in self.written
        # `100 million yen` is a unit, and `over 65 thousands` has an age.
        is_round = start == at - 1 and number.rstrip("0") == "1"
        return not is_round and (before in ("of", "with") or self._is_money(start - 1))

    def _phrase(self, at: int) -> list[_Term]:
        table = meanings()
        for stop in range(min(at + 3, len(self.keys)), at, -1):
            words = " ".join(self.keys[at:stop])
            meaning = table.get(words)
            if meaning and self._counts(words, meaning, at, stop):
                return [_Term(at, stop, meaning)]
        stem = stem_of(self.keys[at])
        return [_Term(at, at + 1, table[stem])] if stem else []

    def _counts(self, words: str, meaning: str, at: int, stop: int) -> bool:
        if meaning == words.upper():
            return meaning in self.written
        if meaning[0].isalpha():
            follows_scale = meanings().get(self.key(self._next(at, -1)), "A")[0].isdigit()
            is_last = self.key(stop) in _BREAKS or not self.key(stop).strip(".")
            return follows_scale or is_last or self._stands_as_unit(at) or stop > at + 1
        # `BP Pension Fund`, but not `Spread BP`.
        is_name = words in NAMES and words not in self.written and self.key(stop).isalpha()
        if (is_sure(words) and not is_name) or self._is_money(self._next(at, 1)):
            return True
        if len(words) < 3:
            is_alone = self.key(at - 1) == "(" and self.key(self._next(at, 1)) == ")"
            is_known = words in ("md", "mm", "cr", "bi", "vh", "εκ")
            return is_known and (is_alone or self._is_money(self._next(at, -1)))
        is_counting = self.key(self._next(at, 1)) in _COUNTED
        return is_counting or self._is_money(self._next(at, -1)) or self._stands_as_unit(at)

    def _stands_as_unit(self, at: int) -> bool:
        """After `in`, or first in a short aside, as in `Nüfus (bin kişi)`."""
        rest = [*self.keys[at + 1 : at + 6], ")"]
        length = next(place for place, key in enumerate(rest) if key in _BREAKS)
        words = [key for key in rest[:length] if key != "."]
        is_short = len(words) <= 2 and not any(map(str.isdigit, words))
        return is_short and (self.key(at - 1) in _OPENERS or self.key(at - 1) in _IN)

    def _next(self, at: int, step: int) -> int:
        """The next token to one side, past a full stop or an `of`."""
        at += step
        for _ in range(2):
            at += step * (self.key(at) in _OF)
        return at

    def _is_sign(self, at: int) -> bool:
        """`ft` and `ron` are currencies only with their capitals."""
        token = self.tokens[at]
        if token not in _MONEY:
            return False
        if token in _ALSO_WORDS.split():
            spelt = {"ft": "Ft", "fr": "Fr.", "lei": " lei", "rs": "Rs"}.get(token, token.upper())
            is_alone = self._stands_as_unit(at) and self.key(at + 1) in ("", ")", "]")
            return spelt in self.written or is_alone
        return True

    def _is_money(self, at: int) -> bool:
        key = self.key(at)
        return bool(key) and (self.tokens[at] in _MONEY or meanings().get(key, "0")[0].isalpha())

    def _letter(self, at: int) -> str:
        """`k€`, `£m`, `(k)`, and the Hungarian `e Ft`."""
        key, before, after = self.keys[at], self.key(at - 1), self.key(self._next(at, 1))
        if after in _MONEY and (key != "b" or not after.isalpha()):
            return "3" if (key, after) == ("e", "ft") else _LETTERS.get(key, "")
        is_bracketed = before + after in ("()", "[]") and key != "b"
        is_bracketed = is_bracketed and not _NO_AMOUNT.fullmatch(fold(self.written))
        follows = before in _MONEY and (key != "b" or not before.isalpha())
        return _LETTERS.get(key, "") if key != "t" and (follows or is_bracketed) else ""

    def _fused(self, at: int) -> list[str]:
        """The scale and the currency in `kEUR`, `mdkr` or `EURm`. `Kft` and `bron` have none."""
        token, table = self.tokens[at], meanings()
        if token == "eft":
            return ["3", "HUF"] if "Ft" in self.written else []
        for cut in range(2, min(len(token), 7)):
            for money, scale in [(token[-cut:], token[:-cut]), (token[:cut], token[cut:])]:
                if money not in _MONEY and money not in table:
                    continue
                is_first = token.startswith(money)
                codes = _MONEY.get(money, "") or table.get(money, "") * (cut > 3 and not is_first)
                # Czech `tisk` is no thousands of ISK.
                is_lower = money.upper() in _SIGNS and money.upper() not in self.written
                if not codes[:1].isalpha() or money in ("ron", "ils", "lei", "tl", "fr", "rs"):
                    continue
                if is_lower and money not in _COMMONEST:
                    continue
                if len(scale) == 1:
                    letters = "m" if money == "ft" else "km" if is_first else "kmt"
                    power = _LETTERS[scale] if scale in letters else ""
                else:
                    is_known = is_sure(scale) or scale in ("md", "mm", "mia")
                    power = table.get(key_of(scale), "") if is_known else ""
                if power[:1].isdigit() and (cut < 4 or codes == "EUR" or len(scale) > 1):
                    return [power, codes]
        return []
