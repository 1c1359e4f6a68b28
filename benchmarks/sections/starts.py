"""How long a command takes from the prompt, with the cache full and empty."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import count

from benchmarks.findings import Finding, Table, Target, at_most, seconds
from benchmarks.processes import PDSL, ROOT, Bench, command, python

_FORMULA = "= investment_return * fund"
_IMPORTS = '`python -c "import numpy"`'
_FIRST = "first `pdsl run tyel.pen`, with an empty cache"
_EDITED = "the first run after editing a formula"
_WARM = "warm `pdsl run tyel.pen`"
_CHANGED = "the same after changing a value"
_CHECK = "`pdsl check tyel.pen`"


def start(bench: Bench) -> Iterator[Finding]:
    cache, file, edits = bench.empty_cache(), bench.folder / "edited.pen", count(1)
    text = (ROOT / "stdlib" / "tyel.pen").read_text(encoding="utf-8")

    def run_edited(old: str, new: str) -> float:
        assert old in text
        file.write_text(text.replace(old, new), encoding="utf-8")
        return command(cache, "run", file)

    command(cache, "run", "tyel.pen")
    compiling = {
        _FIRST: lambda: command(bench.empty_cache(), "run", "tyel.pen"),
        _EDITED: lambda: run_edited(_FORMULA, _FORMULA + " * 0.999" * next(edits)),
    }
    brief: dict[str, Callable[[], float]] = {
        _WARM: lambda: command(cache, "run", "tyel.pen"),
        _CHANGED: lambda: run_edited("= 272 bn", f"= {272 + next(edits)} bn"),
        _CHECK: lambda: command(cache, "check", "tyel.pen"),
        _IMPORTS: lambda: python(cache, "-c", "import numpy")[0],
    }
    times = bench.medians(compiling, 5) | bench.medians(brief, 25)
    yield Table("Start-up", ("", "time"), [(name, seconds(time)) for name, time in times.items()])
    yield at_most(_FIRST, 5, times[_FIRST], " s")
    yield at_most(_EDITED, 3, times[_EDITED], " s")
    yield at_most(f"{_WARM}, against {_IMPORTS}", 3, times[_WARM] / times[_IMPORTS], "×")
    yield at_most(_CHANGED, 3, times[_CHANGED] / times[_IMPORTS], "×")
    yield at_most(_CHECK, 0.5, times[_CHECK], " s")
    imported = "numba" in python(cache, "-X", "importtime", *PDSL, "check", "tyel.pen")[1]
    yield Target(f"{_CHECK} imports numba", "no", "yes" if imported else "no", not imported)


def library(bench: Bench) -> Iterator[Finding]:
    """A part that needs inputs cannot run alone, and is timed within the models that use it."""
    files = [
        file.name
        for file in sorted((ROOT / "stdlib").glob("*.pen"))
        if "\ninput " not in file.read_text(encoding="utf-8")
    ]

    def cold(file: str) -> float:
        return command(bench.empty_cache(), "run", file)

    times = bench.medians({file: partial(cold, file) for file in files[: bench.sized(99, 2)]}, 1)
    slowest = sorted(times, key=times.__getitem__, reverse=True)
    rows = [(file, seconds(times[file])) for file in slowest[:5]]
    yield Table(f"The slowest of {len(times)} library models", ("", "cold start"), rows)
    yield at_most("the slowest library model, with an empty cache", 15, times[slowest[0]], " s")
