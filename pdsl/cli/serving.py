"""`pdsl lsp`."""

import click


@click.command()
# Some editors add this of their own accord.
@click.option("--stdio", is_flag=True, hidden=True, expose_value=False)
def lsp() -> int:
    """Serve an editor with errors, hover, completion and renaming."""
    from pdsl.lsp.server import serve

    return serve()
