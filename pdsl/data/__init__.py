"""Users' files, as arrays labelled by a model's dimensions.

`formats` turns bytes into grids and tables, and `cells` says what one cell means. `detect` finds
the table and the request's rows and columns in it, and `extract` makes the arrays. All along, an
`Account` gives every cell a role and collects the doubts.
"""

from pdsl.data.files import Files
from pdsl.data.options import has_use_for
from pdsl.data.request import (
    DateOrder,
    Figures,
    Fill,
    Labels,
    Provenance,
    Request,
    ScenarioSet,
    Share,
)
from pdsl.data.sources import DataSource, Frame

__all__ = [
    "DataSource",
    "DateOrder",
    "Figures",
    "Files",
    "Fill",
    "Frame",
    "Labels",
    "Provenance",
    "Request",
    "ScenarioSet",
    "Share",
    "has_use_for",
]
