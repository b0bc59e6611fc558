"""What goes over MQTT: the topics, and the JSON of each message."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self, TypeVar
from urllib.parse import quote

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from leadzero.controller.gauge.verdicts import judge
from leadzero.controller.records.gauge_alarms import Alarm, AlarmKind
from leadzero.controller.records.gauge_masters import MasterKind, MasterReading, collected_setup
from leadzero.controller.records.gauge_outbox import Outbox, OutboxEntry
from leadzero.controller.records.gauge_results import PartResult, Size, Verdict
from leadzero.controller.records.gauge_stations import StationState, StationStatus

LARGEST_BYTES = 65536
_ENVELOPE = {"format", "stream", "sequence", "id"}


class Malformed(ValueError):
    """A message cannot be used. The text says why."""


def topic(prefix: str, station: str, kind: str) -> str:
    """A station's name is escaped, so that it is one level and never a wildcard."""
    return f"{prefix}/{quote(station, safe='')}/{kind}"


def stream_name(stream: str, box: Outbox) -> str:
    return stream if box == "results" else f"{stream}-{box}"


def _utc(text: str) -> str:
    time = datetime.fromisoformat(text)
    if time.tzinfo is None or not 1971 <= time.year < 9000:
        raise ValueError("a time needs its zone and a likely year")
    return time.astimezone(UTC).isoformat(timespec="milliseconds")


Time = Annotated[str, AfterValidator(_utc)]
Text = Annotated[str, Field(max_length=2000)]
Name = Annotated[str, Field(min_length=1, max_length=200)]
Count = Annotated[int, Field(ge=0, lt=2**62)]
Mm = Annotated[float, Field(gt=-1e6, lt=1e6)]


class _Message(BaseModel):
    # Unknown keys are ignored, so that a newer station can talk to an older collector.
    model_config = ConfigDict(strict=True, allow_inf_nan=False, frozen=True)

    format: Literal[1] = 1


class OutboxPosition(_Message):
    """Where a message stands in its station's outbox."""

    stream: Name | None = None
    sequence: Count = 0


class ResultMessage(OutboxPosition):
    id: Name
    time: Time
    station: Name
    part: Text
    serial: Text = ""
    batch: Text = ""
    operator: Text = ""
    reading_mm: Mm
    deviation_mm: Mm
    m_mm: Mm
    verdict: Verdict
    size: Size
    low_mm: Mm
    high_mm: Mm
    master_mm: Mm
    resolution_mm: Annotated[Mm, Field(gt=0)]
    thickness_deviation_mm: Mm | None = None
    temperature_c: Mm | None = None
    each_m_mm: Annotated[tuple[Mm, ...], Field(min_length=1)]
    mastered: Time
    simulated: bool = False
    voided: Time | None = None
    void_reason: Text = ""
    doubt: Text = ""
    released: Time | None = None
    released_by: Text = ""
    release_reason: Text = ""
    replaces: Text = ""
    revision: Count = 0
    order_key: Count = 0

    @model_validator(mode="after")
    def _agrees(self) -> Self:
        if self.low_mm >= self.high_mm:
            raise ValueError("low_mm is not below high_mm")
        outside = judge([self.m_mm, *self.each_m_mm], self.low_mm, self.high_mm, 0)[0] == "fail"
        if outside != (self.verdict == "fail"):
            raise ValueError("the verdict does not follow from M and the limits")
        return self

    def result(self) -> PartResult:
        return PartResult(uid=self.id, **self.model_dump(exclude=_ENVELOPE))


class MasterMessage(OutboxPosition):
    id: Name
    time: Time
    station: Name
    part: Text
    kind: MasterKind
    master_mm: Mm
    reading_mm: Mm
    resolution_mm: Annotated[Mm, Field(gt=0)]
    factor: Mm | None = None
    temperature_c: Mm | None = None
    operator: Text = ""
    drift_mm: Mm | None = None
    drift_limit_mm: Mm | None = None
    good: bool
    first_suspect_key: Count | None = None
    last_suspect_key: Count | None = None
    simulated: bool = False
    ball_mm: Mm | None = None

    def master(self) -> MasterReading:
        setup = collected_setup(self.part, self.master_mm, self.ball_mm)
        return MasterReading(uid=self.id, setup=setup, **self.model_dump(exclude=_ENVELOPE | {"ball_mm"}))


class AlarmMessage(OutboxPosition):
    id: Name
    time: Time
    station: Name
    part: Text
    kind: AlarmKind
    text: str
    acknowledged: Time | None = None
    acknowledged_by: Text = ""
    cause: Text = ""
    action: Text = ""
    revision: Count = 0

    def alarm(self) -> Alarm:
        return Alarm(id=0, uid=self.id, **self.model_dump(exclude=_ENVELOPE))


class StatusMessage(OutboxPosition):
    """`sequence` and `notice_sequence` are the last of each outbox that the broker has been handed."""

    station: Name
    time: Time
    part: Text
    state: StationState
    message: Text = ""
    simulated: bool = False
    notice_sequence: Count = 0


class ResendMessage(OutboxPosition):
    """A collector asks for all after `sequence` again."""


StationMessage = ResultMessage | MasterMessage | AlarmMessage | StatusMessage
# What a station sends, by the last level of its topic.
MESSAGES: dict[str, type[StationMessage]] = {
    "result": ResultMessage,
    "void": ResultMessage,
    "doubt": ResultMessage,
    "master": MasterMessage,
    "alarm": AlarmMessage,
    "status": StatusMessage,
}
M = TypeVar("M", bound=_Message)


def parse(kind: type[M], payload: bytes | bytearray) -> M:
    if len(payload) > LARGEST_BYTES:
        raise Malformed(f"It is over {LARGEST_BYTES} bytes long.")
    try:
        return kind.model_validate_json(payload)
    except ValidationError as error:
        first = error.errors(include_url=False)[0]
        raise Malformed(f"{'.'.join(map(str, first['loc'])) or 'message'}: {first['msg']}.") from None


def entry_payload(stream: str, entry: OutboxEntry) -> str:
    fields = asdict(entry.subject) if isinstance(entry.subject, Alarm) else entry.subject.as_dict()
    # Ids count within one store.
    fields.pop("replaced_by", None)
    fields["id"] = fields.pop("uid")
    return _payload(stream, entry.sequence, fields)


def status_payload(stream: str, sent: Mapping[Outbox, int], status: StationStatus) -> str:
    return _payload(stream, sent["results"], asdict(status) | {"notice_sequence": sent["notices"]})


def resend_payload(stream: str, sequence: int) -> str:
    return _payload(stream, sequence, {})


def _payload(stream: str, sequence: int, fields: dict[str, Any]) -> str:
    return json.dumps({"format": 1, "stream": stream, "sequence": sequence} | fields)
