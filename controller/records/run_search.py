"""Finds runs by a piece of their part's name, or of the details of their report."""

import json
from collections.abc import Sequence

from leadzero.controller.records.folding import contains_sql
from leadzero.controller.records.matches import FEW, LISTED, Matches
from leadzero.controller.records.report_details import subjects_with
from leadzero.controller.records.store import Store

# One step through the index for each name, however many runs it has.
_PARTS = f"""
WITH RECURSIVE parts(name) AS (
    SELECT min(part) FROM runs
    UNION ALL SELECT (SELECT min(part) FROM runs WHERE part > name) FROM parts WHERE name IS NOT NULL
)
SELECT name FROM parts WHERE {contains_sql("name")}
"""


def run_matches(store: Store, columns: Sequence[str], key: str) -> Matches:
    """`columns` are "part", and the names of details."""
    details = [column for column in columns if column != "part"]
    ids = [each.id for each in subjects_with(store, "run", details, key)]
    parts = json.dumps([row[0] for row in store.query(_PARTS, key)] if "part" in columns else [])
    of_parts = [
        row[0] for row in store.query(f"SELECT id FROM runs WHERE part {LISTED} LIMIT ?", parts, FEW + 1)
    ]
    if len(of_parts) <= FEW:
        return Matches.of_ids(ids + of_parts)
    return Matches(f"(+part {LISTED} OR +id {LISTED})", [parts, json.dumps(ids)], False)
