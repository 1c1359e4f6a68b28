"""A small census with every kind of member, and short ways to run the db_ models on one."""

import numpy as np

import pdsl

HEADINGS = "id,status,sex,born,joined,salary,pension,spouse_born\n"
CENSUS = """\
young,active,female,2000-02-29,2023-09-01,31000,,
middle,active,male,1973-08-17,1999-04-12,58000,{earned},1977-01-30
last_year,active,female,1962-05-20,2010-01-01,44000,{earned},1958-11-02
late,active,male,1959-03-03,1990-07-01,61000,{earned},
new,active,male,1986-12-31,2026-12-31,40000,,
left,deferred,female,1980-06-06,2005-01-01,,3200,
overdue,deferred,male,1960-10-10,,,5100,1962-02-02
wed,pensioner,male,1951-01-25,,,18000,1963-07-14
widow,pensioner,female,1919-04-01,,,7000,
"""


def census(folder, rows, name="census.csv"):
    (folder / name).write_text(HEADINGS + rows, encoding="utf-8")
    return folder / name


def run(file, model="db_valuation.pen", closing=None, **options):
    data = {"member": file} | ({"closing_member": closing} if closing else {})
    return pdsl.load(model).run(data=data, engine="reference", **options)


def figure(results, name):
    return np.squeeze(results.series(name).statistics["mean"])


def warnings(results):
    return [note.message for note in results.notes if note.severity == "warning"]
