"""The machine's half of `leadzero check`: read every signal and say what is wrong. Writes nothing."""

import asyncio
import math
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from leadzero.controller.config.rig.machine import MachineSection
from leadzero.controller.connect.machines.odd_positions import against_screen, odd_positions
from leadzero.controller.connect.machines.signals import modbus_driver, surveyed_opcua
from leadzero.controller.connect.traffic import Traffic
from leadzero.controller.errors import InputError
from leadzero.drivers.errors import MachineFault, NoReply
from leadzero.drivers.liveness import PROGRAM, program_fault
from leadzero.drivers.machines.registers import BYTE_ORDERS, decode
from leadzero.drivers.machines.values import LAST_REQUEST, WRITTEN_SIGNALS, scaled
from leadzero.drivers.protocols import POSITION_SIGNALS, Signals, State, short_way

_LINES = [
    f"{baud} {frame}" for baud in (19200, 9600, 38400, 115200, 57600) for frame in ("8E1", "8N1", "8O1")
]
_STATES: dict[float, str] = {
    State.NOT_RUNNING: "The machine's leadzero program is not running. Start it before an automatic capture.",
    State.MOVING: "The machine is making a move for another PC or run, or its program was ended during one.",
    State.STOPPED: "The machine's leadzero program is stopped or faulted (state 3). "
    "End it (RESET on a SINUMERIK), and start it anew.",
}


@dataclass
class MachineFindings:
    """`faults` come from the machine and `mistakes` from the rig file; each is a cause and its remedy."""

    values: dict[str, float] = field(default_factory=dict)
    by_order: dict[str, dict[str, float]] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    mistakes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    ready_to_move: bool = False
    items: list[dict[str, object]] = field(default_factory=list)
    """What an MTConnect agent offers."""


Look = Callable[[MachineSection, MachineFindings, Traffic], Awaitable[None]]


async def check_signals(
    look: Look, section: MachineSection, screen: Mapping[str, float], traffic: Traffic
) -> MachineFindings:
    found = MachineFindings()
    try:
        await look(section, found, traffic)
    except InputError as error:
        found.mistakes.append(str(error))
    except MachineFault as fault:
        found.faults.append(str(fault))
        if isinstance(fault, NoReply) and section.endpoint.scheme == "modbus-rtu" and not found.values:
            found.faults += await _other_line_settings(section)
    judge_positions(section, found, screen)
    _judge_handshake(found)
    return found


async def look_at_opcua(section: MachineSection, found: MachineFindings, traffic: Traffic) -> None:
    async with surveyed_opcua(section) as driver:
        found.faults += map(str, driver.faults.values())
        if identity := driver.security.identity:
            found.notes.append(
                f"The connection is signed and encrypted. This PC's certificate: {identity.path}"
            )
        elif section.user:
            found.warnings.append("The connection is not encrypted: the password can be read on the network.")
        else:
            found.notes.append('The connection is not encrypted. For that, set security = "SignAndEncrypt".')
        names = [name for name in driver.variables if name not in WRITTEN_SIGNALS]
        await _read_each(traffic.signals(driver, section), names, section, found)


async def look_at_modbus(section: MachineSection, found: MachineFindings, traffic: Traffic) -> None:
    async with modbus_driver(section) as driver:
        # A register that the PC writes need not be readable.
        names = [name for name in driver.registers if name not in WRITTEN_SIGNALS]
        await _read_each(traffic.signals(driver, section), names, section, found)
        with suppress(MachineFault):
            words = await driver.read_words(POSITION_SIGNALS)
            at = driver.registers
            found.by_order = {
                order: {n: scaled(decode(words[n], at[n].kind, order), at[n].scale) for n in words}
                for order in BYTE_ORDERS
            }
        for name in names:
            address = driver.registers[name].address
            if name not in found.values and address // 10000 in (3, 4) and address % 10000:
                table = ' and table = "input"' if address < 40000 else ""
                found.faults.append(
                    f"If {address} is the manual's number for `{name}`, "
                    f"write address = {address % 10000 - 1}{table}."
                )
        for name in WRITTEN_SIGNALS if section.automatic and not found.faults else ():
            try:
                await driver.read_words([name])
            except NoReply:
                raise
            except MachineFault as fault:
                found.warnings.append(f"{fault} A register that can only be written does no harm.")
    if section.automatic:
        found.notes.append("Modbus cannot say whether this PC may write: only a proof shows that.")


