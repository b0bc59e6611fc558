"""What the tests of the machine's side share."""

import asyncio
import sys

import tomlkit

from leadzero.controller.config.files import validate
from leadzero.controller.config.rig.machine import MachineSection
from leadzero.controller.connect.machines.kinds import kind_of
from leadzero.controller.connect.traffic import Traffic
from leadzero.drivers.protocols import HANDSHAKE_SIGNALS
from tests.conftest import Outcome

LIMITS = {"z_limits": [225, 335], "z_speed": 20, "c_speed": 30}
# Long enough for a loaded computer, where no reply is meant to be lost.
PATIENT = {"timeout": 10}


class Box:
    """A mailbox that only holds values."""

    def __init__(self, **values):
        self.online = True
        self.values = dict.fromkeys(HANDSHAKE_SIGNALS, 0) | {"c": 357.329, "z": 312.825, "state": 1} | values

    def read(self):
        return dict(self.values)

    def write(self, name, value):
        self.values[name] = value


def section_of(table, **keys):
    return validate(LIMITS | PATIENT | table | keys, MachineSection, "rig.toml")


def with_signals(table, **changes):
    signals = {name: signal | changes.get(name, {}) for name, signal in table["signals"].items()}
    return table | {"signals": signals}


def save(path, tables):
    path.write_text(tomlkit.dumps(tables), "utf-8")
    return path


def edit(path, table, **keys):
    """Changes a file as its user would."""
    document = tomlkit.parse(path.read_text("utf-8"))
    document[table].update(keys)
    return save(path, document)


async def until(condition, seconds=60):
    async with asyncio.timeout(seconds):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.005)


async def run(*command, **options):
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(
        *map(str, command), stdin=asyncio.subprocess.DEVNULL, stdout=pipe, stderr=pipe, **options
    )
    try:
        stdout, stderr = await process.communicate()
    finally:
        if process.returncode is None:
            process.kill()
            await process.wait()
    return Outcome(process.returncode, stdout.decode(), stderr.decode())


async def command(*args):
    """`leadzero` in a process of its own, while this one serves its devices."""
    return await run(sys.executable, "-m", "leadzero", *args)


def open_signals(section):
    return kind_of(section).signals(section)


def check_machine(section):
    return kind_of(section).check(section, {}, Traffic(None))


def prove(section, proof, nudge):
    return kind_of(section).prove(section, proof, nudge, Traffic(None))
