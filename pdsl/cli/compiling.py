"""`pdsl compile`."""

import click

from pdsl.cli import options
from pdsl.cli.messages import tell
from pdsl.ir.members.shares import as_run
from pdsl.ir.printer import print_program
from pdsl.ir.program import Program
from pdsl.ir.stages import plan_stages
from pdsl.kernels import source_of
from pdsl.runtime.outcomes import needs_of_run
from pdsl.runtime.results import Options


@click.command("compile")
@click.argument("file")
@click.option("--emit", type=click.Choice(["ir", "python"]), default="ir", help="What to print.")
@click.option("--scenario", default="base", metavar="NAME")
@options.changing
def compile_(
    file: str, emit: str, scenario: str, set: tuple[str, ...], data: dict[str, str], strict: bool
) -> None:
    """Print a model's equations, or its kernels."""
    job = options.open_model(file).prepare([scenario], Options(set, strict=strict), data)
    tell(job.notes)
    (program,) = job.programs
    print(print_program(program) if emit == "ir" else _kernels(program), end="")


def _kernels(program: Program) -> str:
    plan = plan_stages(program, needs_of_run(program, Options()))
    parts = ["# The assumptions. They are plain arithmetic, so a run works them out in NumPy."]
    parts.append(source_of(plan.assumptions))
    kernels = [kernel for stage in plan.kernel_stages for kernel in as_run(program, stage)]
    for number, (what, stage) in enumerate(kernels, 1):
        parts += [f"\n# Kernel {number}: {what}.", source_of(stage)]
    return "\n".join(parts)
