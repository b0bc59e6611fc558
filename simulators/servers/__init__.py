"""Servers that put a simulated machine on the wire. They share no code with the drivers."""

from contextlib import AbstractAsyncContextManager
from typing import Any

from leadzero.simulators.mailbox import Mailbox
from leadzero.simulators.servers.modbus import serve_modbus, serve_modbus_rtu
from leadzero.simulators.servers.wire import Wire

__all__ = ["Wire", "serve_modbus", "serve_modbus_rtu", "serve_opcua"]


def serve_opcua(
    mailbox: Mailbox, port: int = 0, host: str = "127.0.0.1", **options: Any
) -> AbstractAsyncContextManager[dict[str, Any]]:
    """See simulators.servers.opcua, which is slow to import."""
    from leadzero.simulators.servers.opcua import serve

    return serve(mailbox, port, host, **options)
