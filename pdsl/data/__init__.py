"""Users' files, as arrays labelled by a model's dimensions.

`formats` turns bytes into grids and tables, and `cells` says what one cell means. `detect` finds
the table and the request's rows and columns in it, and `extract` makes the arrays. All along, an
`Account` gives every cell a role and collects the doubts.
"""

from pdsl.data.files import Files
from pdsl.data.origin import Frame, Origin
from pdsl.data.request import Figures, Fill, Labels, Provenance, Request, ScenarioSet, Share

__all__ = [
    "Figures",
    "Files",
    "Fill",
    "Frame",
    "Labels",
    "Origin",
    "Provenance",
    "Request",
    "ScenarioSet",
    "Share",
]
