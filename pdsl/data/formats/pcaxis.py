"""PC-Axis (.px) files, as a long table with a column for each variable."""

import math
import re
from collections.abc import Set

import numpy as np
from numpy.typing import NDArray

from pdsl.data import limits
from pdsl.data.cells.words import Cell, fold, quoted
from pdsl.data.formats.columns import Coded, Indices
from pdsl.data.formats.decoding import Text, known_encoding
from pdsl.data.formats.table import Column, Note, Table
from pdsl.diagnostics import PdslError, counted, error
from pdsl.patterns import regex

_Tokens = NDArray[np.object_]

_SIGNATURE = regex(
    r"\s*(?:CHARSET|AXIS-VERSION|CODEPAGE|LANGUAGES?|CREATION-DATE|DECIMALS|MATRIX)\s*=", re.I
)
_STATEMENT = regex(
    r'[\s;]*([A-Za-z][\w.-]*+)\s*+(?:\[([\w-]*+)\])?\s*+(?:\(((?:"[^"]*+"|[^")])*+)\))?\s*+='
)
_VALUE = regex(r'((?:"[^"]*+"|[^";]++)*+);')
_ITEM = regex(r'(?:"[^"]*+"\s*+)++')
_TOKEN = regex(r'"[^"]*"|[^\s,;"]+')


def is_pcaxis(name: str, text: str) -> bool:
    return name.lower().endswith(".px") or _SIGNATURE.match(text[:200]) is not None


def declared_code_page(data: bytes) -> str | None:
    declared = re.search(rb'^CODEPAGE\s*=\s*"([\w-]{1,30})"', data[:5000], re.M)
    encoding = known_encoding(declared[1].decode("ascii")) if declared else None
    # Files that say Latin-1 are written on Windows, with its dashes and euro sign.
    return None if encoding in ("iso8859-1", "utf-8") else encoding


def _items(text: str) -> list[str]:
    """A list of quoted texts, of which a long one is continued in further quotes."""
    return ["".join(re.findall(r'"([^"]*)"', item)).strip() for item in _ITEM.findall(text)]


