"""How long large data files take to read, against pandas in a process of its own."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.findings import Finding, Table, at_most, seconds
from benchmarks.processes import Bench, command, python

_MEMBERS = """\
dim sex = female, male
dim member = read("{file}", value = "id")
data sex_of[member]: sex = read("{file}", member = "id", value = "sex")
data months_old[member] = read("{file}", member = "id")
data spouse_gap[member] = read("{file}", member = "id")
data pension[member] = read("{file}", member = "id")
let paid = sum(pension * (months_old + spouse_gap) over member where sex_of == female)
output paid
"""
_SCENARIOS = """\
time 2025..2124
paths {paths}
random rate ~ scenarios("{file}")
output rate
"""


def _members(file: Path, count: int, *, has_text_ids: bool) -> str:
    import pandas as pd

    random, ids = np.random.default_rng(1), np.arange(1, count + 1)
    columns = {
        "id": [f"M{number:07}" for number in ids] if has_text_ids else ids,
        "sex": random.choice(["female", "male"], count),
        "months_old": random.integers(240, 1200, count),
        "spouse_gap": random.integers(-5, 6, count),
        "pension": random.uniform(1_000, 50_000, count).round(2),
    }
    pd.DataFrame(columns).to_csv(file, index=False)
    return _MEMBERS.format(file=file.name)


def _scenarios(file: Path, paths: int) -> str:
    import xlsxwriter

    rates = np.random.default_rng(1).normal(0.04, 0.15, (paths, 100))
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["path", *range(2025, 2125)])
        for path, row in enumerate(rates.tolist(), 1):
            sheet.write_row(path, 0, [path, *row])
    return _SCENARIOS.format(file=file.name, paths=paths)


def reading(bench: Bench) -> Iterator[Finding]:
    members, paths = bench.sized(1_000_000, 1_000), bench.sized(10_000, 20)
    cases = [
        (
            f"CSV of {members:,} members",
            "numbered.csv",
            1.5,
            7,
            partial(_members, count=members, has_text_ids=False),
        ),
        (
            "the same with identifiers of text",
            "named.csv",
            1.5,
            7,
            partial(_members, count=members, has_text_ids=True),
        ),
        (
            f"sheet of {paths:,} paths by 100 years",
            "paths.xlsx",
            0.35,
            3,
            partial(_scenarios, paths=paths),
        ),
    ]
    cache, rows, targets = bench.empty_cache(), [], []
    for title, name, most, runs, write in cases:
        file, model = bench.folder / name, bench.folder / f"{name}.pen"
        model.write_text(write(file), encoding="utf-8")
        call = (
            "read_csv(sys.argv[1])"
            if file.suffix == ".csv"
            else "read_excel(sys.argv[1], engine='openpyxl')"
        )
        jobs = {
            "pdsl": partial(command, cache, "check", model),
            "pandas": partial(_pandas, cache, call, file),
        }
        times = bench.medians(jobs, runs)
        rows.append((title, seconds(times["pdsl"]), seconds(times["pandas"])))
        ratio = times["pdsl"] / times["pandas"]
        targets.append(at_most(f"`pdsl check` against pandas, {title}", most, ratio, "×"))
    yield Table("Reading data, as a whole process", ("", "`pdsl check`", "pandas"), rows)
    yield from targets


def _pandas(cache: Path, call: str, file: Path) -> float:
    return python(cache, "-c", f"import sys, pandas; pandas.{call}", file)[0]
