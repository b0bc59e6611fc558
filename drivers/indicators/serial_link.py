"""A Link over pyserial: a serial port, socket:// or rfc2217://."""

import asyncio
import errno
import os
import sys
import threading
import time
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

import serial
from serial.tools import list_ports

from leadzero.drivers.errors import IndicatorUnplugged
from leadzero.drivers.indicators.families import LineSettings
from leadzero.drivers.protocols import Chunk

USB_PREFIX = "usb:"

# Bytes from before the port was opened survive a flush. This long lets them arrive before any request.
_OLD_BYTES_S = 0.05
_READ_TIMEOUT_S = 0.1


@dataclass(frozen=True, slots=True)
class SerialPort:
    device: str
    description: str
    usb_serial: str | None


def serial_ports() -> list[SerialPort]:
    return [
        SerialPort(port.device, "" if port.description == "n/a" else port.description, port.serial_number)
        for port in sorted(list_ports.comports())
    ]


def carries_line_settings(port: str) -> bool:
    return not (port.lower().startswith("socket:") or _is_pty(port))


@asynccontextmanager
async def open_link(port: str, line: LineSettings) -> AsyncIterator["SerialLink"]:
    link = SerialLink(port, line)
    try:
        await link.open()
        yield link
    finally:
        await link.close()


class SerialLink:
    """One thread reads, and another opens, writes and closes in order. Any I/O error is a disconnect.

    pyserial raises OSError, ValueError, termios.error and more, so every Exception from it is caught.
    """

    def __init__(self, port: str, line: LineSettings) -> None:
        self.name = port
        self._line = line
        self._loop = asyncio.get_running_loop()
        self._worker = ThreadPoolExecutor(1, "indicator write")
        self._reader = threading.Thread(target=self._read, name="indicator read", daemon=True)
        self._port: serial.Serial | None = None
        self._chunks: asyncio.Queue[Chunk | None] = asyncio.Queue()
        self._closing = False
        self._failure: str | None = None
        self._last_byte_at = 0.0

    async def open(self) -> None:
        await self._loop.run_in_executor(self._worker, self._open)

    async def change(self, line: LineSettings) -> bool:
        """Whether the port took these settings. It is not opened again, which would restart an Arduino."""

        def apply(port: serial.Serial) -> None:
            with suppress(Exception):
                port.apply_settings(_framing(port.port or "", line))
                for name in ("dtr", "rts"):
                    if getattr(port, name) != getattr(line, name) and not _is_pty(port.port or ""):
                        setattr(port, name, getattr(line, name))
                self._line = line

        await self._use(apply)
        return self._line == line

    async def close(self) -> None:
        self._closing = True
        closed = self._loop.run_in_executor(self._worker, self._close)
        self._worker.shutdown(wait=False)
        await asyncio.shield(closed)

    async def send(self, data: bytes) -> None:
        def write(port: serial.Serial) -> None:
            if self._line.rtu:
                # 3.5 characters, waited here because the event loop's timers can be far coarser.
                silence = max(0.002, 3.5 * 11 / self._line.baud)
                time.sleep(max(0.0, self._last_byte_at + silence - time.perf_counter()))
            port.write(data)

        await self._use(write)

    async def set_dtr(self, on: bool) -> None:
        await self._use(lambda port: setattr(port, "dtr", on))

    async def receive(self) -> Chunk:
        if chunk := await self._chunks.get():
            return chunk
        self._chunks.put_nowait(None)
        raise self._unplugged()

    async def _use(self, action: Callable[[serial.Serial], object]) -> None:
        if self._port and not self._failure and not self._closing:
            # A send that has begun is finished even if its caller is cancelled: the driver expects the reply.
            error = await asyncio.shield(self._loop.run_in_executor(self._worker, _try, action, self._port))
            if error is None:
                return
            self._fail(error)
        raise self._unplugged()

    def _fail(self, error: Exception) -> None:
        self._failure = self._failure or str(error) or type(error).__name__
        self._chunks.put_nowait(None)

    def _unplugged(self) -> IndicatorUnplugged:
        return IndicatorUnplugged(
            f"The indicator on {self.name} is unplugged ({self._failure or 'the port is closed'}).",
            "Check its cable, and plug it in again.",
        )

    def _open(self) -> None:
        device, line = device_of(self.name), self._line
        try:
            port = serial.serial_for_url(
                device,
                do_not_open=True,
                **_framing(device, line),
                timeout=_READ_TIMEOUT_S,
                # pyserial's RFC 2217 client refuses a write timeout, and has one of its own.
                write_timeout=None if device.lower().startswith("rfc2217:") else 1.0,
                exclusive=True,
            )
            port.dtr, port.rts = line.dtr, line.rts
            port.open()
        except Exception as error:
            raise _cannot_open(device, line, error) from error
        self._port = port
        self._reader.start()
        time.sleep(_OLD_BYTES_S)

    def _read(self) -> None:
        port, loop = self._port, self._loop
        assert port
        # Over socket:// pyserial counts at most one byte as waiting, which is too slow for many ports.
        connection = getattr(port, "_socket", None) if self.name.lower().startswith("socket:") else None
        try:
            while not self._closing:
                if data := port.read(1):
                    arrived = loop.time()
                    try:
                        if connection:
                            with suppress(BlockingIOError):
                                data += connection.recv(4096)
                        elif waiting := port.in_waiting:
                            data += port.read(waiting)
                    finally:
                        self._last_byte_at = time.perf_counter()
                        loop.call_soon_threadsafe(self._chunks.put_nowait, Chunk(data, arrived))
        except Exception as error:
            with suppress(RuntimeError):  # The loop may have closed.
                loop.call_soon_threadsafe(self._fail, error)

    def _close(self) -> None:
        if port := self._port:
            with suppress(Exception):
                port.cancel_read()
            self._reader.join(2)
            # pyserial leaves a socket open if the other end has already reset it.
            connection = getattr(port, "_socket", None)
            with suppress(Exception):
                port.close()
            if connection:
                connection.close()


