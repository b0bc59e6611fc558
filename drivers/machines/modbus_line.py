"""One Modbus request at a time, sent once, over TCP or a serial line.

pymodbus frames and parses; the exchange is ours. Its client resends writes, queues a stop behind a stuck
read, hides why a connect failed, and on RTU takes a late reply for the next request's.
"""

import asyncio
import errno
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.transport.serialtransport import create_serial_connection

from leadzero.drivers.errors import MachineFault, NoReply
from leadzero.drivers.machines.faults import lost, printable, unreachable

_LONGEST_FRAME = 260
_STOP_WAITS_S = 0.2


@dataclass(frozen=True)
class TcpAddress:
    """`rtu` is for a gateway that passes the serial frames on unchanged."""

    host: str
    port: int
    rtu: bool = False

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


@dataclass(frozen=True)
class SerialAddress:
    port: str
    baud: int = 19200
    parity: str = "E"
    stop_bits: int = 1
    rtu = True

    def __str__(self) -> str:
        return f"{self.port} ({self.baud} 8{self.parity}{self.stop_bits})"


class _Connection(asyncio.Protocol):
    """Passes on each well-formed frame, and None when the connection ends."""

    def __init__(self, rtu: bool, deliver: Callable[[ModbusPDU | None], None]) -> None:
        self.framer = (FramerRTU if rtu else FramerSocket)(DecodePDU(False))
        self.transport: asyncio.Transport | None = None
        self.buffer = b""
        self.heard = False
        self.open = True
        self._deliver = deliver

    def data_received(self, data: bytes) -> None:
        self.heard = True
        self.buffer = (self.buffer + data)[-2 * _LONGEST_FRAME :]
        while self.open and self.buffer:
            try:
                used, reply = self.framer.handleFrame(self.buffer, 0, 0)
            except Exception:  # pymodbus raises several kinds on a damaged frame.
                used, reply = len(self.buffer), None
            self.buffer = self.buffer[used:]
            if reply is None:
                return
            self._deliver(reply)

    def connection_lost(self, exc: Exception | None) -> None:
        if self.open:
            self.open = False
            self._deliver(None)

    def close(self) -> None:
        self.open = False
        if self.transport:
            self.transport.abort()


