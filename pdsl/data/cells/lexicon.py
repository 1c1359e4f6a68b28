"""The words for scales, per cent and currencies in some sixty languages.

A meaning is `%`, or powers of ten, or codes of currencies: `billion` is `12 9`. A power has no
sign, since `per thousand` and `in thousands` both call for a factor of 1,000.
"""

import re
import unicodedata
from functools import cache
from pathlib import Path

from pdsl.data.cells.words import fold

TABLE = Path(__file__).with_name("unit_words.tsv")
PER_CENT = "%"

# What statistical offices and accountants write, and CLDR lacks or has in another sense.
_MORE = {
    PER_CENT: "pourcentage,porcentaje,porcentagem,proc,vh,pch,επι τοισ εκατο,ร้อยละ",
    "2": "hundreds,cents,pence",
    "3": "thab,ths,thous,thsd,thsnd,tsd,tuhan,migliaia,milhar,miles de,en miles,хиляд,χιλιαδ,"
    "pro mille,þus,אלפי,אלפים,באלפי,באלפים,بالألف,بالآلاف,พันบาท,พันคน",
    "4": "basis point,basis points,basispunkt,points de base,bp,bps",
    "5": "hthab,lakh,lakhs,lac,lacs",
    "6": "mnac,mpps,mhab,mm,εκατ,εκατομμυρ,במיליוני,במיליונים,"
    "מיליוני,بالمليون,بالملايين,ล้านบาท,ล้านคน",
    "7": "crore,cr",
    "9": "mds,mdr",
    "12 9": "bn,bln",
}
# In a heading these are far more often `minimum`, `real terms`, Turkish `interest` and so on.
_FALSE_FRIENDS = "min km real reals faiz punt punta font frank franco bill नील"
_HOMONYMS = "mila mile miler ming mije posto binde bilio proc ribu бил хувь अरब"
NAMES = frozenset(["bp", "bps", "mn", "bn", "mil", "mill", "mille", "lac", "lacs", "tis", "pence"])
"""With a capital, these may be a firm, a place or a person."""
_SHORT_AND_SURE = frozenset(["mn", "bn", "bp", "mil", "mio", "tis"])
_SHORTEST_STEM = 5
_LONGEST_ENDING = 8


def tokens_of(text: str) -> list[str]:
    """The words, the numbers and the signs of a text, folded."""
    text = fold(text)
    if not text.isascii():
        text = "".join(f" {c} " if unicodedata.category(c)[0] in "PS" else c for c in text)
    return re.findall(r"[^\s!-@\[-`{-~]+|[0-9]+|\S", text)


def key_of(token: str) -> str:
    """Without accents, which capitals and old programs lose."""
    if token.isascii():
        return token
    letters = unicodedata.normalize("NFD", token)
    return unicodedata.normalize("NFC", "".join(c for c in letters if not "\u0300" <= c < "\u0370"))


def read_table(file: Path) -> dict[str, str]:
    """Two columns, below a line of credit."""
    fields = file.read_text(encoding="utf-8").partition("\n")[2].replace("\n", "\t").split("\t")
    return dict(zip(fields[::2], fields[1::2], strict=False))


@cache
def meanings() -> dict[str, str]:
    """By the keys of a phrase's words, joined with spaces."""
    table = read_table(TABLE)
    for words in _FALSE_FRIENDS.split():
        table.pop(words, None)
    return table | {words: meaning for meaning, each in _MORE.items() for words in each.split(",")}


def is_sure(key: str) -> bool:
    """Whether a word means a scale wherever it stands. Turkish `bin` is also an English word."""
    is_shortened = len(key) == 3 and (not key.isascii() or set(key).isdisjoint("aeiou"))
    is_long = len(key) > 3 or is_shortened
    return key in _SHORT_AND_SURE or (is_long and key not in _HOMONYMS.split())


def stem_of(key: str) -> str:
    """The word for a scale or per cent that this is with an ending: `tisic` for `tisicich`."""
    table = meanings()
    if "centil" in key or "zentil" in key or "sentil" in key or "senttiil" in key:
        return ""
    for end in range(len(key) - 1, max(len(key) - _LONGEST_ENDING, _SHORTEST_STEM) - 1, -1):
        stem = key[:end]
        # `Miller` and `millésime` are no forms of `mille`.
        if (
            not table.get(stem, "A")[0].isalpha()
            and is_sure(stem)
            and stem not in ("mille", "yuzde", "pence")
        ):
            return stem
    return ""
