"""Serves the pages and the API, and ends in good order."""

import asyncio
import gc
import logging
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

from leadzero.controller.config.quantities import printable
from leadzero.controller.console.guard import Access, Guard
from leadzero.controller.console.shop import Shop
from leadzero.controller.errors import InputError


def listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except (OSError, UnicodeError, TypeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(
            f"The console cannot listen on {host}, port {port} ({cause}). Give another --port or --host."
        ) from None
    # Accepted sockets inherit this. asyncio sets it only on those that it has made itself.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _configure(shop: Shop, access: Access) -> uvicorn.Config:
    from fastapi import FastAPI

    from leadzero.controller.console.api import make_api
    from leadzero.controller.console.pages.routes import add_pages

    app = FastAPI(openapi_url=None)
    app.mount("/api/v1", make_api(shop))
    add_pages(app, shop)
    logging.basicConfig(format="leadzero: %(message)s")
    return uvicorn.Config(
        Guard(app, access),
        log_config=None,
        access_log=False,
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=2,
    )


class ConsoleServer(uvicorn.Server):
    """NiceGUI allows one in a process."""

    def __init__(self, shop: Shop, access: Access, listener: socket.socket) -> None:
        super().__init__(_configure(shop, access))
        self._shop, self._listener = shop, listener
        self._address = listener.getsockname()[:2]

    def serve_until_ended(self) -> None:
        asyncio.run(self.serve([self._listener]))

    def end(self) -> None:
        """From a signal's handler or any thread. The machine stops first."""
        if not self.should_exit:
            self.should_exit = True
            # The interrupted code may hold the very lock that stopping needs.
            threading.Thread(target=self._shop.machine.close).start()

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        # Else each full collection walks all that was imported, and holds up every thread meanwhile.
        gc.freeze()
        # While a page is built, a run waits this long for the interpreter after each read or write.
        sys.setswitchinterval(0.0005)
        self._shop.start()
        host, port = self._address
        host = socket.gethostname() if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
        simulated = " Its machine and gauge are simulated." if self._shop.demo else ""
        print(f"The console is at http://{host}:{port}/", flush=True)
        for problem in self._shop.equipment.problems.values():
            print(f"leadzero: {printable(problem)}", file=sys.stderr)
        print(f"Open that in a browser.{simulated} Ctrl-C stops any run, and ends.", file=sys.stderr)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        # The pages and the event stream stay up until they have been told how the run ended.
        was_running = self._shop.machine.busy
        await asyncio.to_thread(self._shop.close)
        if was_running and (run := self._shop.machine.run) and run.message:
            print(f"leadzero: {run.message}", file=sys.stderr)
        self._drop_closing_pages()
        await super().shutdown(sockets)

    def _drop_closing_pages(self) -> None:
        """uvicorn fails on a web socket that has already begun to close, as when a tab was just closed."""
        for connection in list(self.server_state.connections):
            state = getattr(getattr(connection, "conn", None), "state", None)
            if getattr(state, "name", "") in ("CLOSING", "CLOSED"):
                connection.shutdown = connection.transport.close  # type: ignore[method-assign]

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """The caller turns them into `end`. With uvicorn's own, a second Ctrl-C would cut the stop short."""
        yield
