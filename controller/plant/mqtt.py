"""One connection to an MQTT 5 broker, for asyncio. It never reconnects: its owner makes a new one."""

import asyncio
import os
import ssl
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Self

from paho.mqtt.client import Client, MQTTMessage, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from leadzero.controller.config.station import BrokerSection
from leadzero.controller.errors import InputError
from leadzero.drivers.errors import DeviceFault

_KEEPALIVE_S = 15
_ANSWER_S = 20.0
_SESSION_S = 7 * 24 * 3600
_IN_FLIGHT = 2000


class BrokerDown(DeviceFault):
    """The broker cannot be reached now."""


class BrokerRefusal(BrokerDown):
    """The broker, or its certificate, is not as the file says. Waiting is unlikely to help."""


class _TidySocket(ssl.SSLSocket):
    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:
            self.close()  # paho drops it unclosed.
            raise


def tls_context(broker: BrokerSection) -> ssl.SSLContext | None:
    if not broker.tls:
        return None
    try:
        context = ssl.create_default_context(cafile=broker.ca_file)
    except (OSError, ValueError) as error:
        raise InputError(
            f"broker.ca_file: {broker.ca_file} cannot be read as a certificate ({error}). "
            "Give the PEM file of the authority that signed the broker's."
        ) from None
    context.sslsocket_class = _TidySocket
    return context


class Connection:
    """Use in `async with`. `lasting` asks the broker to keep messages while this client is away.

    `wake` is set when it fails, or when messages have `arrived`.
    """

    def __init__(
        self,
        broker: BrokerSection,
        tls: ssl.SSLContext | None,
        client_id: str,
        wake: asyncio.Event,
        *,
        will: tuple[str, str] | None = None,
        lasting: bool = False,
    ) -> None:
        self._broker, self._wake, self._lasting = broker, wake, lasting
        self._inbox: list[MQTTMessage] = []
        self._inbox_lock = threading.Lock()
        self._loop = asyncio.get_running_loop()
        self._connected: asyncio.Future[None] = self._loop.create_future()
        self._answers: dict[int, asyncio.Future[None]] = {0: self._connected}
        self._closing = threading.Event()
        self._closed = asyncio.Event()
        self.failure: BrokerDown | None = None

        client = self._client = Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            protocol=MQTTv5,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        if tls:
            client.tls_set_context(tls)
        if broker.username:
            given = broker.password.get_secret_value() if broker.password else None
            client.username_pw_set(broker.username, given or os.environ.get("LEADZERO_BROKER_PASSWORD"))
        if will:
            client.will_set(*will, qos=1, retain=True)
        client.on_connect = lambda _, __, ___, code, ____: self._soon(self._answered, 0, code)
        client.on_publish = lambda _, __, mid, code, ___: self._soon(self._answered, mid, code)
        client.on_subscribe = lambda _, __, mid, codes, ___: self._soon(self._answered, mid, codes[0])
        client.on_message = lambda _, __, message: self._arrive(message)
        client.on_disconnect = lambda *_: self._soon(self._fail, self._down("closed the connection"))

    async def __aenter__(self) -> Self:
        # A thread of its own: a name that does not resolve must hold up neither the gauges nor the exit.
        threading.Thread(target=self._serve, args=(self._client,), name="mqtt", daemon=True).start()
        try:
            await self.wait([self._connected])
        except BaseException:
            self._closing.set()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        self._closing.set()
        with suppress(TimeoutError):
            async with asyncio.timeout(2):
                await self._closed.wait()

    def publish(self, topic: str, payload: str, *, retain: bool = False) -> "asyncio.Future[None]":
        """At QoS 1. Pass the result to `wait`."""
        return self._expect(self._client.publish(topic, payload, qos=1, retain=retain).mid)

    async def subscribe(self, topic: str) -> None:
        await self.wait([self._expect(self._client.subscribe(topic, qos=1)[1])])

    @contextmanager
    def arrived(self) -> Iterator[list[MQTTMessage]]:
        """The messages so far, which are acknowledged if the block ends well.

        No more are read meanwhile: two busy threads spend much of their time passing Python's lock.
        """
        with self._inbox_lock:
            messages, self._inbox = self._inbox, []
            yield messages
            for message in messages:
                self._client.ack(message.mid, message.qos)

    async def wait(self, answers: "list[asyncio.Future[None]]") -> None:
        """Until the broker has taken them all. Raises BrokerDown."""
        if answers and not self.failure and (await asyncio.wait(answers, timeout=_ANSWER_S))[1]:
            self._fail(self._down("does not answer"))
        if self.failure:
            raise self.failure

    def _arrive(self, message: MQTTMessage) -> None:
        # Waking the loop for each message of a flood would cost more than storing it.
        with self._inbox_lock:
            self._inbox.append(message)
            if len(self._inbox) == 1:
                self._soon(self._wake.set)

    def _expect(self, mid: int | None) -> "asyncio.Future[None]":
        answer = self._answers[mid or 0] = self._loop.create_future()
        return answer

    def _answered(self, mid: int, code: ReasonCode) -> None:
        if code.is_failure:
            self._fail(
                BrokerRefusal(
                    f"The broker {self._broker.url} refuses {'a topic' if mid else 'the login'} ({code}).",
                    "Check username, password and prefix under [broker], and that it speaks MQTT 5.",
                )
            )
        elif answer := self._answers.pop(mid, None):
            answer.set_result(None)

    def _fail(self, failure: BrokerDown) -> None:
        self.failure = self.failure or failure
        while self._answers:
            self._answers.popitem()[1].set_result(None)
        self._wake.set()

    def _down(self, what: str) -> BrokerDown:
        remedy = "Check that it runs, and that url has its port and the right one of mqtt and mqtts."
        return BrokerDown(f"The broker {self._broker.url} {what}.", remedy)

    def _soon(self, callback: Callable[..., None], *args: Any) -> None:
        with suppress(RuntimeError):  # The loop has closed.
            self._loop.call_soon_threadsafe(callback, *args)

    def _serve(self, client: Client) -> None:
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.ReceiveMaximum = _IN_FLIGHT
        properties.SessionExpiryInterval = _SESSION_S if self._lasting else 0
        try:
            client.connect(
                *self._broker.address, _KEEPALIVE_S, clean_start=not self._lasting, properties=properties
            )
            client.loop_start()
            self._closing.wait()
            client.disconnect()
            client.loop_stop()
        except ssl.SSLCertVerificationError as error:
            cause = f"The certificate of {self._broker.url} is not trusted ({error.verify_message})."
            remedy = "Give ca_file under [broker], and use a host name that is in the certificate."
            self._soon(self._fail, BrokerRefusal(cause, remedy))
        except OSError as error:
            self._soon(self._fail, self._down(f"cannot be reached ({error.strerror or error})"))
        finally:
            # The client closes its sockets when it is dropped, which these callbacks would put off.
            client.on_connect = client.on_publish = client.on_subscribe = None
            client.on_message = client.on_disconnect = None
            self._soon(self._closed.set)
