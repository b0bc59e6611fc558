"""What is typed for a report: drawing, order, serial and inspector. It is kept beside the measured record."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Literal, Self

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.quantities import shown
from leadzero.controller.records.folding import contains_sql
from leadzero.controller.records.gauge_results import get_result
from leadzero.controller.records.store import Store

LONGEST_DETAIL = 200


@dataclass(frozen=True)
class Details:
    drawing: str = ""
    order: str = ""
    serial: str = ""
    inspector: str = ""


DETAILS = tuple(each.name for each in fields(Details))
# Those that a search for any name looks in.
SEARCHED = ("drawing", "order", "serial")


@dataclass(frozen=True)
class Subject:
    """What a report is about. A batch has the same details at every station."""

    kind: Literal["run", "result", "batch"]
    id: int = 0
    part: str = ""
    batch: str = ""

    @classmethod
    def of_batch(cls, part: str, batch: str) -> Self:
        return cls("batch", 0, part, batch)


_WHERE = "kind = :kind AND id = :id AND part = :part AND batch = :batch"


def checked_details(typed: Mapping[str, str | None]) -> dict[str, str]:
    """Without the keys that are None, and with each text on one line. Raises FieldError."""
    given = {key: one_line(text) for key, text in typed.items() if text is not None}
    problems = {
        key: f"give printable text of at most {LONGEST_DETAIL} characters."
        for key, text in given.items()
        if len(text) > LONGEST_DETAIL or not is_printable(text)
    }
    problems |= {key: f"the keys are {', '.join(DETAILS)}." for key in given if key not in DETAILS}
    if problems:
        raise FieldError(problems)
    return given


def one_line(text: str) -> str:
    """Without the unseen marks that come along when text is pasted."""
    return " ".join(text.translate(dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\ufeff"))).split())


def is_printable(text: str) -> bool:
    # Persian and Indian names need the two joiners.
    return text.replace("\u200c", "").replace("\u200d", "").isprintable()


def _given(store: Store, subject: Subject) -> dict[str, str]:
    """Those that somebody has typed, or has emptied."""
    sql = "SELECT * FROM report_details WHERE kind = ? AND id = ? AND part = ? AND batch = ?"
    rows = store.query(sql, subject.kind, subject.id, subject.part, subject.batch)
    return {key: row[key] for row in rows for key in DETAILS if row[key] is not None}


def known_details(store: Store, subject: Subject) -> dict[str, str]:
    """A gauged part has its batch's until it is given its own, and always the serial that it was gauged with."""
    known = _given(store, subject)
    if subject.kind != "result":
        return known
    result = get_result(store, subject.id)
    # Parts without a batch may be of any number of orders.
    of_batch = _given(store, Subject.of_batch(result.part, result.batch)) if result.batch else {}
    of_batch.pop("serial", None)
    return of_batch | known | ({"serial": result.serial} if result.serial else {})


def get_details(store: Store, subject: Subject) -> Details:
    return Details(**known_details(store, subject))


def subjects_with(store: Store, kind: str, columns: Iterable[str], key: str) -> list[Subject]:
    """Those in which one of these details contains the search key."""
    tests = [contains_sql(f'"{column}"') for column in columns]
    sql = f"SELECT kind, id, part, batch FROM report_details WHERE kind = ? AND ({' OR '.join(tests) or 0})"
    return [Subject(*row) for row in store.query(sql, kind, *[key] * len(tests))]


def keep_details(store: Store, subject: Subject, typed: Mapping[str, str | None]) -> Details:
    """The keys that are not given stay as they are. Gives the details as they then stand."""
    given = checked_details(typed)
    measured = get_result(store, subject.id).serial if subject.kind == "result" else ""
    if measured and given.get("serial", measured) != measured:
        raise FieldError(
            {"serial": f"this part was gauged as {shown(measured)}, and that cannot be changed."}
        )
    if given:
        _put(store, subject, given)
    return get_details(store, subject)


def _put(store: Store, subject: Subject, given: dict[str, str]) -> None:
    with store.transaction() as db:
        db.execute(
            "INSERT OR IGNORE INTO report_details (kind, id, part, batch) VALUES (:kind, :id, :part, :batch)",
            vars(subject),
        )
        changes = ", ".join(f'"{key}" = :{key}' for key in given)
        db.execute(f"UPDATE report_details SET {changes} WHERE {_WHERE}", vars(subject) | given)
