"""The commands that an inspector can type while a station runs."""

from collections.abc import Sequence

from leadzero.controller.config.quantities import parse_length, parse_number, shown
from leadzero.controller.errors import InputError
from leadzero.controller.gauge.station import Station

HELP = (
    "Enter confirms. Or type: master, second, check, serial S, batch B, operator O, temp C, "
    "void REASON, redo, freeze, thaw, ack, quit."
)


def obey(line: str, stations: Sequence[Station]) -> None:
    """Among several stations a line begins with one's name and a colon. Raises InputError."""
    line = line.strip()
    if line.lower() in ("q", "quit"):
        for station in stations:
            station.actions.stop()
        return
    named = [each for each in stations if line.startswith(f"{each.job.name}:")]
    if named:
        line = line.removeprefix(f"{named[0].job.name}:").strip()
    elif len(stations) > 1:
        raise InputError(f"Begin with a station's name, such as '{stations[0].job.name}: check'.")
    station = (named or stations)[0]
    actions = station.actions
    word, _, rest = line.partition(" ")
    match word.lower(), rest.strip():
        case "", _:
            actions.confirm()
        case "master" | "m", "" | "force" as how:
            actions.take_master(force=bool(how))
        case "second", "":
            actions.take_second_master()
        case "check" | "c", "":
            actions.check_master()
        case "serial" | "s", text:
            actions.set_serial(text)
        case "batch" | "b", text:
            actions.set_batch(text)
        case "operator" | "o", text:
            actions.set_operator(text)
        case "temp" | "t", text:
            actions.set_temperature(parse_number(text))
        case "void", reason:
            actions.void(reason)
        case "redo", "":
            actions.redo()
        case "freeze", "":
            actions.freeze_limits()
        case "thaw", "":
            actions.thaw_limits()
        case "ack", "":
            actions.acknowledge()
        case "quit" | "q", "":
            actions.stop()
        case _ if station.job.trigger == "typed":
            actions.enter(parse_length(line, station.job.typed_unit_mm))
        case _:
            raise InputError(f"{shown(line)} is not a command. {HELP}")
