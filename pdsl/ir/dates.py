"""Dates as serial numbers. As in Excel, a serial counts the days since 30 December 1899."""

import datetime
import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

EPOCH = datetime.date(1899, 12, 30)
_NUMPY_EPOCH = np.datetime64(EPOCH)
_MONTHS_TO_1970 = 12 * 1970


def serial_of(date: datetime.date) -> float:
    return float(date.toordinal() - EPOCH.toordinal())


def first_days(months: ArrayLike) -> NDArray[np.float64]:
    """The serial of the first day of some months, each counted as 12 * year + month - 1."""
    starts = (np.asarray(months, dtype=np.int64) - _MONTHS_TO_1970).astype("datetime64[M]")
    return np.asarray(starts.astype("datetime64[D]") - _NUMPY_EPOCH).astype(np.float64)


def month_of(serial: float) -> int:
    """The month that holds a serial, counted likewise."""
    return int(_day(serial).astype("datetime64[M]").astype(np.int64)) + _MONTHS_TO_1970


def _day(serial: float) -> np.datetime64:
    return _NUMPY_EPOCH + np.timedelta64(math.floor(serial + 1e-9), "D")


def iso_text(serial: float) -> str:
    """The day that holds a serial, as 2026-06-30."""
    if not abs(serial) < 1e9:
        return f"{serial:g}"
    return str(_day(serial))
