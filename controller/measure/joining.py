"""An earlier record that a run builds on."""

from datetime import UTC, datetime

from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.errors import InputError
from leadzero.controller.measure.machine_errors import SAME_SHIFT
from leadzero.controller.measure.settings import Settings
from leadzero.controller.records.runs import Run, get_run
from leadzero.controller.records.store import Store


def finished_run(store: Store, record: int, kind: str, name: str, rig: Rig, part: str = "") -> Run:
    """It must be of this `kind`, which the operator knows by `name`, from this machine, and of this part."""
    run = get_run(store, record)
    if run.kind != kind or run.status != "done" or not run.result:
        raise InputError(f"Record {record} is no finished {name}. `leadzero records list` shows the ids.")
    then = Settings.model_validate(run.settings).rig
    # A simulator gets a new port each time that it starts.
    if then.simulated != rig.simulated or not (rig.simulated or then.machine.url == rig.machine.url):
        raise InputError(
            f"Record {record} is from another machine, {then.machine.url}. Give one from this machine."
        )
    if run.part and part and run.part != part:
        raise InputError(
            f"Record {record} is of the part {run.part}, not {part}. Give the record of this gear."
        )
    return run


def on_old_records(store: Store, *records: int | None) -> list[str]:
    """Nothing can prove that the gear is still the same, and as it was mounted. Age makes it less likely."""
    warnings = []
    for record in filter(None, records):
        age = datetime.now(UTC) - datetime.fromisoformat(get_run(store, record).started)
        if age > SAME_SHIFT:
            hours = age.total_seconds() / 3600
            warnings.append(
                f"Record {record} was {hours:.0f} hours old. This result holds only if that record is of the same "
                "gear, and the gear has stayed on the machine."
            )
    return warnings
