"""Remembers which machines have had their moves proved, for this user on this PC."""

import hashlib
from contextlib import suppress
from pathlib import Path

from leadzero.controller.config.rig.machine import MachineSection
from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.home import home_folder
from leadzero.controller.records.lock import address_of
from leadzero.controller.records.store import utc_now

NOT_PROVED = (
    "This machine's moves have not been proved on this PC, so a wrong scale or a bent move could break the stylus. "
    "Retract the stylus, and prove them with `leadzero check --prove`, or in the console's set-up."
)
# A change of any of these changes what a move does.
_PROVED_KEYS = {"signals", "unit", "axes", "byte_order", "unit_id"}


def lacks_proof(rig: Rig) -> bool:
    """A rig that has no file exists only in memory, as a demo's does."""
    return rig.path is not None and not _file_for(rig.machine).exists()


def needs_proof(rig: Rig) -> bool:
    """A simulator has no stylus to break."""
    return not rig.simulated and lacks_proof(rig)


def keep_proof(machine: MachineSection) -> None:
    """Raises OSError."""
    path = _file_for(machine)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"{address_of(machine.url)} was proved at {utc_now()}\n", "utf-8")


def forget_proof(machine: MachineSection) -> None:
    with suppress(OSError):
        _file_for(machine).unlink()


def _file_for(machine: MachineSection) -> Path:
    proved = address_of(machine.url) + machine.model_dump_json(include=_PROVED_KEYS, exclude_defaults=True)
    return home_folder() / "proofs" / f"{hashlib.sha256(proved.encode()).hexdigest()[:16]}.txt"
