"""What an inspector enters at a station without touching the gauge: labels, temperatures and answers to alarms."""

from dataclasses import replace

from leadzero.controller.errors import InputError
from leadzero.controller.gauge.actions import Acknowledge, MeasureAgain, SetLabel, SetTemperature
from leadzero.controller.gauge.job import GaugeJob
from leadzero.controller.gauge.mastering import part_names
from leadzero.controller.gauge.store_worker import StoreWorker
from leadzero.controller.gauge.verdicts import Labels
from leadzero.controller.records.gauge_alarms import acknowledge_alarms, list_alarms
from leadzero.controller.records.gauge_results import get_result

Entry = SetLabel | SetTemperature | MeasureAgain | Acknowledge


async def enter(entry: Entry, labels: Labels, job: GaugeJob, worker: StoreWorker) -> tuple[Labels, str]:
    """The labels from now on, and the answer to the inspector."""
    match entry:
        case SetLabel():
            labels = labels.used_up() if entry.name == "serial" else labels
            labels = replace(labels, **{entry.name: entry.text})  # type: ignore[arg-type]
            return labels, f"The {entry.name} is now {entry.text or 'blank'}."
        case SetTemperature(of_master=True):
            text = f"The master's temperature is {entry.celsius:g} °C, from its next mastering on."
            return replace(labels, master_temperature_c=entry.celsius), text
        case SetTemperature():
            return replace(
                labels, temperature_c=entry.celsius
            ), f"The temperature is now {entry.celsius:g} °C."
        case MeasureAgain():
            earlier = await worker.do(get_result, entry.result_id)
            if (earlier.part, earlier.simulated) != (job.part_name, job.simulated):
                raise InputError(f"Result {earlier.id} is of another part, {earlier.part}. Check the number.")
            return replace(
                labels, again=earlier
            ), f"The next part counts as {part_names([earlier])}, measured again."
        case Acknowledge():
            ids = [each.id for each in await worker.do(list_alarms, job.name, only_open=True, limit=-1)]
            await worker.do(
                acknowledge_alarms, ids, name=labels.operator, cause=entry.cause, action=entry.action
            )
            return labels, "The alarms are acknowledged." if ids else "No alarm is open."


def after_no_verdict(labels: Labels) -> tuple[Labels, str]:
    """The next piece may be another one, whose pass must not replace this one's fail unnoticed."""
    if labels.again:
        text = f" To measure #{labels.again.id} again, enter its number once more."
        return labels.used_up(), text
    return labels, f" The next part still gets the serial {labels.serial}." if labels.serial else ""
