"""The commands that an inspector can type while a station runs."""

from collections.abc import Sequence
from itertools import takewhile

from leadzero.controller.config.quantities import parse_count, parse_length, parse_number, shown
from leadzero.controller.errors import InputError
from leadzero.controller.gauge import actions
from leadzero.controller.gauge.job import GaugeJob
from leadzero.controller.gauge.station import Station

HELP = (
    "Enter confirms. Or type: master, check, serial S, batch B, operator O, void REASON, again ID, "
    "ack CAUSE; ACTION, redo, quit. Type help for more."
)
_MORE_HELP = (
    "Rarer commands: calibrate, second, temp C, master temp C, release ID REASON, freeze, thaw, "
    "limits LCL UCL."
)
_WORDS: dict[str, actions.Action] = {"": "confirm", "redo": "redo", "freeze": "freeze", "thaw": "thaw"}
_WORDS |= {
    "quit": "stop",
    "q": "stop",
    "second": actions.TakeMaster("second"),
    "calibrate": actions.CALIBRATE,
}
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
    if word in ("master", "m") and rest.lower().startswith("temp "):
        return actions.SetTemperature(actions.checked_temperature(parse_number(rest[5:])), of_master=True)
    if word in ("help", "?"):
        raise InputError(_MORE_HELP)
    if word == "again":
        return actions.MeasureAgain(parse_count(rest.removeprefix("#")))
    if word == "release":
        return _release(rest.split())
    if word == "ack":
        cause, _, action = rest.partition(";")
        return actions.Acknowledge(
            actions.checked_text("cause", cause), actions.checked_text("action", action)
        )
    if word == "limits":
        if len(rest.split()) != 2:
            raise InputError("Give the lower and the upper control limit, such as 'limits 67.092 67.112'.")
        return actions.SetControlLimits(*map(parse_length, rest.split()))
    if word == "void":
        return actions.Void(actions.checked_text("reason", rest))
    if job.trigger == "typed":
        return actions.EnterReading(actions.checked_reading(parse_length(line, job.typed_unit_mm)))
    raise InputError(f"{shown(line)} is not a command. {HELP}")


def _release(words: Sequence[str]) -> actions.Release:
    """Releasing every part must be asked for, so that a mistyped id cannot do it."""
    ids = [*takewhile(lambda word: word.strip("#,").isdecimal(), words)]
    everything = bool(words) and words[0].lower() == "all"
    if not (ids or everything):
        raise InputError(
            "Name the results first, such as 'release 12 13 the master was dirty', or 'release all ...'."
        )
    reason = actions.checked_text("reason", " ".join(words[len(ids) or 1 :]))
    return actions.Release(reason, tuple(parse_count(each.strip("#,")) for each in ids))
