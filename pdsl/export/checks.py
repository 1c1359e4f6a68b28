"""The Checks sheet, which holds every block to pdsl's own values, and the sheet of those values."""

import numpy as np

from pdsl.export.blocks import Block
from pdsl.export.cells import ALARM, FormulaSheet, value_of
from pdsl.export.layout import Layout, address, area

ALL_WELL = "All checks pass: every formula agrees with pdsl to nine digits."
STATUS = "$A$2"
_NONE = "(no value)"
_TOP = 15
_KINDS = {
    "input": "input",
    "draw": "input",
    "fixed": "fixed",
    "statistic": "pasted",
    "pasted": "pasted",
    "root": "root",
    "residual": "equation",
    "requirement": "requirement",
    "formula": "formula",
}
_COLUMNS = (
    ("name", 44),
    ("kind", 13),
    ("sheet", 26),
    ("cells", 9),
    ("cells unlike pdsl's", 12),
    ("cells at fault", 8),
    ("cell shown", 8),
    ("in this workbook", 24),
    ("in pdsl", 24),
    ("verdict", 48),
    ("its place, from 0", 9),
)
_CHANGED = "$D$5"
# Each line of the summary: its wording, the kinds that it adds up, the column, and its alarm.
_SUMMARY = (
    ("Input cells that have been changed", ("input",), "E", ""),
    (
        "Changed cells that the workbook cannot follow",
        ("fixed",),
        "E",
        "a cell was changed that the workbook does NOT follow",
    ),
    ("Inputs that are empty, or of the wrong kind", ("input",), "F", "an input is not valid"),
    ("Pasted values that may be out of date", ("pasted",), "F", "pasted values may be out of date"),
    ("Roots that no longer solve their equations", ("equation",), "F", "a root is out of date"),
    ("Cells that break a range or a requirement", ("requirement",), "F", "a requirement is broken"),
    ("Errors where pdsl would stop", ("formula",), "F", "a formula gives an error"),
    ("Calculated cells unlike pdsl's", ("formula", "pasted", "root"), "E", ""),
)


def _kind(block: Block) -> str:
    return "fixed" if block.is_pinned else _KINDS[block.nature]