def _try(action: Callable[[serial.Serial], object], port: serial.Serial) -> Exception | None:
    try:
        action(port)
    except Exception as error:
        return error
    return None


def _framing(device: str, line: LineSettings) -> dict[str, Any]:
    if _is_pty(device):
        # A pty has no parity, and may refuse to be given one.
        line = replace(line, data_bits=8, parity="N", stop_bits=1)
    return {
        "baudrate": line.baud,
        "bytesize": line.data_bits,
        "parity": line.parity,
        "stopbits": line.stop_bits,
    }


def _is_pty(device: str) -> bool:
    return os.path.realpath(device).startswith("/dev/pts/")


def device_of(port: str) -> str:
    if not port.lower().startswith(USB_PREFIX):
        return port
    wanted, ports = port[len(USB_PREFIX) :].strip(), serial_ports()
    # Windows reports serial numbers in capitals, and FTDI's driver there adds the port's letter.
    for spelling in (wanted.upper(), wanted.upper() + "A"):
        found = [p.device for p in ports if (p.usb_serial or "").upper() == spelling]
        if len(found) == 1:
            return found[0]
        if found:
            raise IndicatorUnplugged(
                f"{' and '.join(found)} share the USB serial number {wanted}.", "Give `port` by its name."
            )
    raise IndicatorUnplugged(f"No USB port has the serial number {wanted}.", f"Plug it in. {_choices(ports)}")


def _choices(ports: list[SerialPort]) -> str:
    if not ports:
        return "This PC has no serial port now. A cable that acts as a keyboard does not make one."
    named = (p.device + (f" ({USB_PREFIX}{p.usb_serial})" if p.usb_serial else "") for p in ports)
    return f"This PC has {', '.join(named)}."


def _cannot_open(device: str, line: LineSettings, error: Exception) -> IndicatorUnplugged:
    number, text = getattr(error, "errno", None), str(error)
    cause = f"The indicator's port {device}"
    if "://" in device:
        reason = error.__context__ if isinstance(error.__context__, OSError) else error
        return IndicatorUnplugged(
            f"{cause} cannot be reached ({reason}).", "Check the address, and that its server is running."
        )
    # On Windows pyserial gives only a text, and there "access denied" means that the port is in use.
    if number in (errno.EBUSY, errno.EAGAIN) or (sys.platform == "win32" and "PermissionError" in text):
        return IndicatorUnplugged(f"{cause} is busy.", "Close the other program that has it open.")
    if number in (errno.EACCES, errno.EPERM):
        return IndicatorUnplugged(
            f"{cause} may not be opened by this user.",
            "Join the group that owns it (usually: sudo usermod -aG dialout $USER), and log in again.",
        )
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in text:
        return IndicatorUnplugged(
            f"{cause} does not exist.", f"Plug the cable in, or correct `port`. {_choices(serial_ports())}"
        )
    return IndicatorUnplugged(
        f"{cause} cannot be opened at {line} ({text}).", "Check that `port` is a serial port. Check `serial`."
    )
