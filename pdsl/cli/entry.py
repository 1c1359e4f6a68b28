"""Finds the command, runs it, and turns whatever goes wrong into a message and a status."""

import contextlib
import errno
import importlib
import io
import os
import stat
import sys
from collections import Counter
from collections.abc import Sequence

import click

from pdsl.diagnostics import Diagnostic, PdslError, refuse_warnings, render
from pdsl.version import __version__

FAULT = 1
INTERRUPTED = 130

_COMMANDS = {
    "run": "running:run",
    "compare": "questions:compare",
    "sweep": "questions:sweep",
    "solve": "questions:solve",
    "sensitivity": "questions:sensitivity",
    "attribute": "questions:attribute",
    "explain": "questions:explain",
    "export": "exporting:export",
    "check": "checking:check",
    "test": "checking:test",
    "compile": "compiling:compile_",
    "list": "library:list_",
    "new": "library:new",
    "explore": "exploring:explore",
    "verify": "verifying:verify_",
    "fmt": "formatting:fmt",
    "lsp": "serving:lsp",
    "help": "helping:help_",
}
"""Where each command is, in the order of `--help`. Only the one that is called is imported."""


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module, name = _COMMANDS[cmd_name].split(":")
        command: click.Command = getattr(importlib.import_module(f"pdsl.cli.{module}"), name)
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, rest = super().resolve_command(ctx, args)
        if command is not None:
            _warn_of_repeats(command, ctx, rest)
        return name, command, rest


def _warn_of_repeats(command: click.Command, outer: click.Context, words: list[str]) -> None:
    """Of an option that takes one value, click keeps the last and says nothing."""
    context = click.Context(command, outer, resilient_parsing=True)
    values, _, order = command.make_parser(context).parse_args(list(words))
    warnings = [
        Diagnostic(
            "W705",
            f"`{option.opts[0]}` is given {count} times, and only the last counts: "
            f"`{values[str(option.name)]}`",
            None,
            f"`pdsl {command.name}` takes it once.",
        )
        for option, count in Counter(order).items()
        if count > 1 and isinstance(option, click.Option)
        if not (option.multiple or option.is_flag)
    ]
    if warnings:
        from pdsl.cli.messages import tell

        if values.get("strict"):
            refuse_warnings(warnings)
        tell(warnings)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="pdsl")
def pdsl() -> None:
    """A scenario language for pension actuaries. Start with `pdsl run tyel.pen`."""


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = _run(arguments)
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError as fault:
        return _cut_off(fault)
    return status


def _run(arguments: Sequence[str] | None) -> int:
    try:
        # Unexpanded, or on Windows `--set x=a*b` would be taken for a pattern of file names.
        with pdsl.make_context(
            "pdsl", list(sys.argv[1:] if arguments is None else arguments)
        ) as context:
            return int(pdsl.invoke(context) or 0)
    except click.exceptions.Exit as done:
        return done.exit_code
    except click.ClickException as wrong:
        wrong.show()
        return wrong.exit_code
    except PdslError as fault:
        from pdsl.cli.messages import tell

        tell(fault.diagnostics)
    except (KeyboardInterrupt, click.Abort):
        return _stopped()
    except MemoryError:
        remedy = "Report fewer cells, run fewer paths, or close other programs."
        print(render(Diagnostic("E901", "the memory has run out", None, remedy)), file=sys.stderr)
    except OSError:
        raise
    except Exception as fault:
        # Ctrl-C inside a wait can break its lock, and that fault then hides the Ctrl-C.
        if _follows_ctrl_c(fault):
            return _stopped()
        if os.environ.get("PDSL_DEBUG"):
            raise
        message = f"pdsl itself has a fault ({type(fault).__name__}: {fault})"
        remedy = "Please report it with the model. With PDSL_DEBUG=1 set, pdsl shows where."
        print(render(Diagnostic("E899", message, None, remedy)), file=sys.stderr)
    return FAULT


def _follows_ctrl_c(fault: BaseException | None) -> bool:
    while fault is not None and not isinstance(fault, KeyboardInterrupt):
        fault = fault.__context__
    return fault is not None


def _stopped() -> int:
    print("\nStopped.", file=sys.stderr)
    return INTERRUPTED


def _is_closed_pipe(fault: OSError) -> bool:
    # Windows gives EINVAL for it, but also for a bad file name and for some faults of a disk.
    if (sys.platform, fault.errno, fault.filename) == ("win32", errno.EINVAL, None):
        with contextlib.suppress(OSError, ValueError):
            return stat.S_ISFIFO(os.fstat(sys.stdout.fileno()).st_mode)
    return isinstance(fault, BrokenPipeError)


def _cut_off(fault: OSError) -> int:
    """A reader that has seen enough, as `head` has, is no fault. A full disk is."""
    is_harmless = _is_closed_pipe(fault)
    # What is still buffered would fail again as Python exits.
    with contextlib.suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if is_harmless:
        return 0
    where = f" for {fault.filename}" if fault.filename else ""
    message = f"the system refused to read or write{where}: {fault.strerror or fault}"
    with contextlib.suppress(OSError):
        print(render(Diagnostic("E898", message)), file=sys.stderr)
    return FAULT
