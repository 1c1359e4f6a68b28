"""Whether a dimension's numbers measure something, as ages do, or only identify members."""

import numpy as np

from pdsl.data.account import Account
from pdsl.data.cells.matching import CALENDAR
from pdsl.data.cells.words import fold, mentions_age
from pdsl.data.detect.layout import Layout
from pdsl.data.extract.placement import Placement
from pdsl.data.formats.table import Column
from pdsl.data.request import Request
from pdsl.ir.nodes import Dim
from pdsl.patterns import regex

_MEMBER = "(?:ids?|member|policy|person|employee|pensioner)"
_MENTIONS_MEMBERS = regex(rf"\b{_MEMBER}\b")
_NAMES_MEMBERS = regex(rf"^{_MEMBER}(?: ?(?:id|no\.?|nr\.?|number))?$")
_NUMBERING = regex(rf"\b(?:{_MEMBER}|no|nr|nro|code|key)\b|n[uú]m(?:ber|mer|ero)|numéro|#")
_MEASURE = regex(
    r"year|quarter|month|period|\bterm|durat|maturit|tenor|horizon|born|cohort|service|seniority"
    r"|salary|income|time|^[txn]$|jahr|jaar|vuosi|\bår\b|année|año|dauer|laufzeit|duur|looptijd"
    r"|kesto|durée|duraci|plazo"
)
_TO = "(?:to|until|bis|tot|t/m|hasta|jusqu'à)"
_UPPER_END = regex(rf"\b(?:up to|max|maximum|upper)\b|^{_TO}\b|\b{_TO}$")


def _names(dim: Dim, layout: Layout) -> list[str]:
    headings = [key.heading for matcher, key in layout.down.items() if matcher.dim.name == dim.name]
    return [fold(name) for name in (dim.name, *headings)]


def _is_named_as_measure(names: list[str]) -> bool:
    return any(mentions_age(name) or _MEASURE.search(name) for name in names)


def fillable(request: Request, layout: Layout) -> list[str]:
    """The numeric dimensions, but for those that evidently list members."""

    def lists_members(dim: Dim) -> bool:
        names = _names(dim, layout)
        pattern = _MENTIONS_MEMBERS if dim.name in request.listed else _NAMES_MEMBERS
        return any(map(pattern.search, names)) and not _is_named_as_measure(names)

    numeric = (dim for dim in request.dims if dim.is_numeric and dim.name != request.by_row)
    return [dim.name for dim in numeric if not lists_members(dim)]


def doubt_measure(placement: Placement, layout: Layout, account: Account) -> None:
    """Cells have been filled along a dimension, so something must show that it is a measure."""
    dim, key = placement.dim, placement.column
    names = _names(dim, layout)
    is_step = "step" in account.request.fill and not placement.odd
    if key and is_step and _UPPER_END.search(fold(key.heading)):
        account.doubt(
            "W509",
            f"{account.table.name}, column {key.title}: the labels may end their bands, but "
            '`fill = "step"` holds each figure from its label upwards',
            "If they do, write each as in `up to 25`, or give the first label of each band.",
        )
    if key is None or _is_named_as_measure(names):
        return
    if named := next((column for column in layout.unused if _names_each(key, column)), None):
        ground = f"each of its labels has a text of its own in column {named.title}"
    elif dim.name in account.request.listed:
        ground = "its labels come from a file"
    elif any(map(_NUMBERING.search, names)) or not _is_scale(placement):
        ground = "nothing shows that its labels measure something"
    else:
        return
    account.doubt(
        "W508",
        f"{account.table.name}, column {key.title}: gaps are filled along `{dim.name}`, "
        f"which may only identify members: {ground}",
        'If it does, complete the file, or write `fill = "blank"`. If it is a measure, as an age '
        "is, say so with `# accept W508: the reason`.",
    )


def _names_each(key: Column, column: Column) -> bool:
    if column.holds_numbers or column.blank.any():
        return False
    return np.array_equal(column.numbering, key.numbering)


def _is_scale(placement: Placement) -> bool:
    """Whether the labels are years, fractions or bands, or the file has only some as anchors."""
    labels, keys = placement.label_keys, placement.keys[~np.isnan(placement.keys)]
    are_years = CALENDAR.start <= labels.min() and labels.max() < CALENDAR.stop
    has_bands = any(match.years for match in placement.odd.values())
    steps = set(np.diff(np.sort(keys)).tolist())
    is_grid = len(keys) > 2 and len(steps) == 1 and min(steps) > (placement.dim.spacing or np.inf)
    is_sparse = 2 * np.count_nonzero(placement.inside) < len(labels)
    return bool(are_years or (labels % 1).any() or has_bands or is_grid or is_sparse)
