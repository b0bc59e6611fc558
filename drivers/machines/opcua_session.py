"""One OPC UA session: opening it, asking through it, and always closing it."""

import asyncio
import logging
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any, TypeVar

from asyncua import ua
from asyncua.client.client import Client
from asyncua.client.ua_client import UaClientState
from asyncua.ua.uaerrors import UaStatusCodeError

from leadzero.drivers.errors import MachineFault, NoReply
from leadzero.drivers.machines.faults import HELD_UP_S, lost, printable, unreachable
from leadzero.drivers.machines.opcua_security import Security, encrypted_policy, refusal_of_plain

T = TypeVar("T")

# A control has five or ten sessions: one that a dead PC left behind must soon be freed.
_SESSION_S = 60
_NEVER_S = 1e6
_CLOSE_S = 1.0
_GONE = ("BadSession", "BadSecureChannel", "BadConnection", "BadTimeout", "BadShutdown", "BadServerHalted")

# Faults are raised with their remedies; asyncua's own tracebacks would only hide them.
logging.getLogger("asyncua").addHandler(logging.NullHandler())
# At DEBUG it logs each request whole, and this one holds the password.
logging.getLogger("asyncua.client.ua_client.UASocketProtocol").addFilter(
    lambda record: not any(isinstance(arg, ua.ActivateSessionRequest) for arg in record.args or ())
)


class OpcuaSession:
    """Nothing is resent, and a session that has once failed to answer is not used again."""

    def __init__(self, url: str, security: Security, timeout: float) -> None:
        # The deadlines are ours: asyncua's watchdog would drop the connection after any pause of a second.
        self.client = Client(url, timeout=timeout + 30, watchdog_intervall=_NEVER_S, auto_reconnect=False)
        self.client.name = self.client.description = "leadzero"
        self.client.product_uri = "urn:leadzero"
        self.client.application_uri = security.identity.uri if security.identity else "urn:leadzero:client"
        self.client.session_timeout = _SESSION_S * 1000
        self._url = url
        self._security = security
        self._timeout = timeout
        self._failed = False
        self._last_used = 0.0
        self._pending: dict[asyncio.Task[Any], float] = {}

    async def open(self, seconds: float) -> None:
        client, security = self.client, self._security
        endpoints: list[ua.EndpointDescription] = []

        async def connect() -> None:
            if security.identity:
                endpoints.extend(await client.connect_and_get_server_endpoints())
                policy: Any = encrypted_policy(endpoints, security.identity, security.pin)
                client.security_policy = policy
                client.uaclient.set_security(policy)
            if security.user:
                client.set_user(security.user)
                client.set_password(security.password or "")
            await client.connect()

        # In a task of its own, since asyncua can swallow a cancellation, or turn it into another error.
        connecting = asyncio.create_task(connect())
        try:
            async with asyncio.timeout(seconds):
                await asyncio.wait([connecting])
            connecting.result()
        except BaseException as error:
            if isinstance(error, asyncio.CancelledError):
                # A session that is cut off half open cannot be closed, and a control has few.
                await asyncio.wait([connecting], timeout=_CLOSE_S)
            while connecting.cancel():
                await asyncio.wait([connecting], timeout=HELD_UP_S)
            with suppress(asyncio.CancelledError):
                connecting.exception()  # It is no news that it failed.
            await self.close()
            if isinstance(error, MachineFault) or not isinstance(error, Exception):
                raise
            raise await self._explain(error, bool(endpoints)) from None
        self._last_used = asyncio.get_running_loop().time()

    def usable(self, *, urgent: bool = False) -> bool:
        """An urgent request does not wait behind one that looks stuck."""
        now = asyncio.get_running_loop().time()
        if urgent and any(now - since > self._timeout / 2 for since in self._pending.values()):
            return False
        expiring = now - self._last_used > 0.75 * self.client.session_timeout / 1000
        return not (self._failed or expiring) and self.client.uaclient.state is UaClientState.CONNECTED

    async def ask(self, request: Coroutine[Any, Any, T], seconds: float | None = None) -> T:
        seconds = seconds or self._timeout
        task = asyncio.create_task(request)
        self._pending[task] = self._last_used = asyncio.get_running_loop().time()
        task.add_done_callback(self._finished)
        await asyncio.wait([task], timeout=seconds)
        if not task.done():
            await asyncio.wait([task], timeout=HELD_UP_S)
        if not task.done():
            self._failed = True
            raise NoReply(
                f"The machine at {self._url} did not answer in {seconds:g} s.",
                "Check the cable and the control. If it is only slow, raise `timeout` under [machine].",
            )
        error = None if task.cancelled() else task.exception()
        if isinstance(error, UaStatusCodeError) and not _status(error).startswith(_GONE):
            raise MachineFault(
                f"The machine refused a request ({_status(error)}).",
                "Check on the control that this user has the right to read and write these variables.",
            )
        if error or task.cancelled():
            self._failed = True
            raise lost(self._url)
        return task.result()

    async def close(self) -> None:
        self._failed = True
        client = self.client
        try:
            with suppress(Exception):
                async with asyncio.timeout(_CLOSE_S):
                    await client.close_session()
                    await client.close_secure_channel()
        finally:
            if (protocol := client.uaclient.protocol) and protocol.transport:
                protocol.transport.close()
            client.disconnect_socket()
            for task in self._pending:
                task.cancel()
        await asyncio.sleep(0)

    def _finished(self, task: asyncio.Task[Any]) -> None:
        del self._pending[task]
        with suppress(asyncio.CancelledError):
            task.exception()  # Its caller may be gone.

    async def _explain(self, error: Exception, discovered: bool) -> MachineFault:
        status, security = _status(error), self._security
        if status in ("BadTooManySessions", "BadMaxConnectionsReached", "BadTcpServerTooBusy"):
            return MachineFault(
                f"The machine has no OPC UA session free ({status}).",
                "Close another program that is connected to it, or wait for a dead session to expire.",
            )
        if status.startswith(("BadUserAccess", "BadIdentityToken", "BadUserSignature")):
            if security.user:
                return MachineFault(
                    f"The machine refused the login of user {printable(security.user)} ({status}).",
                    "Check `user` and the password, and that the user is set up on the control.",
                )
            return MachineFault(
                f"The machine wants a login ({status}).",
                "Set `user` and `password_env` or `password_file` under [machine].",
            )
        # Some servers refuse an unknown certificate by hanging up.
        hung_up = discovered and isinstance(error, ConnectionError)
        if security.identity and (status.startswith(("BadCertificate", "BadSecurityChecks")) or hung_up):
            return MachineFault(
                f"The machine does not trust this PC's certificate ({status or 'it hung up'}).",
                f"Trust it on the control, where it is now among the rejected ones, or import "
                f"{security.identity.path}. Check the control's date too.",
            )
        if not (security.identity or isinstance(error, TimeoutError)) and (
            refusal := refusal_of_plain(await self._endpoints())
        ):
            return refusal
        if isinstance(error, OSError | UnicodeError) and type(error) is not ConnectionError:
            return unreachable(self._url, error)
        return MachineFault(
            f"No OPC UA session could be opened at {self._url} ({status or printable(error)}).",
            "Check that `url` names the control's OPC UA port, and the security settings on both sides.",
        )

    async def _endpoints(self) -> list[ua.EndpointDescription]:
        with suppress(Exception):
            async with asyncio.timeout(2 * self._timeout):
                return await Client(self._url).connect_and_get_server_endpoints()
        return []


def _status(error: BaseException) -> str:
    return ua.StatusCode(error.code).name if isinstance(error, UaStatusCodeError) else ""
