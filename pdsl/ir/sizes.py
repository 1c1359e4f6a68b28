"""What takes the room, in the words of a message about a limit."""

import math
from collections.abc import Sequence

from pdsl.ir.nodes import Dim
from pdsl.ir.program import Origin, Quantity
from pdsl.structs import dataclass


@dataclass(frozen=True)
class Extent:
    """A quantity's dimensions, under the name that the user knows it by."""

    origin: Origin
    dims: Sequence[Dim]

    @staticmethod
    def of(quantity: Quantity) -> "Extent":
        return Extent(quantity.origin, [axis.dim for axis in quantity.axes])

    @property
    def name(self) -> str:
        owner = self.origin.owner
        if not owner:
            return "this formula"
        is_whole = self.origin.is_version or self.origin.role in ("figures", "file")
        return f"`{owner}`" if is_whole else f"a part of `{owner}`"

    def shortening(self, times: float) -> str:
        """The remedy for a model that is so many times too large."""
        dims = [dim for dim in self.dims if not dim.is_time]
        longest = max(dims, key=lambda dim: dim.size, default=None)
        if longest is None or longest.size < times:
            return "Use fewer dimensions, or fewer steps."
        fitting = int(longest.size / times)
        return f"Shorten `{longest.name}` to about {fitting:,} labels, as by grouping them."

    def __str__(self) -> str:
        cells = math.prod(dim.size for dim in self.dims)
        sizes = (f"{d.size:,} steps" if d.is_time else f"{d.size:,} `{d.name}`" for d in self.dims)
        if not self.dims:
            return f"{self.name} is one cell"
        return f"{self.name} has {cells:,} cells ({' × '.join(sizes)})"
