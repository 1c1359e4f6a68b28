"""Words for what went wrong. Only a text that does not parse loads the `detectors`."""

from pdsl.syntax.mistakes.dates import doubtful_date
from pdsl.syntax.mistakes.habits import spreadsheet_call
from pdsl.syntax.mistakes.numbers import doubtful_comma
from pdsl.syntax.mistakes.scene import Scene

__all__ = ["Scene", "doubtful_comma", "doubtful_date", "spreadsheet_call"]
