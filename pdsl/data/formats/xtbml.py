"""The Society of Actuaries' tables: XTbML, and the CSV that its site makes of the same."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from pdsl.data import limits
from pdsl.data.cells.words import Cell, fold
from pdsl.data.formats.columns import Coded
from pdsl.data.formats.grid import Grid
from pdsl.data.formats.table import Column, Note, Table
from pdsl.data.request import Share
from pdsl.data.sources import damaged
from pdsl.diagnostics import counted
from pdsl.ir.nodes import label_text
from pdsl.patterns import regex
from pdsl.structs import dataclass

_SIGNATURE = regex(r"<(?:\w+:)?XTbML[\s>]")
CORNER = "row\\column"


@dataclass(frozen=True)
class _Rates:
    """`rows` has the line, the labels along the `axes`, and the rate."""

    axes: list[str]
    description: str
    scaling: str
    rows: list[tuple[Cell, ...]]


def is_xtbml(text: str) -> bool:
    return _SIGNATURE.search(text[:1000]) is not None


def read_xtbml(name: str, text: str) -> list[tuple[str, Table]]:
    """The tables with their titles. Rows are counted from 1 in each."""
    from defusedxml import ElementTree  # type: ignore[import-untyped]

    try:
        root = ElementTree.fromstring(text[text.index("<") :], forbid_dtd=True)
        found = [_rates(table) for table in root.iterfind("{*}Table")]
        if not found:
            raise ValueError("it has no table")
    except (ElementTree.ParseError, ValueError, RecursionError) as fault:
        raise damaged(name, "XTbML file", fault) from None
    return list(_tables(name, found, ("XTbML",), 0))


def _rates(table: Any) -> _Rates:
    axes = [
        (axis.findtext("{*}AxisName") or axis.get("id") or "").strip()
        for axis in table.iterfind("{*}MetaData/{*}AxisDef")
    ]
    rows = [row for values in table.iterfind("{*}Values") for row in _values(values, ())]
    if not rows or any(len(row) != len(axes) + 1 for row in rows):
        raise ValueError("the values of a table do not fit its axes")
    return _Rates(
        axes,
        table.findtext("{*}MetaData/{*}TableDescription") or "",
        table.findtext("{*}MetaData/{*}ScalingFactor") or "",
        [(float(line), *row) for line, row in enumerate(rows, 1)],
    )


def _values(element: Any, labels: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    for child in element:
        own = (*labels, child.get("t").strip()) if "t" in child.attrib else labels
        if child.tag.rpartition("}")[2] == "Y":
            yield (*own, (child.text or "").strip())
        else:
            yield from _values(child, own)


def exported_tables(grid: Grid) -> list[tuple[str, Table]]:
    """The tables of a CSV export, or none if the grid is not one.

    Each has lines such as `Scaling Factor:,0`, and then a matrix with `Row\\Column` in its corner.
    """
    if not any(fold(row.get(0, "")) == CORNER for row in grid.top):
        return []
    firsts = [fold(cell) for cell in grid.columns[0].tolist()]
    starts = [row for row, text in enumerate(firsts) if text == "table #"]
    found = []
    for start, end in pairwise([*starts, len(grid)]):
        if CORNER not in firsts[start:end]:
            return []
        corner = firsts.index(CORNER, start)
        rows = grid.rows(range(start, end))
        facts = {
            firsts[start + at].rpartition(">")[2]: [label_text(row[p]) for p in row if p]
            for at, row in enumerate(rows[: corner - start])
        }
        headings, *body = rows[corner - start :]
        across = {position: label for position, label in headings.items() if position}
        axes = facts.get("axisname:") or facts.get("id:") or []
        axes += [""] * (len(axes) == 1 < len(across))
        is_matrix = len(axes) == 2
        is_ragged = any(row.keys() - headings.keys() for row in body)
        if is_ragged or not body or not across or not (is_matrix or len(axes) == len(across) == 1):
            return []
        limits.enforce(len(body) * len(across), limits.CELLS, grid.name, "cells")
        rates = [
            (float(line), row.get(0, ""), *[label][:is_matrix], row.get(position, ""))
            for line, row in zip(grid.lines[corner + 1 : end], body, strict=True)
            for position, label in across.items()
        ]
        about = (" ".join(facts.get(key, [])) for key in ("table description:", "scaling factor:"))
        found.append(_Rates(axes, next(about), next(about), rates))
    remarks = (*grid.remarks, "a table of the Society of Actuaries")
    tables = _tables(grid.name, found, remarks, int(grid.filled.sum()))
    # Whoever has saved the export again may have changed its decimal mark.
    marks: dict[str, Any] = {"decimal": None, "separator": grid.separator}
    return [(title, replace(table, **marks)) for title, table in tables]


def _tables(
    name: str, found: Sequence[_Rates], remarks: tuple[str, ...], cells: int
) -> Iterator[tuple[str, Table]]:
    """Long tables. `cells` counts all that a CSV export has."""
    given = [sum(row[-1] != "" for row in rates.rows) for rates in found]
    is_select = sorted(len(rates.axes) for rates in found) == [1, 2]
    for rates, own in zip(found, given, strict=True):
        lines, *labels, values = zip(*rates.rows, strict=True)
        columns = [
            Column(
                (axis,) if axis else (),
                at,
                Coded.of(labels[at]),
                holds_labels=True,
                is_derived=True,
            )
            for at, axis in enumerate(rates.axes)
        ]
        columns.append(Column(("value",), len(columns), Coded.of(values)))
        shares = (
            Share("label, heading, title or note", cells - sum(given), "around the rates"),
            Share("left out: another table", sum(given) - own, "the rest of the file"),
        )
        is_scaled = rates.scaling.strip() not in ("", "0")
        table = Table(
            name,
            columns,
            np.array(lines, np.intp),
            (*remarks, counted(own, "rate")),
            tuple(share for share in shares if share.cells > 0),
            [Note(0, {0: f"Scaling factor 10^{rates.scaling.strip()}"})] if is_scaled else [],
            decimal=".",
        )
        # Both tables of a pair are described as "Select and Ultimate".
        kind = "Select" if len(rates.axes) == 2 else "Ultimate"
        yield kind if is_select else rates.description.strip(), table