class Checks:
    """`values` is the name of the sheet of pdsl's values, with its `!`."""

    def __init__(self, layout: Layout, values: str) -> None:
        self.layout = layout
        self.blocks = [block for page in layout.pages for block in page.blocks]
        self._theirs: dict[Block, str] = {}
        top = 2
        for block in self.blocks:
            self._theirs[block] = values + area(top, 1, block)
            top += block.height

    def write_values(self, sheet: FormulaSheet) -> None:
        sheet.worksheet.set_column(0, 0, 44)
        sheet.worksheet.set_column(1, max(block.width for block in self.blocks), 18)
        sheet.line("pdsl's own values", "title")
        sheet.line("Only the Checks sheet reads them. Each name has the shape that it has there.")
        plain = sheet.looks.of("plain")
        for block in self.blocks:
            sheet.write(0, self.layout.headings[block].title, "strong")
            for row in block.grid.tolist():
                for column, number in enumerate(row, 1):
                    value = value_of(block, number)
                    sheet.write(column, _NONE if value is None else value, plain)
                sheet.row += 1

    def write(self, sheet: FormulaSheet) -> None:
        for column, (_, width) in enumerate(_COLUMNS):
            sheet.worksheet.set_column(column, column, width, None, {"hidden": column == 10})
        bottom = _TOP + len(self.blocks)
        sheet.line("Checks", "title")
        sheet.formula(0, self._status(), ALL_WELL, "strong")
        sheet.alarm_in(1, 0, 1, 9)
        sheet.row = 4
        for text, kinds, letter, _ in _SUMMARY:
            ranges = (f"${c}${_TOP + 1}:${c}${bottom}" for c in ("B", letter))
            template = 'SUMIF({},"{{}}",{})'.format(*ranges)
            sheet.write(0, text)
            sheet.formula(3, "=" + "+".join(map(template.format, kinds)), 0, "strong")
            sheet.row += 1
        sheet.row = _TOP - 2
        sheet.write(0, "Every cell is compared. The first that differs is shown, or else the last.")
        sheet.row += 1
        sheet.worksheet.set_row(sheet.row, 32)
        for column, (heading, _) in enumerate(_COLUMNS):
            sheet.write(column, heading, "right heading" if 3 <= column <= 8 else "heading")
        for block in self.blocks:
            sheet.row += 1
            self._write_row(sheet, block)
        sheet.alarm_in(_TOP, 9, bottom, 9)

    def _status(self) -> str:
        counts = [f"$D${row}" for row in range(5, 5 + len(_SUMMARY))]
        alarms = [(f"{n}>0", line[3]) for n, line in zip(counts, _SUMMARY, strict=True) if line[3]]
        alarms.append((f"AND({counts[-1]}>0,{_CHANGED}+{counts[1]}=0)", "cells differ from pdsl's"))
        any_alarm = ",".join(test for test, _ in alarms)
        listed = "&".join(f'IF({test},"{text}; ","")' for test, text in alarms)
        changed = "Inputs have been changed. The formulas follow, so pdsl's values no longer apply."
        return (
            f'=IF(OR({any_alarm}),"{ALARM}: "&{listed}&"see the Checks sheet.",'
            f'IF({_CHANGED}>0,"{changed}","{ALL_WELL}"))'
        )

    def _write_row(self, sheet: FormulaSheet, block: Block) -> None:
        spot, heading = self.layout.spots[block], self.layout.headings[block]
        ours, theirs, row = self.layout.where(block), self._theirs[block], sheet.row + 1
        differs, last = self._differs(block, ours, theirs), block.values.size - 1
        sheet.write(0, heading.title, "indented")
        sheet.write(1, _kind(block), "indented")
        sheet.write(2, spot.page.name, "indented")
        sheet.write(3, float(block.values.size))
        sheet.formula(4, f"=SUM(IF({differs},1,0))", 0, is_array=True)
        if faults := self._faults(block, ours, theirs, row):
            sheet.formula(5, f"={faults}", 0, is_array=True)
        down, across = f"INT(K{row}/{block.width})", f"MOD(K{row},{block.width})"
        cell = address(spot.top + block.height - 1, spot.left + block.width - 1, "", "")
        shown = f"=ADDRESS({spot.top + 1}+{down},{spot.left + 1}+{across},4)"
        sheet.formula(6, shown, cell, "formula")
        value = value_of(block, float(block.grid[-1, -1]))
        look = sheet.looks.of("formula", heading.number_format)
        for column, cells in ((7, ours), (8, theirs)):
            read = f"INDEX({cells},{down}+1,{across}+1)" if last else cells
            if column == 7:
                read = f'IF(ISERROR({read}),"{_NONE}",IF({read}="","{_NONE}",{read}))'
            sheet.formula(column, f"={read}", _NONE if value is None else value, look)
        sheet.formula(9, *self._verdict(block, row), "indented")
        place = f"(ROW({ours})-{spot.top + 1})*{block.width}+COLUMN({ours})-{spot.left + 1}"
        sheet.formula(10, f"=MIN(IF({differs},{place},{last}))", last, is_array=True)

    def _differs(self, block: Block, ours: str, theirs: str) -> str:
        if block.labels:
            return f'IF(ISTEXT({ours}),{ours}<>{theirs},{theirs}<>"{_NONE}")'
        if block.has_tie:
            return f"ISNUMBER({ours})<>ISNUMBER({theirs})"
        apart = f"{ours}<>{theirs}"
        if block.body is not None:
            apart = f"ABS({ours}-{theirs})>1E-9*ABS({theirs})+{block.allowed:.2G}"
        one_missing = f"ISNUMBER({ours})<>ISNUMBER({theirs})"
        if block.shown is None and block.home and self.layout.blocks.loops.get(block.home.name):
            # A working in a recurrence has no value where the model does not use it.
            one_missing = f"ISNUMBER({ours})>ISNUMBER({theirs})"
        return f"IF(ISNUMBER({ours})*ISNUMBER({theirs}),{apart},{one_missing})"

    def _faults(self, block: Block, ours: str, theirs: str, row: int) -> str | None:
        """How many cells are wrong in themselves, whatever the inputs are."""
        kind = _kind(block)
        if kind == "input":
            is_valid = f"ISNUMBER({ours})"
            if block.labels:
                labels = self.layout.where(self.layout.blocks.texts_of(block.labels))
                is_valid = f"ISNUMBER(MATCH({ours},{labels},0))"
            is_gap = block.may_be_blank or np.isnan(block.values).any()
            return f"SUM(IF({is_valid},0,{f'IF(ISBLANK({ours}),0,1)' if is_gap else 1}))"
        if kind == "pasted":
            return f"IF({_CHANGED}>0,D{row},0)"
        if kind == "equation":
            is_off = f"IF(ISNUMBER({ours}),ABS({ours})>{block.allowed:.2G},ISNUMBER({theirs}))"
            return f"SUM(IF({is_off},1,0))"
        if block.body is not None and block.shown and block.shown.checked:
            return f"SUM(IF(ISERROR({ours}),1,0))"
        return None

    def _verdict(self, block: Block, row: int) -> tuple[str, str]:
        """The formula, and what it says as long as nothing is changed."""
        moved = f'IF({_CHANGED}>0,"has moved with the inputs","{ALARM}: it differs from pdsl")'
        fault, unlike, well = {
            "input": ("empty, or of the wrong kind", '"changed"', "as in pdsl"),
            "fixed": ("", f'"{ALARM}: the workbook does NOT follow this change"', "as in pdsl"),
            "pasted": ("pasted, and may be out of date", moved, "pasted from pdsl"),
            "root": ("", '"changed: see its equation"', "pasted from pdsl"),
            "equation": ("the root no longer solves it", '"solved"', "solved"),
            "requirement": ("broken", moved, "holds"),
            "formula": ("it gives an error", moved, "agrees"),
        }[_kind(block)]
        well = "a rounding tie, so only what it serves is compared" if block.has_tie else well
        text = f'IF(E{row}>0,{unlike},"{well}")'
        return "=" + (f'IF(F{row}>0,"{ALARM}: {fault}",{text})' if fault else text), well
