"""Identifiers for generated code. They are plain ASCII, whatever the model calls things."""

import keyword
import re
import unicodedata
from collections.abc import Hashable
from functools import lru_cache

from pdsl.ir.nodes import EXACT_OPERATIONS, OPERATIONS

MATHS = tuple(name for name in OPERATIONS if name not in EXACT_OPERATIONS)

VOCABULARY = frozenset(
    {
        *MATHS,
        *("Cells", "Integers", "Lanes", "Numbers", "Rows", "Tables", "INFINITY", "POISON"),
        *("blocks_for", "broadcast", "cancelled", "ceil", "cell", "choose"),
        *("columns", "draw", "first_fault", "floor", "gather", "inside", "maximum", "minimum"),
        *("number", "only_if", "part_of", "path_numbers", "poisoned_by", "slot", "sqrt"),
        *("advanced", "bracket", "root_of", "searching", "trial", "sorted_order", "with_key"),
        *("own_part", "pooled_max", "pooled_min", "pooled_product", "pooled_sum"),
    }
)
"""What generated code may import from `pdsl.kernels.dialect`."""

_FIXED = (
    *("kernel", "numbers", "integers", "tables", "work", "stop", "buffer", "stride", "first"),
    *("count", "block", "done", "path", "out", "faults", "faulty", "abs", "range", "int", "float"),
)
_MAX_LENGTH = 40


class Names:
    def __init__(self) -> None:
        self._taken = {*VOCABULARY, *_FIXED, *keyword.kwlist}
        self._repeats: dict[str, int] = {}
        self._given: dict[Hashable, str] = {}

    def fresh(self, text: str) -> str:
        name = stem = _identifier(text)
        while name in self._taken:
            self._repeats[stem] = self._repeats.get(stem, 1) + 1
            name = f"{stem}_{self._repeats[stem]}"
        self._taken.add(name)
        return name

    def of(self, thing: Hashable, text: str) -> str:
        """The same name each time for the same thing."""
        if thing not in self._given:
            self._given[thing] = self.fresh(text)
        return self._given[thing]


@lru_cache(maxsize=1 << 14)
def _identifier(text: str) -> str:
    # The serial numbers in the compiler's own names would tie the source to the order of lines.
    text = re.sub(r"(?<=[# ])\d+", "", text)
    spelt = "".join(map(_spelling, unicodedata.normalize("NFKD", text)))
    name = "_".join(re.findall("[A-Za-z0-9]+", spelt))[:_MAX_LENGTH]
    return name if name[:1].isalpha() else f"x{name}"


def _spelling(character: str) -> str:
    if character.isascii():
        return character
    description = unicodedata.name(character, "")
    return description.split()[-1].lower() if description.startswith("GREEK") else ""
