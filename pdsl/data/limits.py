"""How much a data file may hold. docs/data-files.md states the same figures."""

from pdsl.diagnostics import error

FILE_BYTES = 500_000_000
UNPACKED_BYTES = 1_000_000_000  # The Dutch central bank's scenario workbook has about 550 million.
CELLS = 50_000_000
COLUMNS = 20_000
WORKBOOK_CELLS = 10_000_000


def enforce(amount: int, limit: int, subject: str, unit: str) -> None:
    if amount > limit:
        raise error(
            "E515",
            f"{subject} has more than {limit:,} {unit}, which is the limit",
            remedy="Keep only the rows and columns that the model needs, or split the file.",
        )
