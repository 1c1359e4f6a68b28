"""How time and memory grow with the paths, the members and the size of the model."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.findings import Figure, Finding, Table, at_most, megabytes, seconds
from benchmarks.processes import ROOT, Bench, command, once, python

_ABOUT_TEN = 11
_FLAT = 1.25


def _tenfold(
    bench: Bench, title: str, runs: dict[int, tuple[object, ...]]
) -> tuple[Table, list[float], list[float]]:
    """The warm time and the peak memory of `pdsl run`, with the arguments for each size."""
    cache = bench.empty_cache()
    once(cache, "command", "run", *runs[min(runs)])
    times, peaks = [], []
    for arguments in runs.values():
        replies = [once(cache, "command", "run", *arguments) for _ in range(bench.sized(3, 1))]
        times.append(median(reply.since_launch for reply in replies))
        peaks.append(median(float(reply.peak_bytes) for reply in replies))
    rows = zip(
        (f"{size:,}" for size in runs), map(seconds, times), map(megabytes, peaks), strict=True
    )
    return Table(title, ("", "warm start", "peak memory"), list(rows)), times, peaks


def paths(bench: Bench) -> Iterator[Finding]:
    few = bench.sized(2_000_000, 100_000)
    file = ROOT / "stdlib" / "tyel.pen"
    runs: dict[int, tuple[object, ...]] = {n: (file, "--paths", n) for n in (few, 10 * few)}
    table, _, peaks = _tenfold(bench, "Paths of tyel.pen", runs)
    yield table
    yield Figure((f"`pdsl run tyel.pen --paths {10 * few}`",), tuple(table.rows[1][1:]))
    yield at_most(f"memory for {10 * few:,} paths", 1, peaks[1] / 1e9, " GB")
    yield at_most(f"the same against {few:,} paths", _FLAT, peaks[1] / peaks[0], "×")


def census(bench: Bench) -> Iterator[Finding]:
    few = bench.sized(100_000, 5_000)
    runs: dict[int, tuple[object, ...]] = {}
    for size in few, 10 * few:
        file = bench.folder / f"members_{size}.csv"
        python(bench.folder, "tools/make_members.py", str(size), file)
        runs[size] = "examples/closed_fund.pen", "--data", f"data/synthetic_members.csv={file}"
    table, times, peaks = _tenfold(bench, "Members of closed_fund.pen", runs)
    yield table
    yield at_most(f"closed_fund.pen with {few:,} members", 10, times[0], " s")
    yield at_most("ten times the members: time", _ABOUT_TEN, times[1] / times[0], "×")
    yield at_most("ten times the members: memory", _ABOUT_TEN, peaks[1] / peaks[0], "×")


def _write_model(file: Path, quantities: int) -> None:
    """A chain of funds, of five quantities each, in which each fund reads the one before."""
    lines = ["time 2025..2054", "random r ~ normal(5%, 10%)", "let cover_0 = 1"]
    for n in range(1, quantities // 5 + 1):
        lines += [
            f"param rate_{n} = {3 + n % 7 / 10}%",
            f"stock fund_{n} = {100 + n}",
            f"flow income_{n} to fund_{n} = r * fund_{n}",
            f"flow pensions_{n} from fund_{n} = rate_{n} * fund_{n} * min(cover_{n - 1}, 1.2)",
            f"let cover_{n} = if fund_{n} > 0 then fund_{n} / {100 + n} else 0",
        ]
    lines.append(f"output cover_{quantities // 5}")
    file.write_text("\n".join(lines) + "\n", encoding="utf-8")


def quantities(bench: Bench) -> Iterator[Finding]:
    few = bench.sized(200, 20)
    times = []
    for size in few, 10 * few:
        file, cache = bench.folder / f"quantities_{size}.pen", bench.empty_cache()
        _write_model(file, size)
        run = partial(command, cache, "run", file)
        times.append((size, run(), bench.medians({size: run}, 3)[size]))
    rows = [(f"{size:,}", seconds(cold), seconds(warm)) for size, cold, warm in times]
    yield Table("Quantities in a model", ("", "cold start", "warm start"), rows)
    for column, name in (1, "cold"), (2, "warm"):
        ratio = times[1][column] / times[0][column]
        yield at_most(f"ten times the quantities: {name} start", _ABOUT_TEN, ratio, "×")
