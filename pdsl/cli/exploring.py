"""`pdsl explore`."""

import contextlib
import webbrowser
from typing import Any

import click

from pdsl.cli import options
from pdsl.cli.messages import say
from pdsl.semantics import BASE


@click.command()
@click.argument("file")
@click.option("--scenario", default=BASE, metavar="NAME", help="Start with this instead of `base`.")
@options.changing
@options.simulating
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=0,
    metavar="N",
    help="The page's port. Any free one if left out.",
)
@click.option("--no-browser", is_flag=True, help="Only print the page's address.")
def explore(
    file: str, scenario: str, data: dict[str, str], port: int, no_browser: bool, **given: Any
) -> None:
    """Open a page on which sliders move the parameters."""
    from pdsl.explore import Explorer
    from pdsl.explore.server import PageServer, listen
    from pdsl.runtime.pools import in_background, open_pool
    from pdsl.runtime.simulation import Simulator

    # A wrong name ends the command, while the model's own errors are shown on the page.
    options.open_model(file).core.layers(scenario)
    chosen = options.options_of(**given)
    with listen(port) as listener, open_pool(chosen.threads, chosen.cluster) as pool:
        explorer = Explorer(file, chosen, data, Simulator(chosen.engine, pool))
        server = PageServer(explorer, scenario, listener)
        with contextlib.suppress(KeyboardInterrupt):
            print(server.address, flush=True)
            say("The page is at this address. Press Ctrl-C here to stop.")
            if not no_browser:
                in_background(lambda: webbrowser.open(server.address))
            server.serve_until_stopped()
    say("Stopped.")