async def _read_each(
    signals: Signals, names: list[str], section: MachineSection, found: MachineFindings
) -> None:
    """One by one, so that each bad signal is named."""
    for name in names:
        try:
            found.values |= await signals.read([name])
        except NoReply:
            raise
        except MachineFault as fault:
            found.faults.append(str(fault))
    if not found.values.keys() >= set(POSITION_SIGNALS):
        return
    clock = asyncio.get_running_loop().time
    await asyncio.sleep(0.1)
    began, first = clock(), dict(found.values)
    found.values |= await signals.read(POSITION_SIGNALS)
    found.notes.append(
        f"A read of {section.axes.c} and {section.axes.z} took {(clock() - began) * 1000:.0f} ms."
    )
    turn, lift = short_way(found.values["c"] - first["c"]), found.values["z"] - first["z"]
    if abs(turn) > 2.01 * section.c_step or abs(lift) > 2.01 * section.z_step:
        found.warnings.append(
            f"Two reads differ by {turn:.4g}° and {lift:.4g} mm. "
            "If the axes are still, check the signals' addresses and types."
        )


async def _other_line_settings(section: MachineSection) -> list[str]:
    for line in _LINES:
        trial = section.model_copy(update={"serial": line, "timeout": min(section.timeout, 0.25)})
        if trial.line != section.line:
            with suppress(MachineFault):
                async with modbus_driver(trial) as driver:
                    await driver.read_words(["c"])
                return [f'It answers at {line}. Put serial = "{line}" under [machine].']
    return []


def judge_positions(section: MachineSection, found: MachineFindings, screen: Mapping[str, float]) -> None:
    values = found.values
    # A float in the wrong byte order may be no number, which only `by_order` holds.
    positions = found.by_order.get(section.byte_order, {}) | values
    if positions.keys() >= set(POSITION_SIGNALS):
        found.mistakes += against_screen(section, positions, found.by_order, screen)
        if len(screen) < len(POSITION_SIGNALS) and not found.mistakes:
            found.warnings += odd_positions(section, positions, found.by_order)
        elif section.z_limits and not section.z_limits[0] <= positions["z"] <= section.z_limits[1]:
            found.warnings += (
                [] if found.mistakes else [f"{section.axes.z} is outside z_limits, so no move could start."]
            )
        if screen and not found.mistakes:
            agreed = " and ".join(getattr(section.axes, axis) for axis in screen)
            found.notes.append(f"The screen agrees on {agreed}.")
    if max(section.c_step, section.z_step) > 0.0026:
        found.warnings.append(
            f"The axes count in steps of {section.c_step:g}° and {section.z_step:g} mm. "
            "Steps of 0.001 measure better."
        )


def _judge_handshake(found: MachineFindings) -> None:
    state, done, program = (found.values.get(name) for name in ("state", "done", PROGRAM))
    if state == State.READY and program is not None and (fault := program_fault(program)):
        found.warnings.append(str(fault))
    elif state == State.READY:
        found.ready_to_move = True
        found.notes.append(
            "`state` reads 1, as it should. A program that has ended can leave it so: "
            "each proof and each capture first makes sure that it runs."
        )
    elif state in _STATES:
        found.warnings.append(_STATES[state])
    elif state is not None:
        found.faults.append(
            f"`state` reads {state:g}, which is none of 0 to 3. Check that signal and byte_order."
        )
    if done is not None and not (0 <= done <= LAST_REQUEST and done == math.floor(done)):
        found.faults.append(f"`done` reads {done:g}, which is no request's number. Check that signal.")
