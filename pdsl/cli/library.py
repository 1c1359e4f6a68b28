"""`pdsl list` and `pdsl new`."""

import textwrap
from pathlib import Path

import click

from pdsl.cli.catalogue import Entry, Kind, subjects
from pdsl.diagnostics import did_you_mean, error, printable
from pdsl.folders import shipped

_STARTER = """\
model "A fund with conditional indexation"
time 2026..2050

param inflation = 2% range 0%..8%    "Yearly rise in prices"
param discount  = 4% range 0%..8%    "Interest on the liabilities"

random asset_return ~ normal(6%, 10%)

stock assets: EUR      = 1.2 bn
stock liabilities: EUR = 1 bn

let funding    = assets / liabilities
let indexation = inflation

rule freeze: if funding < 105% then indexation = 0

flow investment to assets        = asset_return * assets
flow growth     to liabilities   = (discount + indexation) * liabilities
flow pensions   from assets      = 35 mn * compound(indexation)
flow release    from liabilities = pensions

measure shortfall_risk = probability(funding < 100%)
output funding, shortfall_risk as %

expect funding at 2026 == 120%

scenario stagflation "High inflation, poor returns":
    set inflation = 5%
    set asset_return ~ normal(3%, 12%)
"""


def _library() -> dict[str, Path]:
    paths = sorted(shipped("stdlib").iterdir())
    return {path.name: path for path in paths if path.suffix in (".pen", ".md")}


_USES: dict[Kind, str] = {
    "Models": "pdsl run NAME, or pdsl new mine.pen --from NAME",
    "Parts": 'use "NAME" as part with ...',
    "Functions": 'use "NAME"',
}


def _wrapped(text: str, lead: str) -> str:
    return textwrap.fill(text, 80, initial_indent=lead, subsequent_indent=" " * len(lead))


def _print_names(group: list[Entry], kind: Kind) -> None:
    print(_wrapped("  ".join(entry.name for entry in group if entry.kind == kind), "    "))
    if others := [entry.name for entry in group if entry.kind != kind]:
        print(_wrapped("  ".join(others), "    built from "))


def _print_titles(group: list[Entry], kind: Kind, width: int) -> None:
    others = [entry for entry in group if entry.kind != kind]
    for entry in [*(entry for entry in group if entry.kind == kind), *others]:
        if entry in others[:1]:
            print("   built from")
        print(_wrapped(entry.title or ".", f"    {entry.name:{width}}  "))


@click.command("list")
@click.argument("word", default="")
@click.option("--titles", is_flag=True, help="Say what each file is.")
def list_(word: str, titles: bool) -> None:
    """List the standard library, or those of its subjects that mention a WORD."""
    groups = {
        subject: group
        for subject, group in subjects(shipped("stdlib")).items()
        if word.casefold()
        in " ".join([subject, *(f"{e.name} {e.title}" for e in group)]).casefold()
    }
    templates = [
        name
        for name in _library()
        if name.endswith(".md") and word.casefold() in f"report templates {name}"
    ]
    if not (groups or templates):
        message = f"nothing in the standard library mentions `{word}`"
        raise error("E205", message, None, "`pdsl list` shows what it has.")
    width = max((len(entry.name) for group in groups.values() for entry in group), default=0)
    for kind, use in _USES.items():
        # A subject stands under the first kind that it has.
        here = [subject for subject, group in groups.items() if any(e.kind == kind for e in group)]
        if not here:
            continue
        print(f"{kind} ({use})")
        for subject in here:
            print(f"  {subject}")
            if word or titles:
                _print_titles(groups.pop(subject), kind, width)
            else:
                _print_names(groups.pop(subject), kind)
        print()
    if templates:
        print("Report templates (pdsl run MODEL --report NAME, or pdsl new mine.md --from NAME)")
        print(_wrapped("  ".join(templates), "    "), end="\n\n")
    if not (word or titles):
        print("To see what each file is, add --titles, or a word: pdsl list mortality")
    print(printable(f"They are in {shipped('stdlib')}"))


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--from", "origin", metavar="NAME", help="Copy a library model or report template.")
def new(file: Path, origin: str | None) -> None:
    """Start a new model or report template."""
    text, library, suffix = _STARTER, _library(), ".pen"
    if origin is not None:
        names = [origin] if origin.endswith((".pen", ".md")) else [f"{origin}.pen", f"{origin}.md"]
        name = next((each for each in names if each in library), names[0])
        if name not in library:
            remedy = did_you_mean(name, library, "`pdsl list` shows what it has.")
            raise error("E205", f"the standard library has no `{name}`", None, remedy)
        text, suffix = library[name].read_text(encoding="utf-8"), library[name].suffix
    file = file if file.suffix or not file.name else file.with_suffix(suffix)
    try:
        with file.open("x", encoding="utf-8") as stream:
            stream.write(text)
    except FileExistsError:
        raise error("E897", f"`{file}` exists already", None, "Choose another name.") from None
    use = "Fill it in with: pdsl run MODEL --report" if suffix == ".md" else "Run it with: pdsl run"
    print(printable(f"Wrote {file}. {use} {file}"))
