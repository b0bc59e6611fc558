"""The OPC UA and Modbus drivers, set up from the rig file. Each library is imported only when its url asks for it."""

import os
import re
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from leadzero.controller.config.rig.machine import MachineSection
from leadzero.controller.errors import InputError
from leadzero.controller.home import home_folder
from leadzero.drivers.handshake import HandshakeMachine
from leadzero.drivers.liveness import ECHO, PROGRAM, ProvenHandshake
from leadzero.drivers.machines.values import NUMBER_TYPES
from leadzero.drivers.moves import Limits
from leadzero.drivers.protocols import Signals

if TYPE_CHECKING:
    from leadzero.drivers.machines.modbus import ModbusSignals
    from leadzero.drivers.machines.opcua import OpcUaSignals


@asynccontextmanager
async def open_opcua(section: MachineSection) -> AsyncIterator[Signals]:
    """A node that is missing, or may not be written, is reported at once."""
    async with surveyed_opcua(section) as opcua:
        for fault in opcua.faults.values():
            raise fault
        yield opcua


@asynccontextmanager
async def surveyed_opcua(section: MachineSection) -> AsyncIterator["OpcUaSignals"]:
    """The rig file's signals, and whichever witnesses the server has."""
    from leadzero.drivers.machines.opcua_nodes import NodeAddress

    driver, witnesses = opcua_driver(section), _sinumerik_witnesses(section)
    driver.addresses |= {name: NodeAddress(node, None, 1.0) for name, node in witnesses.items()}
    async with driver:
        for name in witnesses.keys() & driver.faults.keys():
            del driver.addresses[name], driver.faults[name]
        yield driver


def limits_of(section: MachineSection) -> Limits:
    assert section.automatic and section.z_limits and section.z_speed and section.c_speed
    return Limits(*section.z_limits, section.z_speed, section.c_speed, section.c_step, section.z_step)


def machine_on(signals: Signals, section: MachineSection) -> HandshakeMachine:
    """The bare handshake, for a mailbox whose program is known to run."""
    return HandshakeMachine(signals, limits_of(section), section.axes.names)


def proven_machine_on(
    signals: Signals, section: MachineSection, witnesses: Collection[str]
) -> ProvenHandshake:
    return ProvenHandshake(signals, limits_of(section), section.axes.names, witnesses)


def witnesses_of(driver: Signals) -> list[str]:
    """Those that this open driver can read."""
    return [name for name in (ECHO, PROGRAM) if name in getattr(driver, "variables", ())]


def _sinumerik_witnesses(section: MachineSection) -> dict[str, str]:
    """Their nodes follow from the handshake's, so that a rig file and a program of any release have them."""
    nodes = {name: signal.node or "" for name, signal in section.named_signals().items()}
    state = re.fullmatch(r"(.*s=/Channel)/Parameter/R\[u(\d+), ?(\d+)\]", nodes.get("state", ""))
    if not state:
        return {}
    found = {PROGRAM: f"{state[1]}/State/progStatus[u{state[2]}]"}
    if section.heartbeat_echo and state[3] == "50" and nodes["heartbeat"] == f"{state[0][:-3]}56]":
        found[ECHO] = f"{state[0][:-3]}58]"
    return {name: node for name, node in found.items() if node not in nodes.values()}


def modbus_driver(section: MachineSection) -> "ModbusSignals":
    from leadzero.drivers.machines.modbus import ModbusSignals
    from leadzero.drivers.machines.modbus_line import ModbusLine, SerialAddress, TcpAddress
    from leadzero.drivers.machines.registers import Register

    at = section.endpoint
    address: SerialAddress | TcpAddress
    if at.scheme == "modbus-rtu":
        address = SerialAddress(at.host, *section.line)
    else:
        address = TcpAddress(at.host, at.port, rtu=at.scheme == "modbus-rtu+tcp")
    registers = {
        name: Register(signal.address, NUMBER_TYPES[signal.type], section.scale(name), signal.table)
        for name, signal in section.named_signals().items()
        if signal.address is not None and signal.type
    }
    return ModbusSignals(ModbusLine(address, section.unit_id, section.timeout), registers, section.byte_order)


def opcua_driver(section: MachineSection) -> "OpcUaSignals":
    from leadzero.drivers.machines.opcua import OpcUaSignals
    from leadzero.drivers.machines.opcua_nodes import NodeAddress
    from leadzero.drivers.machines.opcua_security import Security, load_identity

    at = section.endpoint
    host = f"[{at.host}]" if ":" in at.host else at.host
    addresses = {
        name: NodeAddress(signal.node, signal.path, section.scale(name))
        for name, signal in section.named_signals().items()
    }
    password = _password(section)
    identity = load_identity(home_folder() / "certificates") if section.encrypted else None
    security = Security(identity, section.server_certificate, section.user, password)
    url = f"opc.tcp://{host}:{at.port}{at.path}"
    return OpcUaSignals(url, addresses, security, section.timeout, section.z_limits)


def _password(section: MachineSection) -> str | None:
    if section.typed_password:
        return section.typed_password
    if section.password_env:
        if password := os.environ.get(section.password_env):
            return password
        # The name is not repeated, in case the password itself was typed there.
        raise InputError(
            "The environment variable that machine.password_env names is not set. "
            "Set it to the password, or use password_file."
        )
    if not section.password_file:
        return None
    path = Path(section.password_file)
    try:
        data = path.read_bytes()
        # PowerShell's > writes UTF-16, and Notepad may add a byte order mark.
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except (OSError, ValueError) as error:
        why = getattr(error, "strerror", None) or "not UTF-8"
        raise InputError(
            f"machine.password_file: {path} cannot be read ({why}). Save the password there, alone, as UTF-8."
        ) from None
    if password := text.split("\n")[0].removesuffix("\r"):
        return password
    raise InputError(f"machine.password_file: {path} has no password on its first line. Put it there.")
