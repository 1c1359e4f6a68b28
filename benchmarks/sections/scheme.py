"""A defined-benefit scheme, valued and projected, against a warm run of tyel.pen."""

from collections.abc import Iterator
from functools import partial

from benchmarks.findings import Figure, Finding, Table, at_most, seconds
from benchmarks.processes import ROOT, Bench, command, python

_YARDSTICK = "tyel.pen"


def scheme(bench: Bench) -> Iterator[Finding]:
    members, paths = bench.sized(100_000, 2_000), bench.sized(5_000, 100)
    cache, census = bench.empty_cache(), bench.folder / "census.csv"
    python(cache, ROOT / "tools" / "make_census.py", str(members), census)
    runs = {
        _YARDSTICK: (_YARDSTICK,),
        f"db_valuation.pen, {members:,} members": ("db_valuation.pen", f"--data=member={census}"),
        f"db_projection.pen, {paths:,} paths of 30 years": (
            "db_projection.pen",
            f"--paths={paths}",
        ),
    }
    jobs = {name: partial(command, cache, "run", *arguments) for name, arguments in runs.items()}
    cold = {name: job() for name, job in jobs.items()}
    warm = bench.medians(jobs, 3)
    rows = [(name, seconds(cold[name]), seconds(warm[name])) for name in jobs]
    yield Table("A defined-benefit scheme", ("", "cold start", "warm start"), rows)
    for name in list(jobs)[1:]:
        ratio = warm[name] / warm[_YARDSTICK]
        yield Figure((name,), (seconds(cold[name]), seconds(warm[name]), f"{ratio:.1f}×"))
        yield at_most(f"{name}: time against a warm run of {_YARDSTICK}", 10, ratio, "×")
