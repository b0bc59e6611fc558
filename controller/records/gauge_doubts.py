"""Parts whose verdicts cannot be trusted, and their release by a named person."""

import sqlite3
from collections.abc import Iterable
from dataclasses import replace

from leadzero.controller.errors import InputError
from leadzero.controller.records.gauge_notices import add_notice
from leadzero.controller.records.gauge_results import (
    PartResult,
    ResultFilter,
    get_result,
    put_doubt,
    stream_results,
)
from leadzero.controller.records.store import Store, utc_now


def mark_doubt(db: sqlite3.Connection, results: Iterable[PartResult], reason: str) -> list[PartResult]:
    """Gives the results that were not in doubt before. A new doubt ends an earlier release."""
    return [
        _change(db, replace(each, doubt=reason, released=None, released_by="", release_reason=""))
        for each in results
        if not each.voided and not each.doubt
    ]


def doubt_results(store: Store, ids: Iterable[int], reason: str) -> list[PartResult]:
    with store.transaction() as db:
        return mark_doubt(db, [get_result(store, each) for each in ids], reason)


def in_doubt_at(store: Store, station: str) -> list[int]:
    """Their ids, oldest first."""
    return [each.id for each in stream_results(store, ResultFilter(station=station, verdict="doubt"))]


def release_results(store: Store, ids: Iterable[int], name: str, reason: str) -> list[PartResult]:
    """Their verdicts count again. If one cannot be released, none is."""
    if not name.strip():
        raise InputError("Only a named person can release a part. Give the operator's name first.")
    if not reason.strip():
        raise InputError("A part is released only with a reason. Say why, such as 'the master was dirty'.")
    with store.transaction() as db:
        results = [get_result(store, each) for each in dict.fromkeys(ids)]
        if not results:
            raise InputError("No part is in doubt, so there is nothing to release.")
        for each in results:
            if each.standing != "doubt":
                raise InputError(
                    f"Result {each.id} is not in doubt, so nothing was released. "
                    "`leadzero gauge list --verdict doubt` shows those that are."
                )
        now, name, reason = utc_now(), name.strip(), reason.strip()
        return [
            _change(db, replace(each, doubt="", released=now, released_by=name, release_reason=reason))
            for each in results
        ]


def _change(db: sqlite3.Connection, result: PartResult) -> PartResult:
    result = replace(result, revision=result.revision + 1)
    put_doubt(db, result)
    add_notice(db, result.station, "doubt", result.id)
    return result
