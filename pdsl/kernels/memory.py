"""The limit on a kernel's working memory, and what to do about a model that is past it."""

from pdsl.diagnostics import error
from pdsl.ir.engine import LANES, Stage
from pdsl.ir.graph import names_read, needed_by
from pdsl.ir.program import Quantity, quantities_in
from pdsl.ir.sizes import Extent
from pdsl.kernels.arguments import Arguments

MAX_BYTES = 8_000_000_000


def check_memory(stage: Stage, arguments: Arguments) -> None:
    sizes = [(quantity.size, quantity) for quantity in stage.yields]
    cell_bytes = 8 * (LANES if stage.per_path else 1)
    needed = (arguments.cells + sum(size for size, _ in sizes)) * cell_bytes
    if needed <= MAX_BYTES:
        return
    kept, largest = max([*sizes, *filter(None, [arguments.largest])], key=lambda pair: pair[0])
    extent = Extent.of(largest)
    remedy = extent.shortening(needed / MAX_BYTES)
    if better := _without_keeping(largest, stage):
        remedy = f"{better} Or {remedy[0].lower()}{remedy[1:]}"
    if stage.per_path:
        remedy += " Fewer paths would not help."
    raise error(
        "E901",
        f"the model needs {needed / 1e9:,.1f} GB of memory, and the limit is "
        f"{MAX_BYTES / 1e9:.0f} GB: {extent}, and takes {kept * cell_bytes / 1e9:,.1f} GB",
        largest.span,
        remedy,
    )


def _without_keeping(quantity: Quantity, stage: Stage) -> str:
    if stage.per_path and quantity in stage.yields:
        return "Each of its cells is summed up across the paths: report a total of it instead."
    # Only a plain formula can move: not a stock, a draw, a recurrence or what a rule changes.
    own = {each.name: each for each in quantities_in(stage.schedule)}
    everything = own | {each.name: each for each in stage.reads}
    versions = [q for q in everything.values() if q.owner == quantity.owner and q.origin.is_version]
    if quantity.role != "let" or len(versions) > 1:
        return ""
    outside = everything.keys() - own.keys()
    if quantity.name in needed_by(names_read(quantity.body), own, outside):
        return ""
    return f"Write the formula of `{quantity.owner}` where it is used, and it need not be kept."
