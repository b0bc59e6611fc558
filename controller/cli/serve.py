"""`leadzero serve`."""

from pathlib import Path
from typing import Annotated

import typer

from leadzero.controller.cli.common import StoreOption
from leadzero.controller.cli.interrupts import on_interrupt
from leadzero.controller.cli.output import never_waiting

app = typer.Typer()


@app.command("serve")
def serve(
    config: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A rig file or a station file. Repeat it for more stations."),
    ] = None,
    parts: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="A folder of part files to choose from.")
    ] = None,
    demo: Annotated[bool, typer.Option("--demo", help="Use a simulated grinder and gauge.")] = False,
    host: Annotated[
        str, typer.Option(help="The address to listen on. Any but loopback needs a token.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The TCP port. 0 takes a free one.")] = 8080,
    token: Annotated[
        str | None,
        typer.Option(envvar="LEADZERO_TOKEN", help="What browsers and programs must give to get in."),
    ] = None,
    allow_host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A further name by which this PC is reached.")
    ] = None,
    store: StoreOption = None,
    folder: Annotated[
        Path | None,
        typer.Option(
            "--folder", metavar="FOLDER", help="Where the set-up is kept. Else the working directory."
        ),
    ] = None,
) -> None:
    """Serve the web console: capture, gauge stations, solvers, records and the HTTP API."""
    from leadzero.controller.console.guard import make_access
    from leadzero.controller.console.server import ConsoleServer, listen
    from leadzero.controller.console.shop import open_shop

    access = make_access(host, token, allow_host or ())
    with (
        listen(host, port) as listener,
        open_shop(config or (), parts, store, demo=demo, folder=folder) as shop,
    ):
        server = ConsoleServer(shop, access, listener)
        # For good, so that a second Ctrl-C cuts nothing short.
        on_interrupt(server.end)
        # The pages do not need the terminal, so they outlive a lost stdout.
        with never_waiting(lambda: None):
            server.serve_until_ended()
    raise KeyboardInterrupt
