"""Finds gauged parts by a piece of a name, without reading every result.

Parts, stations and batches have few names, and those are in the table of batches. Serials are as many as the
results, so their index is read in long runs, and each run is folded as one text.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass

from leadzero.controller.records.folding import contains_sql, folded
from leadzero.controller.records.matches import FEW, LISTED, Matches
from leadzero.controller.records.store import Store

NAMES = ("part", "station", "batch", "serial")
_SERIALS_AT_ONCE = 10_000


@dataclass(frozen=True)
class _Found:
    """`names` is None where they are too many to list. No match has an order key above `newest`."""

    column: str
    names: list[str] | None
    newest: int


def matches(store: Store, columns: Sequence[str], key: str) -> Matches:
    """The results in which one of these columns contains the search key."""
    found = [_serials(store, key) if each == "serial" else _names(store, each, key) for each in columns]
    found = [each for each in found if each.names != []]
    if (ids := _few_ids(store, found)) is not None:
        return Matches.of_ids(ids)
    tests = [
        contains_sql(each.column) if each.names is None else f"+{each.column} {LISTED}" for each in found
    ]
    values = [key if each.names is None else json.dumps(each.names) for each in found]
    newest = max(each.newest for each in found)
    return Matches(f"order_key <= ? AND ({' OR '.join(tests)})", [newest, *values], False)


def _indexed(column: str) -> str:
    """An index that leaves out empty names is used only by a query that does so too."""
    return f"FROM gauge_results INDEXED BY gauge_results_by_{column} WHERE {column} != ''"


def _names(store: Store, column: str, key: str) -> _Found:
    rows = store.query(
        f"SELECT name, (SELECT max(order_key) {_indexed(column)} AND {column} = name) "
        f"FROM (SELECT DISTINCT {column} AS name FROM gauge_batches) WHERE {contains_sql('name')}",
        key,
    )
    return _Found(column, [name for name, _ in rows], max((newest for _, newest in rows), default=0))


def _serials(store: Store, key: str) -> _Found:
    source, after = f"{_indexed('serial')} AND serial > ?", ""
    names: list[str] | None = []
    newest = 0
    while True:
        ends = store.query(
            f"SELECT serial {source} ORDER BY serial LIMIT 1 OFFSET ?", after, _SERIALS_AT_ONCE
        )
        sql = f"SELECT group_concat(serial, char(10)), count(*), max(order_key) {source}"
        text, count, last_key = store.query(
            sql + " AND serial <= ?" * len(ends), after, *(e[0] for e in ends)
        )[0]
        if text and key in (lines := folded(text)):
            newest = max(newest, last_key)
            # A serial from another program may itself hold a line end.
            if names is None or len(names) > FEW or text.count("\n") != count - 1:
                names = None
            else:
                pairs = zip(text.split("\n"), lines.split("\n"), strict=True)
                names += [serial for serial, line in pairs if key in line]
        if not ends:
            return _Found("serial", names, newest)
        after = ends[0][0]


def _few_ids(store: Store, found: Sequence[_Found]) -> list[int] | None:
    ids: list[int] = []
    for each in found:
        if each.names is None:
            return None
        sql = f"SELECT id {_indexed(each.column)} AND {each.column} {LISTED} LIMIT ?"
        ids += [row[0] for row in store.query(sql, json.dumps(each.names), FEW + 1)]
        if len(ids) > FEW:
            return None
    return ids