class Cube:
    def __init__(self, name: str, decoded: Text) -> None:
        self._name, self._encoding = name, decoded.encoding
        self._keywords: dict[tuple[str, str, str], str] = {}
        text, position = decoded.text, 0
        while statement := _STATEMENT.match(text, position):
            keyword = statement[1].upper()
            if keyword == "DATA":
                self._data = text[statement.end() :]
                self._data_line = text.count("\n", 0, statement.end()) + 1
                return
            value = _VALUE.match(text, statement.end())
            if value is None:
                break
            subject = ",".join(_items(statement[3] or ""))
            self._keywords[keyword, statement[2] or "", subject] = value[1]
            position = value.end()
        line = text.count("\n", 0, position) + 1
        raise self._damaged(f"after row {line} there is no further keyword, and no DATA")

    def _damaged(self, cause: str) -> PdslError:
        message = f"{self._name} is not a readable PC-Axis file: {cause}"
        return error("E503", message, remedy="Download the file again.")

    def _list(self, keyword: str, language: str = "", subject: str = "") -> list[str]:
        return _items(self._keywords.get((keyword, language, subject), ""))

    def _variables(self, language: str) -> list[str]:
        return self._list("STUB", language) + self._list("HEADING", language)

    def language(self, wanted: Set[str]) -> str:
        """The language in which the request names the most variables. "" is the file's own."""
        languages = dict.fromkeys(["", *(key[1] for key in self._keywords if key[0] == "STUB")])
        return max(languages, key=lambda each: len(wanted & set(map(fold, self._variables(each)))))

    def table(self, language: str) -> Table:
        variables = self._variables(language)
        values = [self._list("VALUES", language, variable) for variable in variables]
        if not variables or not all(values):
            raise self._damaged("it does not list its variables and their VALUES")
        shape = [len(labels) for labels in values]
        size = math.prod(shape)
        limits.enforce(size * (len(shape) + 1), limits.CELLS, self._name, "cells")
        # Codes are the same in every language, and may be given in the first alone.
        codes = [
            self._list("CODES", language, variable) or self._list("CODES", "", first)
            for variable, first in zip(variables, [*self._variables(""), *variables], strict=False)
        ]
        cells, lines = self._cells(shape)
        remarks = [f"PC-Axis in {self._encoding}", counted(size, "cell")]
        if (nil := cells == "-").any():
            cells[nil] = 0.0
            remarks.append(f"{counted(int(nil.sum()), 'cell')} marked as nil read as 0")

        def positions(axis: int) -> Indices:
            return np.arange(size) // math.prod(shape[axis + 1 :]) % shape[axis]

        # Each of the contents is a quantity of its own, and so a column of its own.
        contents = self._list("CONTVARIABLE", language)
        spread = variables.index(contents[0]) if contents and contents[0] in variables else None
        which = np.zeros(size, np.intp) if spread is None else positions(spread)
        headings = ["value"] if spread is None else values[spread]
        limits.enforce(len(headings) + len(shape), limits.COLUMNS, self._name, "columns")
        columns = [
            Column(
                (variable,),
                axis,
                Coded.of(values[axis]).take(positions(axis)[which == 0]),
                dict(zip(values[axis], codes[axis], strict=False)),
                holds_labels=True,
                is_derived=True,
            )
            for axis, variable in enumerate(variables)
            if axis != spread
        ]
        by_content = cells[np.argsort(which, kind="stable")].reshape(len(headings), -1)
        for at, heading in enumerate(headings):
            unit = " ".join(self._list("UNITS", language, heading) or self._list("UNITS", language))
            figures = Coded.of(by_content[at].tolist())
            columns.append(Column((heading,), len(variables) + at, figures, unit=unit))
        # With several contents, a title or a note may speak of any of them.
        about = ("CONTENTS", "TITLE", "NOTE", "NOTEX") if len(headings) == 1 else ()
        notes = [Note(0, {0: text}) for key in about for text in self._list(key, language)]
        lines = lines[which == 0]
        return Table(self._name, columns, lines, tuple(remarks), notes=notes, decimal=".")

    def _cells(self, shape: list[int]) -> tuple[_Tokens, Indices]:
        """The figures in the order of the variables, and the line of each."""
        tokens: list[Cell] = []
        counts = []
        for line in self._data.split("\n"):
            found = _TOKEN.findall(line)
            tokens += [token.strip('"') for token in found] if '"' in line else found
            counts.append(len(found))
        cells = np.array(tokens, object)
        lines = np.repeat(np.arange(len(counts)) + self._data_line, counts)
        if any(keyword == "KEYS" for keyword, _, _ in self._keywords):
            return self._keyed(cells, lines, shape)
        if len(cells) != math.prod(shape):
            raise self._damaged(
                f"its variables call for {math.prod(shape):,} figures, but DATA has {len(cells):,}"
            )
        return cells, lines

    def _keyed(self, cells: _Tokens, lines: Indices, shape: list[int]) -> tuple[_Tokens, Indices]:
        """With KEYS, each row starts with its labels, and rows of zeros are left out."""
        stub = self._list("STUB")
        keys = []
        for variable in stub:
            by_code = "CODES" in self._keywords.get(("KEYS", "", variable), "").upper()
            labels = self._list("CODES" if by_code else "VALUES", "", variable)
            keys.append({label: at for at, label in enumerate(labels)})
        across = math.prod(shape[len(stub) :])
        if len(cells) % (len(stub) + across) or list(map(len, keys)) != shape[: len(stub)]:
            raise self._damaged("the rows of DATA do not fit its KEYS")
        whole = np.full(math.prod(shape), "-", dtype=object)
        whole_lines = np.full(len(whole), self._data_line, np.intp)
        seen = set()
        for start in range(0, len(cells), len(stub) + across):
            row = 0
            for key, label in zip(keys, cells[start : start + len(stub)], strict=True):
                if label.strip() not in key:
                    raise self._damaged(
                        f"{quoted(label)} in row {lines[start]} is none of its KEYS"
                    )
                row = row * len(key) + key[label.strip()]
            if row in seen:
                raise self._damaged(f"row {lines[start]} repeats the keys of an earlier row")
            seen.add(row)
            target = slice(row * across, (row + 1) * across)
            whole[target] = cells[start + len(stub) : start + len(stub) + across]
            whole_lines[target] = lines[start]
        return whole, whole_lines