class ModbusLine:
    """Connects when needed. An exchange that has begun runs to its end even if its caller is cancelled."""

    def __init__(self, address: TcpAddress | SerialAddress, unit_id: int, timeout: float) -> None:
        self.address = address
        self._unit_id = unit_id
        self._timeout = timeout
        self._connection: _Connection | None = None
        self._busy: asyncio.Task[ModbusPDU] | None = None
        self._awaited: tuple[ModbusPDU, asyncio.Future[ModbusPDU | None]] | None = None
        self._queue: list[object] = []
        self._changed = asyncio.Event()
        self._connecting = asyncio.Lock()
        self._transaction = 0
        self._reads_safe_at = 0.0

    async def connect(self, seconds: float) -> _Connection:
        if self._connection and self._connection.open:
            return self._connection
        self._drop()
        loop, at = asyncio.get_running_loop(), self.address
        connection = _Connection(at.rtu, self._deliver)
        if isinstance(at, SerialAddress):
            try:
                connection.transport, _ = await create_serial_connection(
                    loop, lambda: connection, at.port, at.baud, 8, at.parity, at.stop_bits, 0
                )
            except Exception as error:  # termios and pyserial have no common base.
                raise _cannot_open(at, error) from None
            self._connection = connection
            await asyncio.sleep(0)  # The transport starts reading on the loop's next turn.
            return connection
        try:
            async with asyncio.timeout(seconds):
                connection.transport, _ = await loop.create_connection(lambda: connection, at.host, at.port)
        except (OSError, UnicodeError) as error:
            raise unreachable(str(at), error) from None
        self._connection = connection
        return connection

    async def close(self) -> None:
        if self._busy:
            self._busy.cancel()
            await asyncio.wait([self._busy])
        self._drop()
        await asyncio.sleep(0)

    async def ask(self, request: ModbusPDU, *, urgent: bool = False) -> ModbusPDU:
        """The reply, which may be a device's error. An urgent request waits only briefly for a stuck one."""
        ticket, clock = object(), asyncio.get_running_loop().time
        self._queue.insert(0 if urgent else len(self._queue), ticket)
        try:
            if urgent and self._busy:
                await asyncio.wait([self._busy], timeout=_STOP_WAITS_S)
                self._deliver(None)
            while True:
                if self._busy or self._queue[0] is not ticket:
                    self._changed.clear()
                    await self._changed.wait()
                elif request.function_code != 16 and (wait := self._reads_safe_at - clock()) > 0:
                    # On RTU nothing in a late reply says which registers it holds. Writes may pass meanwhile.
                    self._queue.remove(ticket)
                    self._changed.set()
                    try:
                        await asyncio.sleep(wait)
                    finally:
                        self._queue.append(ticket)
                else:
                    # The caller itself connects, so that a cancelled write is never sent afterwards.
                    async with self._connecting:
                        connection = await self.connect(2 * self._timeout)
                    if not self._busy and self._queue[0] is ticket:
                        break
            self._busy = exchange = asyncio.create_task(self._exchange(connection, request))
            exchange.add_done_callback(self._finished)
        finally:
            self._queue.remove(ticket)
            self._changed.set()
        return await asyncio.shield(exchange)

    def _finished(self, exchange: asyncio.Task[ModbusPDU]) -> None:
        with suppress(asyncio.CancelledError):
            exchange.exception()  # Its caller may be gone.
        self._busy = None
        self._changed.set()

    async def _exchange(self, connection: _Connection, request: ModbusPDU) -> ModbusPDU:
        loop = asyncio.get_running_loop()
        self._transaction = self._transaction % 65000 + 1
        request.dev_id = self._unit_id
        request.transaction_id = 0 if self.address.rtu else self._transaction
        answer: asyncio.Future[ModbusPDU | None] = loop.create_future()
        if isinstance(self.address, SerialAddress):
            # A silence of 3.5 characters separates two frames.
            await asyncio.sleep(max(0.002, 3.5 * 11 / self.address.baud))
        if not connection.open or connection.transport is None:
            raise lost(str(self.address))
        connection.buffer, connection.heard = b"", False
        self._awaited = request, answer
        try:
            connection.transport.write(connection.framer.buildFrame(request))
            await asyncio.wait([answer], timeout=self._timeout)
            if not answer.done():
                await asyncio.wait([answer], timeout=0.02)  # The PC itself may have been held up.
        finally:
            self._awaited = None
        if answer.done() and (reply := answer.result()):
            return reply
        fault = self._silence(connection.heard) if connection.open else lost(str(self.address))
        if self.address.rtu and request.function_code != 16:
            self._reads_safe_at = loop.time() + self._timeout
        if isinstance(self.address, TcpAddress):
            self._drop()  # It may be dead though it looks open.
        raise fault

    def _deliver(self, reply: ModbusPDU | None) -> None:
        if self._awaited:
            request, answer = self._awaited
            if not answer.done() and (reply is None or self._answers(request, reply)):
                answer.set_result(reply)

    def _answers(self, request: ModbusPDU, reply: ModbusPDU) -> bool:
        if reply.transaction_id != request.transaction_id:
            return False
        if reply.function_code & 0x7F != request.function_code:
            return False
        if self.address.rtu and reply.dev_id != request.dev_id:
            return False
        if reply.isError():
            return True
        if request.function_code == 16:
            return (reply.address, reply.count) == (request.address, request.count)
        return len(reply.registers) == request.count

    def _drop(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    def _silence(self, heard: bool) -> NoReply:
        what = "sent bytes that are not a Modbus reply" if heard else f"did not answer in {self._timeout:g} s"
        if isinstance(self.address, SerialAddress):
            remedy = "Check `serial` (speed and parity), `unit_id` and the A and B wires."
        else:
            remedy = "Check the cable, that `url` names the control's Modbus port, and `unit_id`."
        return NoReply(f"The machine at {self.address}, unit {self._unit_id}, {what}.", remedy)


def _cannot_open(at: SerialAddress, error: Exception) -> MachineFault:
    number, text = getattr(error, "errno", None), printable(error)
    # On Windows a port that another program holds is "Access is denied", with no errno.
    if number in (errno.EBUSY, errno.EAGAIN) or (number is None and "PermissionError" in text):
        return MachineFault(f"The machine's port {at.port} is busy.", "Close the program that has it open.")
    if number == errno.EACCES:
        return MachineFault(
            f"This user may not open the machine's port {at.port}.",
            "Add the user to the port's group (often dialout), and log in again.",
        )
    if number == errno.ENOENT or "FileNotFoundError" in text:
        return MachineFault(
            f"The machine's port {at.port} does not exist.",
            "Plug the adapter in; `leadzero check --ports` lists the ports.",
        )
    return MachineFault(f"The machine's port {at} cannot be opened ({text}).", "Check `url` and `serial`.")
