"""Finds gauged parts by a piece of a name, without reading every result.

Parts, stations and batches have few names, and those are in the table of batches. Serials are as many as the
results, so the store keeps a copy of them in blocks, and each block is folded and searched as one text.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

from leadzero.controller.records.folding import contains_sql, folded
from leadzero.controller.records.matches import FEW, LISTED, Matches
from leadzero.controller.records.store import Store

NAMES = ("part", "station", "batch", "serial")
_SERIALS_AT_ONCE = 10_000


@dataclass(frozen=True)
class _Found:
    """`ids` are all the matches, or else more than FEW of them. `test` is SQL for a match, and takes `value`.

    `newest` is a query and its value. No match has an order key above its answer.
    """

    ids: list[int]
    test: str
    value: str
    newest: tuple[str, object]


def matches(store: Store, columns: Sequence[str], key: str) -> Matches:
    """The results in which one of these columns contains the search key."""
    found = [_serials(store, key) if each == "serial" else _names(store, each, key) for each in columns]
    found = [each for each in found if each.ids]
    if len(ids := [result for each in found for result in each.ids]) <= FEW:
        return Matches.of_ids(ids)
    newest = max(store.query(*each.newest)[0][0] for each in found)
    condition = f"order_key <= ? AND ({' OR '.join(each.test for each in found)})"
    return Matches(condition, [newest, *(each.value for each in found)], False)


def _names(store: Store, column: str, key: str) -> _Found:
    sql = (
        f"SELECT name FROM (SELECT DISTINCT {column} AS name FROM gauge_batches) WHERE {contains_sql('name')}"
    )
    names = json.dumps([row[0] for row in store.query(sql, key)])
    # An index that leaves out empty names is used only by a query that does so too.
    source = f"FROM gauge_results INDEXED BY gauge_results_by_{column} WHERE {column} != '' AND {column}"
    ids = [row[0] for row in store.query(f"SELECT id {source} {LISTED} LIMIT ?", names, FEW + 1)]
    newest = f"SELECT max((SELECT max(order_key) {source} = value)) FROM json_each(?)"
    return _Found(ids, f"+{column} {LISTED}", names, (newest, names))


def _serials(store: Store, key: str) -> _Found:
    ids: list[int] = []
    for serials, block_ids in _blocks(store):
        if serials and key in (lines := folded(serials)):
            ids += _ids_with(store, key, lines, block_ids)
            if len(ids) > FEW:
                break
    newest = (
        "SELECT order_key FROM gauge_results INDEXED BY gauge_results_by_order "
        "WHERE +id <= ? ORDER BY order_key DESC LIMIT 1"
    )
    test, value = (contains_sql("serial"), key) if len(ids) > FEW else (f"+id {LISTED}", json.dumps(ids))
    return _Found(ids, test, value, (newest, max(ids, default=0)))


def _blocks(store: Store) -> Iterator[Sequence[str]]:
    """Serials and their ids, the highest first. Those that are in no block yet are read from the results."""
    blocked, last = store.query(
        "SELECT coalesce(max(last_id), 0), (SELECT coalesce(max(id), 0) FROM gauge_results) FROM gauge_serials"
    )[0]
    for upto in range(last, blocked, -_SERIALS_AT_ONCE):
        yield from store.query(
            "SELECT group_concat(serial, '\n'), group_concat(id) FROM gauge_results "
            "WHERE id > ? AND id <= ? AND +serial != ''",
            *(max(blocked, upto - _SERIALS_AT_ONCE), upto),
        )
    sql = "SELECT serials, ids, last_id FROM gauge_serials WHERE last_id <= ? ORDER BY last_id DESC LIMIT 20"
    while rows := store.query(sql, blocked):
        yield from (row[:2] for row in rows)
        blocked = rows[-1]["last_id"] - 1


def _ids_with(store: Store, key: str, lines: str, block_ids: str) -> list[int]:
    ids = block_ids.split(",")
    # A serial from another program may itself hold a line end.
    if "\n" in key or lines.count("\n") != len(ids) - 1:
        sql = f"SELECT id FROM gauge_results WHERE id {LISTED} AND {contains_sql('serial')}"
        return [row[0] for row in store.query(sql, f"[{block_ids}]", key)]
    numbers = set(accumulate(before.count("\n") for before in lines.split(key)[:-1]))
    return [int(ids[number]) for number in numbers]
