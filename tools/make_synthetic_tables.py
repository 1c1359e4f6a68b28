"""Writes the library's synthetic mortality tables and scenario set into stdlib/data.

The figures are invented. The layouts are those of the Society of Actuaries' files and of De
Nederlandsche Bank's scenario workbook, so that a model can be pointed at the real ones.
"""

import csv
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from openpyxl import Workbook

DATA = Path(__file__).parent.parent / "stdlib" / "data"
SEXES = {"Males": 5e-6, "Females": 3.2e-6}

Rows = Iterable[Sequence[object]]


def makeham(age: int, b: float) -> float:
    hazard = 0.00022 + b * 1.124**age * 0.124 / np.log(1.124)
    return 1.0 if age == 120 else round(min(float(-np.expm1(-hazard)), 0.5), 6)


def write_workbook(name: str, sheets: Mapping[str, Rows]) -> None:
    book = Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(DATA / name)


def write_csv(name: str, rows: Rows) -> None:
    with (DATA / name).open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream, lineterminator="\n").writerows(rows)


def table_heading(number: int, kind: str, axes: Mapping[str, range]) -> Rows:
    lead = "Row, Column (if applicable)->"
    return [
        [],
        ["Table # ", number],
        ["Table Description:", f"Synthetic {kind} rates"],
        ["Scaling Factor:", 0],
        ["Data Type:", "Floating Point"],
        [f"{lead}id:", *axes],
        [f"{lead}AxisName:", *axes],
        [f"{lead}MinScaleValue:", *(labels[0] for labels in axes.values())],
        [f"{lead}MaxScaleValue:", *(labels[-1] for labels in axes.values())],
        [f"{lead}Increment:", *(1 for _ in axes)],
        [],
    ]


def select_table() -> Rows:
    issue_ages, durations, ages = range(25, 91), range(1, 6), range(25, 121)
    yield ["Table Name:", "Synthetic select and ultimate table: invented, and not for use"]
    yield ["Table Identity:", 0]
    yield from table_heading(1, "select", {"Age": issue_ages, "Duration": durations})
    yield ["Row\\Column", *durations]
    for age in issue_ages:
        yield [age, *(f"{makeham(age + d - 1, 5e-6) * (0.4 + d / 10):.6f}" for d in durations)]
    yield from table_heading(2, "ultimate", {"Age": ages})
    yield ["Row\\Column", 1]
    yield from ([age, f"{makeham(age, 5e-6):.6f}"] for age in ages)


def base_table() -> Rows:
    yield from (["Synthetic rates for 2014: invented, and not for use"], [])
    yield [None, None, None, "Males", None, None, "Females"]
    yield [None, "Age", *[None, "Employee", "Healthy Annuitant"] * 2]
    for age in range(18, 121):
        row: list[object] = [None, age]
        for b in SEXES.values():
            row += [None, makeham(age, 0.7 * b) if age <= 80 else None]
            row += [makeham(age, b) if age >= 50 else None]
        yield row


def improvement_scale(sex: str, recent: float) -> Rows:
    years = range(2005, 2031)
    yield from ([f"Synthetic scale, {sex}: invented, and not for use"], [], [])
    yield [None, "Age", *years[:-1], f"{years[-1]}+"]
    for age in range(20, 121):
        rates = np.interp(years, [2010, 2030], [recent, 0.01]) * np.interp(age, [85, 115], [1, 0])
        yield [None, "≤ 20" if age == 20 else age, *rates.round(4).tolist()]


def deaths_and_exposures() -> Rows:
    """Poisson deaths from a Lee-Carter model whose k falls by 0.6 a year, give or take 0.5."""
    random = np.random.default_rng(1)
    ages, years = np.arange(60, 90), np.arange(1995, 2025)
    b = np.linspace(1.5, 0.5, len(ages)) / len(ages)
    k = np.cumsum(random.normal(-0.6, 0.5, len(years)))
    yield ["year", "age", "deaths", "exposure"]
    for year, level in zip(years, k, strict=True):
        exposure = np.round(60_000 * np.exp(-(((ages - 60) / 22) ** 2)))
        deaths = random.poisson(exposure * np.exp(-4.6 + 0.1 * (ages - 60) + b * level))
        yield from ([year, *row] for row in zip(ages, deaths, exposure.astype(int), strict=True))


def scenario_set(paths: int = 200, years: int = 45) -> dict[str, Rows]:
    """Three AR(1) states: a slow and a fast part of the short rate, and expected inflation."""
    random = np.random.default_rng(2)
    speed, sd = np.array([0.04, 0.4, 0.3]), np.array([0.005, 0.006, 0.006])
    states = np.zeros((years + 1, paths, 3))
    for year in range(years):
        states[year + 1] = states[year] * np.exp(-speed) + sd * random.normal(size=(paths, 3))
    terms = np.arange(1, 101)[:, None]
    psi = np.expm1(-speed * terms) / speed * [1, 1, 0.3]
    level = np.interp(range(101), [0, 5], [0.025, 0.027])
    phi = -terms * (level - 0.006 * np.exp(-terms / 8))
    cash = np.exp(-phi[0, :years, None] - states[:-1] @ psi[0])
    equities = (cash + 0.04) * random.lognormal(-(0.16**2) / 2, 0.16, cash.shape) - 1
    inflation = 0.02 + states[:-1, :, 2] + random.normal(0, 0.006, cash.shape)
    blocks = {f"{n + 1}_Toestandsvariabele_{n + 1}": states[:, :, n].T.round(4) for n in range(3)}
    blocks["4_Aandelenrendement"] = equities.T.round(3)
    blocks["6_Prijsinflatie_NL"] = inflation.T.round(4)
    blocks["7_Renteparameter_phi_N"] = phi.round(6)
    blocks["8_Renteparameter_Psi_N"] = psi.round(6)
    notice = [["Synthetic scenarios: invented, not De Nederlandsche Bank's, and not for use"]]
    return {"Synthetic": notice} | {title: block.tolist() for title, block in blocks.items()}


if __name__ == "__main__":
    write_csv("synthetic_select_table.csv", select_table())
    write_csv("synthetic_deaths.csv", deaths_and_exposures())
    write_workbook("synthetic_base_table.xlsx", {"Total Dataset": base_table()})
    scales = {"Males": 0.02, "Females": 0.016}
    write_workbook("synthetic_scale.xlsx", {s: improvement_scale(s, r) for s, r in scales.items()})
    write_workbook("synthetic_scenarios.xlsx", scenario_set())
