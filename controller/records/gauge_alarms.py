"""A station's alarms in the store, each with the cause that was found and the action that was taken."""

import json
import sqlite3
import uuid
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Literal

from leadzero.controller.errors import InputError
from leadzero.controller.records.gauge_notices import add_notice
from leadzero.controller.records.store import Store, utc_now
from leadzero.controller.records.stored_messages import put_together, taken_apart
from leadzero.controller.solvers.messages import Message

AlarmKind = Literal["rule", "drift", "fault", "zero"]


@dataclass(frozen=True)
class Alarm:
    """`text` is what the station saw, and can be a Message. A person gives `cause` and `action`."""

    id: int
    time: str
    station: str
    part: str
    kind: AlarmKind
    text: str
    acknowledged: str | None = None
    acknowledged_by: str = ""
    cause: str = ""
    action: str = ""
    uid: str = ""
    revision: int = 0


_COLUMNS = [field.name for field in fields(Alarm)]
_SELECT = (
    f"SELECT {', '.join(_COLUMNS)}, message FROM gauge_alarms LEFT JOIN gauge_alarm_quantities ON alarm = id"
)
_INSERT = f"INSERT INTO gauge_alarms ({', '.join(_COLUMNS[1:])}) VALUES (:{', :'.join(_COLUMNS[1:])})"
_ANSWER = (
    "UPDATE gauge_alarms SET acknowledged = :acknowledged, acknowledged_by = :acknowledged_by, "
    "cause = :cause, action = :action, revision = :revision WHERE uid = :uid AND revision < :revision"
)


def add_alarm(
    store: Store, station: str, part: str, kind: AlarmKind, text: str, *, wants_check: bool = False
) -> Alarm:
    """With `wants_check`, the station gives no verdict until its master has been read again."""
    alarm = Alarm(0, utc_now(), station, part, kind, text, uid=uuid.uuid4().hex)
    with store.transaction() as db:
        alarm = replace(alarm, id=db.execute(_INSERT, asdict(alarm)).lastrowid or 0)
        if isinstance(text, Message):
            sql = "INSERT INTO gauge_alarm_quantities VALUES (?, ?)"
            db.execute(sql, (alarm.id, json.dumps(taken_apart(text))))
        if wants_check:
            last_master = "SELECT coalesce(max(id), 0) FROM gauge_masters"
            db.execute(f"UPDATE gauge_alarms SET check_after = ({last_master}) WHERE id = ?", (alarm.id,))
        add_notice(db, station, "alarm", alarm.id)
    return alarm


def merge_alarm(db: sqlite3.Connection, alarm: Alarm) -> bool:
    """Take in another store's alarm, and say whether anything was new."""
    added = db.execute(f"{_INSERT} ON CONFLICT (uid) DO NOTHING", asdict(alarm)).rowcount > 0
    return added or db.execute(_ANSWER, asdict(alarm)).rowcount > 0


def get_alarm(store: Store, alarm_id: int) -> Alarm:
    rows = store.query(f"{_SELECT} WHERE id = ?", alarm_id) if 0 < alarm_id < 2**63 else []
    if not rows:
        raise InputError(f"There is no alarm {alarm_id} in {store.path}. `leadzero gauge alarms` shows ids.")
    return _alarm(rows[0])


def list_alarms(
    store: Store, station: str | None = None, *, only_open: bool = False, limit: int = 50
) -> list[Alarm]:
    """Newest first. A `limit` of -1 gives all."""
    where, values = ("1", ()) if station is None else ("station = ?", (station,))
    where += " AND acknowledged IS NULL" if only_open else ""
    return [
        _alarm(row)
        for row in store.query(f"{_SELECT} WHERE {where} ORDER BY id DESC LIMIT ?", *values, limit)
    ]


def alarm_wanting_check(store: Store, station: str, kind: AlarmKind, master_id: int) -> Alarm | None:
    """The newest alarm since this reading of the master that says the zero may be lost."""
    sql = f"{_SELECT} WHERE station = ? AND kind = ? AND check_after >= ? ORDER BY check_after DESC, id DESC LIMIT 1"
    return next((_alarm(row) for row in store.query(sql, station, kind, master_id)), None)


def acknowledge_alarms(
    store: Store, ids: Sequence[int], *, name: str = "", cause: str = "", action: str = ""
) -> list[Alarm]:
    """A cause or an action can be added later, but one that is on record is never changed."""
    given = {"cause": cause.strip(), "action": action.strip()}
    answered = []
    with store.transaction() as db:
        for alarm in [get_alarm(store, each) for each in dict.fromkeys(ids)]:
            for key, text in given.items():
                if text and getattr(alarm, key) not in ("", text):
                    raise InputError(
                        f"Alarm {alarm.id} has its {key} on record already: {getattr(alarm, key)!r}. "
                        "It cannot be changed."
                    )
            alarm = replace(
                alarm,
                acknowledged=alarm.acknowledged or utc_now(),
                acknowledged_by=alarm.acknowledged_by or name,
                cause=alarm.cause or given["cause"],
                action=alarm.action or given["action"],
                revision=alarm.revision + 1,
            )
            db.execute(_ANSWER, asdict(alarm))
            add_notice(db, alarm.station, "alarm", alarm.id)
            answered.append(alarm)
    return answered


def _alarm(row: sqlite3.Row) -> Alarm:
    alarm = Alarm(*row[:-1])
    return replace(alarm, text=put_together(json.loads(row["message"]))) if row["message"] else alarm
