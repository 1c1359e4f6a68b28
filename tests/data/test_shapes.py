"""A known table, saved in many shapes and among decoys.

Only two outcomes are right: the table's own figures, or a message that names a decoy.
"""

import csv
import io
from dataclasses import dataclass, field

import numpy as np
import pytest
from hypothesis import HealthCheck, assume, example, given, note, settings
from hypothesis import strategies as st

from pdsl.data import Files
from pdsl.data.formats import delimited
from pdsl.diagnostics import PdslError
from tests.data.samples import workbook
from tests.data.support import dim, doubts, request

PROPERTY = settings(
    max_examples=300,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
TOTALS = ["Total", "Eindtotaal", "Razem", "Összesen", "合計", "Σύνολο"]
AGES = ["{}", "{} years", "{} ans", "{} lat", "{}歳"]
FORMATS = ["commas", "semicolons", "tabs", "sheet"]
TABLE_DECOYS = [
    *("", "row numbers", "last label", "scale", "other table", "list", "sum"),
    *("table right below", "block", "titled block", "fused digit"),
]


@dataclass
class Draft:
    """Rows of cells. `harms` has the text of each decoy that may change the figures."""

    rows: list[list]
    harms: list[str] = field(default_factory=list)

    def add_column(self, position, heading, cells):
        for row, cell in zip(self.rows, [heading, *cells], strict=True):
            row.insert(position if position >= 0 else len(row), cell)

    def saved(self, form, title, margin, footnote):
        rows = [*[[title], []] * bool(title), *self.rows, *[[], [footnote]] * bool(footnote)]
        if form == "sheet":
            return workbook(corner=(1 + margin, 1 + margin), Data=rows)
        text = io.StringIO()
        writer = csv.writer(text, delimiter={"commas": ",", "semicolons": ";", "tabs": "\t"}[form])
        mark = "," if form == "semicolons" else "."
        for row in rows:
            cells = [f"{c:.2f}".replace(".", mark) if isinstance(c, float) else c for c in row]
            writer.writerow([""] * margin + cells if cells else [])
        return text.getvalue()


def figures(count):
    cents = st.integers(10_000, 99_999).map(lambda cents: cents / 100)
    return st.lists(cents, min_size=count, max_size=count, unique=True)


SURROUNDINGS = st.tuples(
    st.sampled_from(FORMATS),
    st.sampled_from(["", "Table 3", "Väestö iän mukaan"]),
    st.integers(0, 2),
    st.sampled_from(["", "Source: made up", "Toutes les données sont inventées"]),
)


def judge(read, expected, harms):
    try:
        found, notes = read()
    except PdslError as refusal:
        found, notes = None, refusal.diagnostics
    said = " ".join(each.message for each in notes)
    if found is None or np.shape(found) != np.shape(expected) or not np.allclose(found, expected):
        assert any(harm in said for harm in harms), (found, said)


@PROPERTY
@given(
    values=figures(12),
    around=SURROUNDINGS,
    is_wide=st.booleans(),
    age=st.sampled_from(AGES),
    total=st.sampled_from(["", *TOTALS]),
    decoy=st.sampled_from(TABLE_DECOYS),
    fill=st.sampled_from(["", "hold", "linear hold"]),
)
def test_a_table_by_age_and_duration(folder, values, around, is_wide, age, total, decoy, fill):
    table, ages = np.reshape(values, (4, 3)), [age.format(each) for each in (1, 2, 3, 4)]
    durations = [1, 2, "Slutlig" if decoy == "last label" else 3]
    by_age = list(zip(ages, table.tolist(), strict=True))
    by_age += [(total, table.sum(axis=0).tolist())] if total else []
    if is_wide:
        draft = Draft([["age", *durations], *([label, *row] for label, row in by_age)])
    else:
        rows = [[a, d, v] for a, row in by_age for d, v in zip(durations, row, strict=True)]
        draft = Draft([["age", "duration", "x"], *rows])
    count, expected = len(draft.rows) - 1, table
    if decoy == "last label":
        draft.harms = ["Slutlig"]
    elif decoy == "row numbers":
        draft.add_column(0, "", range(1, count + 1))
    elif decoy == "list":
        draft.add_column(1, "options", (["1,2", "3"] * count)[:count])
    elif decoy == "sum" and is_wide:
        draft.add_column(-1, "Ogółem", [sum(row[1:]) for row in draft.rows[1:]])
    elif decoy == "other table":
        draft.rows += [[], ["term", "rate"], [1, 0.25], [2, 0.75]]
    elif decoy == "table right below":
        width = len(draft.rows[0])
        draft.rows += [["Laufzeit", *"abc"][:width], [7] * width, [8] * width]
        draft.harms = ["Laufzeit"]
    elif decoy.endswith("block"):
        # The last two ages are those of another table, and must not be taken in silence.
        at = 3 if is_wide else 7
        draft.rows[at:at] = [[], ["Kobiety"], *[draft.rows[0]] * (decoy == "block")]
        expected, draft.harms = table[:2], ["Kobiety"]
    elif decoy == "fused digit" and age == "{}":
        for row in draft.rows:
            row[0] = "21" if row[0] == "2" else row[0]
        draft.harms = ["`21`"]
    elif decoy == "scale":
        around, expected = (around[0], "Osoby (1000)", *around[2:]), table * 1000
        draft.harms = ["1000"]
    content = draft.saved(*around)
    note(content)

    def read():
        found = folder.figures(content, dim("age", 1, 2, 3, 4), dim("duration", 1, 2, 3), fill=fill)
        return found.values, found.provenance.notes

    judge(read, expected, draft.harms)


@PROPERTY
@given(
    pensions=st.integers(3, 6).flatmap(figures),
    around=SURROUNDINGS,
    ids=st.sampled_from(["{}", "M{:03}", "Member No {}"]),
    total=st.sampled_from(["", *TOTALS]),
    is_head_count=st.booleans(),
    decoy=st.sampled_from(["", "row numbers", "unit", "month"]),
)
def test_a_list_of_members(folder, pensions, around, ids, total, is_head_count, decoy):
    rows = [[ids.format(101 + at), "Aho", pension] for at, pension in enumerate(pensions)]
    if total:
        rows.append([*([len(rows), total] if is_head_count else [total, ""]), sum(pensions)])
    draft = Draft([["id", "name", "pension"], *rows], [f"`{len(pensions)}`"] * is_head_count)
    if decoy == "row numbers":
        draft.add_column(0, "", range(len(rows)))
    elif decoy == "month":
        draft.add_column(2, "since", ["03.1998"] * len(rows))
    elif decoy == "unit":
        draft.rows[0][2] = "Årspension"
        for row in rows:
            row[2] = f"{row[2]:.0f} spänn"
        draft.add_column(2, "Ålder", range(60, 60 + len(rows)))
        draft.harms.append("Årspension")
    content = draft.saved(*around)
    note(content)

    def read():
        files, path = Files(), folder.save(content)
        members = files.labels(path, request(name="id"))
        found = files.figures(path, request(dim("id", *members.labels), name="pension"))
        return found.values, members.provenance.notes + found.provenance.notes

    judge(read, pensions, draft.harms)


@settings(PROPERTY, max_examples=100)
@given(
    pensions=figures(9),
    sizes=st.lists(st.integers(2, 3), min_size=1, max_size=3),
    around=SURROUNDINGS,
    summary=st.sampled_from([sum, np.mean, max, min]),
    total=st.sampled_from(TOTALS),
    heads_first=st.booleans(),
)
def test_a_pivot_table(folder, pensions, sizes, around, summary, total, heads_first):
    names = ["Aho", "Berg", "Cruz", "Dvořák", "Ek", "Fazekas", "Gómez", "Horák", "Ito"]
    members, rows = list(zip(names, pensions, strict=True))[: sum(sizes)], []
    for group, end, size in zip(["Nord", "Süd", "Ost"], np.cumsum(sizes), sizes, strict=False):
        own = members[end - size : end]
        head = [(group, float(summary([x for _, x in own])))] * (len(sizes) > 1)
        rows += head + own if heads_first else own + head
    assume(len(members) > 3)
    rows.append((total, float(summary([x for _, x in members]))))
    content = Draft([["id", "pension"], *map(list, rows)]).saved(*around)
    note(content)
    found = folder.listing(content, name="id")
    said = " ".join(each.message for each in found.provenance.notes)
    assert found.labels == tuple(names[: len(members)]) or "W503" in doubts(found), said


ODD_CELLS = [
    "",
    " 7 ",
    "1.300",
    "2,5",
    '"2,5"',
    '"a\nb"',
    '"1" x',
    '="07"',
    "5 %",
    "nan",
    "1e999",
    "ä",
]


@settings(PROPERTY, max_examples=60)
@given(
    separator=st.sampled_from([",", ";", "\t"]),
    ids=st.sampled_from(["{}", "M{:04}", "Ö{}"]),
    title=st.sampled_from(["", "Members\n\n", "Members;of;the;fund,as,they,are\n"]),
    ending=st.sampled_from(["", "\n", "\n\nSource: us\n"]),
    edits=st.lists(
        st.tuples(st.integers(0, 499), st.integers(0, 2), st.sampled_from(ODD_CELLS)), max_size=2
    ),
)
@example(";", "{}", "", "", [(250, 0, ""), (250, 1, ""), (250, 2, "")])
def test_a_long_text_reads_as_a_short_one(folder, separator, ids, title, ending, edits):
    rows = [[ids.format(at * 7 % 500), "ab"[at % 2], str(at)] for at in range(500)]
    for row, position, cell in edits:
        rows[row][position] = cell
    lines = map(separator.join, [["id", "kind", "x"], *rows])
    path = folder.save(title + "\n".join(lines) + ending)

    def outcome(bulk):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(delimited, "_BULK", bulk)
            try:
                files = Files()
                members = files.labels(path, request(name="id"))
                found = files.figures(path, request(dim("id", *members.labels), fill="blank"))
            except PdslError as refusal:
                return str(refusal)
        return members, found.values.tobytes(), found.provenance, found.place((400,))

    assert outcome(0) == outcome(10**9)
