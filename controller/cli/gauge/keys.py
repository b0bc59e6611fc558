"""The commands that an inspector can type while a station runs."""

from collections.abc import Sequence

from leadzero.controller.config.quantities import parse_length, parse_number, shown
from leadzero.controller.errors import InputError
from leadzero.controller.gauge import actions
from leadzero.controller.gauge.job import GaugeJob
from leadzero.controller.gauge.station import Station

HELP = (
    "Enter confirms. Or type: master, second, check, serial S, batch B, operator O, temp C, "
    "void REASON, redo, freeze, thaw, ack, quit."
)
_WORDS: dict[str, actions.Action] = {"": "confirm", "redo": "redo", "freeze": "freeze", "thaw": "thaw"}
_WORDS |= {"ack": "acknowledge", "quit": "stop", "q": "stop", "second": actions.TakeMaster("second")}
_WORDS |= dict.fromkeys(("check", "c"), actions.TakeMaster("check"))


def obey(line: str, stations: Sequence[Station]) -> None:
    """Among several stations a line begins with one's name and a colon. Raises InputError."""
    line = line.strip()
    if line.lower() in ("q", "quit"):
        for station in stations:
            station.receive("stop")
        return
    named = [each for each in stations if line.startswith(f"{each.job.name}:")]
    if named:
        line = line.removeprefix(f"{named[0].job.name}:").strip()
    elif len(stations) > 1:
        raise InputError(f"Begin with a station's name, such as '{stations[0].job.name}: check'.")
    station = (named or stations)[0]
    station.receive(_action(line, station.job))


def _action(line: str, job: GaugeJob) -> actions.Action:
    word, _, rest = line.partition(" ")
    word, rest = word.lower(), rest.strip()
    if not rest and word in _WORDS:
        return _WORDS[word]
    for name in actions.LABEL_NAMES:
        if word in (name, name[0]):
            return actions.SetLabel(name, actions.checked_text(name, rest))
    if word in ("master", "m") and rest in ("", "force"):
        return actions.TakeMaster("master", force=bool(rest))
    if word in ("temp", "t"):
        return actions.SetTemperature(actions.checked_temperature(parse_number(rest)))
    if word == "void":
        return actions.Void(actions.checked_text("reason", rest))
    if job.trigger == "typed":
        return actions.EnterReading(actions.checked_reading(parse_length(line, job.typed_unit_mm)))
    raise InputError(f"{shown(line)} is not a command. {HELP}")
