__version__ = "0.2.0"

ARITHMETIC = "2"
"""Raised by each change that may move the last digits of a result. Run records hold it."""
