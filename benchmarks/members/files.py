"""Writes a valuation's folder: the model, and its made-up members."""

import shutil
from pathlib import Path

import numpy as np
import pyarrow
from pyarrow import csv

MODELS = "pensions", "assurances"


def write(model: str, members: int, parent: Path) -> Path:
    """Returns the model's file."""
    folder = parent / f"{model}_{members}"
    folder.mkdir()
    random, numbers = np.random.default_rng(2030), np.arange(1, members + 1)
    if model == "pensions":
        columns = {
            "number": np.char.add("P", np.char.zfill(numbers.astype(str), 7)),
            "sex": np.where(random.random(members) < 0.5, "female", "male"),
            "age_in_months": random.integers(25 * 12, 100 * 12, members),
            "partner_older_by": random.integers(-8, 9, members),
            "yearly_pension": random.lognormal(9.5, 0.6, members).round(2),
        }
    else:
        columns = {
            "number": numbers,
            "age_at_start": random.integers(18, 66, members),
            "term": random.choice([10, 15, 20], members),
            "cover": 1000 * random.integers(20, 900, members),
        }
    options = csv.WriteOptions(quoting_style="none")
    csv.write_csv(pyarrow.table(columns), folder / f"{model}.csv", options)
    return Path(shutil.copy(Path(__file__).with_name(f"{model}.pen"), folder))
