"""The log of a station: the drift of its master over time, and its alarms with their causes and actions."""

from collections.abc import Sequence

from leadzero.controller.config.quantities import format_length, shown
from leadzero.controller.errors import InputError
from leadzero.controller.present.document import (
    RED,
    Axis,
    Block,
    Chart,
    Charts,
    Document,
    Headline,
    Level,
    Series,
    Table,
    Words,
    file_name,
)
from leadzero.controller.present.gauge.words import signed
from leadzero.controller.present.scales import Unit, round_span
from leadzero.controller.records.gauge_alarms import Alarm, list_alarms
from leadzero.controller.records.gauge_masters import MasterReading, list_masters
from leadzero.controller.records.gauge_stations import overview
from leadzero.controller.records.gauge_times import local_minute, local_time
from leadzero.controller.records.store import Store
from leadzero.controller.solvers.messages import in_units

MOST_CHARTED = 500
MOST_LISTED = 100
ALARM_HEADINGS = "Alarm", "Time", "What was seen", "Cause", "Action", "Acknowledged"
_KINDS = {"master": "Mastering", "second": "Second master", "check": "Check"}
# A lost zero can be a thousand times the limit, and would flatten the rest of the chart.
_MOST_LIMITS_SHOWN = 4


def station_document(store: Store, station: str, inch: bool = False) -> Document:
    summary = next((each for each in overview(store) if each.station == station), None)
    masters = list_masters(store, station, limit=MOST_CHARTED)
    alarms = list_alarms(store, station, limit=MOST_LISTED)
    if not (summary or masters or alarms):
        raise InputError(
            f"There is no station {shown(station)} in {store.path}. `leadzero gauge stations` lists them."
        )
    in_doubt = summary.in_doubt if summary else 0
    open_alarms = len(list_alarms(store, station, only_open=True, limit=-1))
    blocks: list[Block] = [
        Headline([("Open alarms", str(open_alarms), ""), ("Parts in doubt", str(in_doubt), "")]),
        _drift_block([each for each in reversed(masters) if each.drift_mm is not None], inch),
        Table(_title("Alarms", alarms), ALARM_HEADINGS, [alarm_row(each, inch) for each in alarms], 6),
        Table(
            _title("Readings of the master", masters),
            ("Time", "Part", "Kind", "Operator", "Reading", "Drift"),
            [_master_row(each, inch) for each in masters[:MOST_LISTED]],
            4,
        ),
    ]
    simulated = any(each.simulated for each in masters) or bool(summary and summary.simulated)
    return Document("Gauge station log", station, file_name("station", station), blocks, simulated)


def alarm_row(alarm: Alarm, inch: bool = False) -> list[str]:
    answered = (
        f"{local_minute(alarm.acknowledged)} {alarm.acknowledged_by}".strip()
        if alarm.acknowledged
        else "OPEN"
    )
    seen = in_units(alarm.text, inch)
    return [str(alarm.id), local_minute(alarm.time), seen, alarm.cause, alarm.action, answered]


def _title(title: str, rows: Sequence[object]) -> str:
    return f"{title}: the last {MOST_LISTED}" if len(rows) >= MOST_LISTED else title


def _master_row(master: MasterReading, inch: bool) -> list[str]:
    drift = (
        "" if master.drift_mm is None else signed(master.drift_mm, inch) + ", too large" * (not master.good)
    )
    return [
        local_minute(master.time),
        master.part,
        _KINDS[master.kind],
        master.operator,
        format_length(master.reading_mm, inch),
        drift,
    ]


def _drift_block(masters: Sequence[MasterReading], inch: bool) -> Block:
    if not masters:
        return Words("Drift of the master", ["The chart begins when the master is read for the second time."])
    unit, times = Unit.deviation(inch), [local_time(each.time) for each in masters]
    first = min(times)
    hours = [(time - first).total_seconds() / 3600 for time in times]
    name, size = ("Days", 24) if max(hours) > 72 else ("Hours", 1) if max(hours) > 2 else ("Minutes", 1 / 60)
    x = [each / size for each in hours]
    limit = masters[-1].drift_limit_mm
    edge = _MOST_LIMITS_SHOWN * limit if limit else float("inf")
    drifts = [each.drift_mm or 0.0 for each in masters]
    y = [unit.of(min(max(drift, -edge), edge)) for drift in drifts]
    failed = [index for index, each in enumerate(masters) if not each.good]
    levels = [Level("y", unit.of(side * limit), "Limit", RED) for side in (1, -1)] if limit else []
    heights = [0.0, *y, *(level.value for level in levels)]
    chart = Chart(
        "",
        Axis(f"{name} since {first:%Y-%m-%d %H:%M}", round_span(0, max(1, *x))),
        Axis(f"Drift of M, {unit.name}", round_span(min(heights), max(heights))),
        [Series(x, y, "joined"), Series([x[i] for i in failed], [y[i] for i in failed], "crosses", RED)],
        levels,
    )
    caption = (
        "Each point is a reading of the master, against the mastering before it. A cross is over the limit."
    )
    if max(map(abs, drifts)) > edge:
        caption += f" The chart ends at {_MOST_LIMITS_SHOWN} times the limit. The table has the true sizes."
    return Charts("Drift of the master", [chart], 1, 60, caption)
