"""Scales and currencies, as headings, titles and cells state them."""

import re

from pdsl.data.cells.words import fold

_CODES = (
    "EUR USD GBP CHF SEK NOK DKK ISK JPY CNY CAD AUD NZD HKD SGD PLN CZK HUF RON BGN RUB UAH "
    "INR KRW BRL MXN CLP ZAR ILS MNT"
)
_SIGNS = {
    "€": "EUR",
    "£": "GBP",
    "R$": "BRL",
    "US$": "USD",
    "$": "USD CAD AUD NZD HKD SGD MXN CLP",
    "¥": "JPY CNY",
    "₮": "MNT",
    "₹": "INR",
    "₽": "RUB",
    "₩": "KRW",
    "kr.": "SEK NOK DKK ISK",
    "kr": "SEK NOK DKK ISK",
    "zł": "PLN",
    "Kč": "CZK",
    "Ft": "HUF",
    "Fr.": "CHF",
} | {code: code for code in _CODES.split()}

CURRENCY = "|".join(map(re.escape, _SIGNS))
"""A pattern for a currency's sign or code."""

_CURRENCY = re.compile(rf"(?<![^\W\d_])(?:{CURRENCY})(?![^\W\d_])|[€£$]")
_PER_CENT = re.compile(
    r"(?<![0-9])(?<![0-9] )%|\b(?:per ?cent\w*|pct|pro[sczt]+ent\w*|pour ?cent\w*|por ?c[ie]+nt\w*"
    r"|процент\w*)\b|^pc\b"
)
_MONEY = rf"(?:{_CODES.lower().replace(' ', '|')}|kr)"
_SCALE = re.compile(
    r"‰|\b[o0]/(?:oo|00)\b|\b(?:pro ?mille|per ?mille|basis points?|bps?|per 100\b(?![ ,.]?0))\b"
    # A power of ten says the same in every language.
    r"|(?<![0-9.,-])10{0,2}(?:[ ,.']?000)+(?![0-9]|[.,-][0-9]| (?:scenario|path|simul|trial))"
    r"|(?<![0-9])(?<![0-9][ ,.'])'?000'?s?(?![0-9])|\b10(?:\^|\*\*)-?[0-9]|\b1e[-+]?[0-9]\b"
    r"|\b(?:thousands?|ths|thous|tsd|tausend\w*|tuhat\w*|tuhan\w+|tusen\w*|tusind\w*|duizend\w*"
    r"|milliers?|migliaia|milhares|miles de|en miles|tys|tis|ezer|тыс\w*|мянган?|lakhs?|crores?"
    r"|[mb]ill?[ij](?:on|oon|oen|ard|ón)\w*|millones|milh[õo]es|trillions?|milj|mill?|mio|mrd|mld"
    r"|mln|[mb]n|млн|млрд|сая|тэрбум)\b|[千万][人円元]|百万|[億亿]|천 ?[명원]|백만"
    rf"|\b[kmt] ?{_MONEY}\b|(?:\b{_MONEY} ?|[€$£] ?)(?:k|mm?)\b|\b[kmt] ?[€$£]|[(\[][km][)\]]"
)
_PLAIN_UNIT = re.compile(
    rf"\b(?:in|en|x|years?|yrs|number|persons|{_MONEY}|euros?)\b|[^\w]|{CURRENCY.lower()}"
)


def per_cent_in(text: str) -> bool:
    """Whether a heading or a title gives per cent as a unit. In `4% interest` it does not."""
    return _PER_CENT.search(fold(text)) is not None


def scale_in(text: str) -> str | None:
    """The words for thousands, millions, per mille and the like, if a text has any."""
    found = _SCALE.search(fold(re.sub(r"\b10(⁻?[²³⁴-⁹])", r"10^\1", text)))
    return found[0] if found else None


def currencies_in(text: str) -> frozenset[str]:
    """The codes of the currencies that a text may mean. `kr` has four."""
    return frozenset(code for sign in _CURRENCY.findall(text) for code in _SIGNS[sign].split())


def is_unit(folded: str) -> bool:
    """Whether these words say only what figures are measured in, as `(EUR million)` does."""
    return not _PLAIN_UNIT.sub("", _SCALE.sub("", _PER_CENT.sub("", folded)))
